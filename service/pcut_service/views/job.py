"""A stored job as the API shows it."""

import time
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from fastapi import Response
from pydantic_core import to_json

from pcut_store.record import JobRecord
from pcut_tables import Submission
from pcut_tables.job.advice import advise


def timestamp(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    moment = datetime.fromtimestamp(seconds, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _expiry(job: JobRecord) -> float:
    """For a job that has not ended, a time before which it will not expire."""
    if job.finished is not None:
        return job.finished + job.keep_seconds
    earliest = job.created + job.keep_seconds
    return earliest if earliest > time.time() else time.time() + job.keep_seconds


def show_job(job: JobRecord) -> dict[str, Any]:
    described, outcome, progress = job.description, job.outcome, job.progress
    shown_progress = {"stage": progress.stage, "done": progress.done, "total": progress.total}
    if outcome.has_candidates:
        n_graphs = described["n_graphs"]
        shown_progress = {"stage": "done", "done": n_graphs, "total": n_graphs}
    settings, result = described["settings"], outcome.result
    warnings = [*described["warnings"], *outcome.warnings]
    if result:
        result = {**result, "classes": result.get("classes", described["classes"])}
    return {
        "id": job.id,
        "status": progress.status,
        "file_name": described["file_name"],
        "created_at": timestamp(job.created),
        "started_at": timestamp(job.started),
        "finished_at": timestamp(job.finished),
        "expires_at": timestamp(_expiry(job)),
        "progress": shown_progress,
        "timings": {"read": described["read_seconds"], **job.stage_seconds},
        "settings": settings,
        "given_settings": described.get("given_settings"),
        "refined_from": described.get("refined_from"),
        "dataset": described["dataset"],
        "warnings": [advise(one, described["dataset"], settings) for one in warnings],
        "result": result,
        "error": outcome.error,
        "webhook": job.delivery and asdict(job.delivery),
    }


def show_preview(submission: Submission) -> dict[str, Any]:
    dataset, settings = submission.dataset, submission.settings.model_dump()
    settings |= submission.plan.options.model_dump()
    warnings = [advise(asdict(notice), dataset, settings) for notice in submission.notices]
    return {"dataset": dataset, "warnings": warnings}


def encode_json(content: Any) -> bytes:
    return to_json(content, inf_nan_mode="null")


def json_response(content: Any, status: int = 200, **headers: str) -> Response:
    """Skips FastAPI's validation, which would hold up the event loop on a wide table's columns.
    Tests check the answers against the spec instead."""
    return Response(encode_json(content), status, headers, "application/json")
