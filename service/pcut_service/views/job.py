"""A stored job or model as the API shows it."""

import json
import time
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime

from fastapi import Response

from pcut.errors import Notice
from pcut_service import schemas
from pcut_store.models import ModelRecord
from pcut_store.record import JobRecord
from pcut_tables.job.advice import advise
from pcut_tables.job.submission import Submission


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


def show_job(job: JobRecord) -> schemas.Job:
    described, outcome, progress = job.description, job.outcome, job.progress
    shown_progress = {"stage": progress.stage, "done": progress.done, "total": progress.total}
    if outcome.has_candidates:
        n_graphs = described["n_graphs"]
        shown_progress = {"stage": "done", "done": n_graphs, "total": n_graphs}
    settings, result = described["settings"], outcome.result
    warnings = [*described["warnings"], *outcome.warnings]
    if result:
        result = {**result, "classes": result.get("classes", described["classes"])}
    shown = {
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
        "webhook": job.delivery,
    }
    return schemas.Job.model_validate(shown)


def show_preview(submission: Submission) -> schemas.Preview:
    dataset, settings = submission.dataset, submission.settings.model_dump()
    settings |= submission.plan.options.model_dump()
    warnings = [advise(asdict(notice), dataset, settings) for notice in submission.notices]
    return schemas.Preview.model_validate({"dataset": dataset, "warnings": warnings})


def show_model(record: ModelRecord) -> schemas.Model:
    shown = {"name": record.name, "version": record.version, "bytes": record.bytes}
    described = json.loads(record.description) | {"created_at": timestamp(record.created)}
    return schemas.Model.model_validate(shown | described)


def as_json(answer: schemas.Answer) -> str:
    return answer.model_dump_json(by_alias=True, exclude_unset=True)


def json_response(
    answer: schemas.Answer, warnings: Sequence[Notice] = (), status: int = 200, **headers: str
) -> Response:
    """`warnings` are about the request, and are added to the answer's own."""
    if warnings:
        answer.warnings = [*answer.warnings, *(schemas.JobWarning(**asdict(w)) for w in warnings)]
    return Response(as_json(answer), status, headers, "application/json")
