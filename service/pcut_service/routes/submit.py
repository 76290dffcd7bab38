"""Creating a job."""

import hashlib
import logging
import re
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response

from pcut_service import schemas
from pcut_service.intake.accept import accept
from pcut_service.intake.admission import queue_full
from pcut_service.intake.upload import receive_upload
from pcut_service.problems import job_not_found
from pcut_service.readers.reading import Call
from pcut_service.routes.access import Owner
from pcut_service.routes.waiting import WaitSeconds, wait_for_end
from pcut_service.service import Service, TheService
from pcut_service.views.job import json_response, show_job
from pcut_service.views.spec import UPLOAD_STATUSES, problems, settings_parameters, table_body
from pcut_store.connection import StoreError, StoreFull
from pcut_store.record import new_id

log = logging.getLogger("pcut.service")
router = APIRouter(tags=["Jobs"])
LOCATION = {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}
ACCEPTED: dict[int | str, dict[str, Any]] = {
    202: {"description": "The job is on disk.", "headers": LOCATION},
    **problems(*UPLOAD_STATUSES, 429),
}
IdempotencyKey = Annotated[
    str | None,
    Header(max_length=255, description="A retry with the same key returns the first job."),
]


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def _key_digest(service: Service, owner: str, key: str) -> str:
    """The header's standard puts a key in quotes, and most callers do not. Both mean one key."""
    quoted = re.fullmatch(r'"(.+)"', key)
    # The first release stored the quotes too.
    if not quoted or service.store.jobs.find(owner, _digest(key)):
        return _digest(key)
    return _digest(re.sub(r'\\(["\\])', r"\1", quoted[1]))


def _check_room(service: Service, owner: str, key_digest: str | None) -> None:
    """Spares the caller an upload that would be refused. The store has the last word."""
    store = service.store
    if key_digest and store.jobs.find(owner, key_digest):
        return
    store.room.check_eviction()
    if store.jobs.count_active() >= service.config.max_queued_jobs:
        raise queue_full(service.config)
    if store.room.memory().free <= 0:
        raise StoreFull(0)


async def admit(service: Service, owner: str, key: str | None) -> str | None:
    """Refuses a job for which there is no room. Answers with its key's digest."""
    digest = await service.ask(_key_digest, service, owner, key) if key else None
    await service.ask(_check_room, service, owner, digest)
    return digest


@router.post(
    "/jobs",
    status_code=202,
    response_model=schemas.Job,
    responses=ACCEPTED,
    openapi_extra={**table_body(is_required=False), "parameters": settings_parameters()},
)
async def create_job(
    request: Request,
    service: TheService,
    owner: Owner,
    wait: WaitSeconds,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Cluster a table, or spread its partial labels to every row. With `source`, the workers read
    the table where it lies, and the request needs no body."""
    digest = await admit(service, owner, idempotency_key)
    async with receive_upload(request, service.config) as upload:
        asked = {"job_id": new_id(), "owner": owner, "key_digest": digest}
        call = Call(accept, asked | {"file_name": upload.file_name}, upload, stores=True)
        answer = await service.readers.run(request, call)
    return await answer_accepted(service, request, answer, upload.size, wait)


async def answer_accepted(
    service: Service, request: Request, answer: Response, size: int, wait: float
) -> Response:
    job_id = bytes(answer.body).decode()
    log.info("job=%s accepted, %d bytes", job_id, size)
    job = await service.ask(service.store.jobs.get, job_id)
    if job and wait and not job.progress.has_ended:
        await wait_for_end(service, request, job_id, wait)
        with suppress(StoreError):  # The job is accepted, and the caller needs its id.
            job = await service.ask(service.store.jobs.get, job_id) or job
    if job is None:
        raise job_not_found()
    return json_response(show_job(job), status=202, Location=f"/jobs/{job_id}")
