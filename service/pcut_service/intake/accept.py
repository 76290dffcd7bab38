"""From an upload's bytes to a stored job. It runs in a reader process."""

import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from fastapi import Response

from pcut.errors import InputError
from pcut.interface import next_stages
from pcut_service.intake import admission
from pcut_service.intake.reference import followed_file, job_by_reference, reference_settings
from pcut_service.readers.reading import Reading
from pcut_service.webhooks.rules import allowed_url
from pcut_store.jobs import DestinationTaken, NeverFits, QueueFull
from pcut_store.record import JobRecord, NewJob
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import Submission, check_cost, describe, read_submission
from pcut_tables.models.following import read_request
from pcut_tables.models.model import Model


def read_upload(reading: Reading, owner: str) -> Submission:
    def find_model(name: str) -> Model:
        return Model.load(followed_file(reading, owner, name))

    return read_request(reading.body, reading.raw_settings, reading.limits, find_model)


def accept(reading: Reading, file_name: str | None, **arguments: Any) -> Response:
    job_id, owner = arguments["job_id"], arguments["owner"]

    def read() -> NewJob:
        if settings := reference_settings(reading):
            return job_by_reference(reading, settings, job_id, owner)
        job = planned_job(reading, read_upload(reading, owner), job_id, owner)
        return replace(job, description=job.description | {"file_name": file_name})

    return accept_read(reading, read, **arguments)


def planned_job(reading: Reading, submission: Submission, job_id: str, owner: str) -> NewJob:
    config, cost = reading.config, submission.plan.cost
    check_cost(cost, config.max_graphs, config.max_memory_bytes)
    return NewJob(
        id=job_id,
        owner=owner,
        description=describe(submission),
        stages=next_stages(submission.values),
        values=submission.values,
        keep_seconds=config.job_ttl_seconds,
        max_seconds=config.max_job_seconds,
        bytes_to_come=cost.stored_bytes,
        work=cost.work,
        is_large=admission.is_large(cost),
        is_small=cost.work <= admission.SMALL_WORK,
        names=submission.names,
    )


def accept_read(
    reading: Reading, read: Callable[[], NewJob], job_id: str, owner: str, key_digest: str | None
) -> Response:
    """Answers with the job's id, which is an earlier job's if the idempotency key is known."""
    started = time.perf_counter()
    jobs, config = reading.store.jobs, reading.config
    if jobs.progress(job_id):  # This reading was cut short only after it had made the job.
        jobs.confirm(job_id)
        return Response(job_id)
    fingerprint = _fingerprint(reading) if key_digest else ""
    if key_digest and (first := jobs.find(owner, key_digest)):
        jobs.confirm(first.id)
        return _repeat(first, fingerprint)

    job = read()
    if webhook := job.description["settings"]["webhook"]:
        allowed_url(webhook, config.webhook_hosts)
    job = replace(
        job,
        description=job.description | {"read_seconds": round(time.perf_counter() - started, 3)},
        idempotency_digest=key_digest,
        fingerprint=fingerprint,
        has_webhook=bool(webhook),
    )
    try:
        job_id, is_new = jobs.create(job, config.max_queued_jobs)
    except QueueFull:
        raise admission.queue_full(config) from None
    except NeverFits as refusal:
        raise admission.never_fits(refusal) from None
    except DestinationTaken:
        detail = "Another job is writing to that destination. Name a new folder, or cancel it."
        raise InputError("destination_taken", detail) from None
    if not is_new and (first := jobs.get(job_id)):
        return _repeat(first, fingerprint)
    return Response(job_id)


def warm_up_reading() -> None:
    """Arrow sets much up on first use, and BLAS ends the process if it is refused its buffer."""
    np.ones((256, 256)) @ np.ones((256, 256))
    read_submission(b"x,y\n1,2.5\n3,4.5\n5,1.5\n", {}, ReadLimits())


def _fingerprint(reading: Reading) -> str:
    """Of the file and the settings, because a retry may well pick a new multipart boundary."""
    digest = hashlib.sha256(json.dumps(reading.raw_settings, sort_keys=True).encode())
    digest.update(reading.body)
    return digest.hexdigest()


def _repeat(first: JobRecord, fingerprint: str) -> Response:
    if first.fingerprint != fingerprint:
        raise InputError(
            "idempotency_key_reused",
            f"This Idempotency-Key made job {first.id} from other data or settings. "
            "Use a new key for a new request.",
        )
    return Response(first.id)
