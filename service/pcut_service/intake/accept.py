"""From an upload's bytes to a stored job. It runs in a thread or in a reader process."""

import hashlib
import json
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from pcut.errors import InputError
from pcut.job.plan import Plan, Value
from pcut_service.config import Config
from pcut_service.problems import Problem, retry_after
from pcut_store.jobs import QueueFull
from pcut_store.record import JobRecord, NewJob
from pcut_store.store import Store
from pcut_tables import ReadLimits, Submission, class_values, read_submission

# Rows times graphs. Past this a job will take many seconds, and goes straight to the long queue.
LARGE_JOB = 1_000_000


@dataclass(frozen=True)
class Reading:
    """What a function that reads an upload is given, wherever it runs."""

    body: bytes
    raw_settings: Mapping[str, Any]
    store: Store
    config: Config

    @property
    def limits(self) -> ReadLimits:
        return ReadLimits(**{f.name: int(getattr(self.config, f.name)) for f in fields(ReadLimits)})


def accept(reading: Reading, owner: str, key_digest: str | None, file_name: str | None) -> bytes:
    """Answers with the job's id, which is an earlier job's if the idempotency key is known."""
    started = time.perf_counter()
    jobs, config = reading.store.jobs, reading.config
    fingerprint = _fingerprint(reading) if key_digest else ""
    if key_digest and (first := jobs.find(owner, key_digest)):
        return _repeat(first, fingerprint)

    submission = read_submission(reading.body, reading.raw_settings, reading.limits)
    plan = submission.plan
    _check_limits(plan, config)
    _check_fits(submission.values, reading.store.capacity())
    job = NewJob(
        owner=owner,
        description=_describe(submission, file_name, time.perf_counter() - started),
        stages=[(stage.name, stage.units) for stage in plan.stages],
        barriers={stage.name: stage.barriers for stage in plan.stages},
        values=submission.values,
        keep_seconds=config.job_ttl_seconds,
        max_seconds=config.max_job_seconds,
        is_large=submission.dataset["n_rows"] * plan.n_graphs > LARGE_JOB,
        idempotency_digest=key_digest,
        fingerprint=fingerprint,
    )
    try:
        job_id, is_new = jobs.create(job, config.max_queued_jobs)
    except QueueFull:
        raise queue_full(config) from None
    if not is_new and (first := jobs.get(job_id)):
        return _repeat(first, fingerprint)
    return job_id.encode()


def warm_up_reading() -> None:
    """Arrow sets much up on first use."""
    read_submission(b"x,y\n1,2.5\n3,4.5\n5,1.5\n", {}, ReadLimits())


def queue_full(config: Config) -> Problem:
    detail = (
        f"{config.max_queued_jobs:,} jobs are queued or running, the limit set by "
        "PCUT_MAX_QUEUED_JOBS. Try again when some have ended."
    )
    return Problem(429, "queue_full", detail, retry_after(5))


def _fingerprint(reading: Reading) -> str:
    """Of the file and the settings, because a retry may well pick a new multipart boundary."""
    digest = hashlib.sha256(json.dumps(reading.raw_settings, sort_keys=True).encode())
    digest.update(reading.body)
    return digest.hexdigest()


def _repeat(first: JobRecord, fingerprint: str) -> bytes:
    if first.fingerprint != fingerprint:
        raise InputError(
            "idempotency_key_reused",
            f"This Idempotency-Key made job {first.id} from other data or settings. "
            "Use a new key for a new request.",
        )
    return first.id.encode()


def _check_limits(plan: Plan, config: Config) -> None:
    if plan.n_graphs > config.max_graphs:
        raise InputError(
            "limit_exceeded",
            f"The grid has {plan.n_graphs:,} graphs, and PCUT_MAX_GRAPHS allows "
            f"{config.max_graphs:,}. Give fewer lambdas, neighbors or sigma_scales.",
        )
    if plan.memory_bytes > config.max_memory_bytes:
        raise InputError(
            "limit_exceeded",
            f"The job would need about {plan.memory_bytes:,} bytes of a worker's memory, and "
            f"PCUT_MAX_MEMORY_BYTES allows {config.max_memory_bytes:,}. Use fewer neighbors, "
            "rows or columns, or a smaller sample_size.",
        )


def _check_fits(values: Mapping[str, Value], capacity: float) -> None:
    """A 503 would have the caller try again for ever."""
    size = sum(getattr(value, "nbytes", 0) for value in values.values())
    if size > capacity:
        raise InputError(
            "limit_exceeded",
            f"The table takes {size:,} bytes, and the whole job store holds {capacity:,}. Send "
            "less, or raise PCUT_REDIS_MAX_BYTES (with your own Redis, its maxmemory).",
        )


def _describe(submission: Submission, file_name: str | None, seconds: float) -> dict[str, Any]:
    plan = submission.plan
    return {
        "file_name": file_name,
        "settings": submission.settings.model_dump() | plan.options.model_dump(),
        "dataset": submission.dataset,
        "warnings": [asdict(notice) for notice in submission.notices],
        "classes": None if plan.options.method == "sc" else class_values(submission.values),
        "n_graphs": plan.n_graphs,
        "read_seconds": round(seconds, 3),
    }
