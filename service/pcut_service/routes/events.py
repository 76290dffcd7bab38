"""A job's progress as server-sent events."""

import json
from collections.abc import AsyncIterator
from contextlib import aclosing, suppress

from fastapi import APIRouter
from sse_starlette import EventSourceResponse, ServerSentEvent

from pcut_service.routes.dependencies import OwnJob
from pcut_service.service import Service, TheService
from pcut_service.views.job import as_json, show_job
from pcut_service.views.spec import RESULT_STATUSES, problems
from pcut_store.connection import StoreError
from pcut_store.record import JobRecord, Progress

router = APIRouter(tags=["Jobs"])
STREAM = {"description": "The events.", "content": {"text/event-stream": {}}}


def _event(text: str) -> ServerSentEvent:
    return ServerSentEvent(text, sep="\n")


def _progress_event(job_id: str, progress: Progress) -> ServerSentEvent:
    counts = {"stage": progress.stage, "done": progress.done, "total": progress.total}
    return _event(json.dumps({"id": job_id, "status": progress.status, "progress": counts}))


async def _events(service: Service, job: JobRecord) -> AsyncIterator[ServerSentEvent]:
    if job.progress.has_ended:
        yield _event(as_json(show_job(job)))
        return
    sent = job.progress
    yield _progress_event(job.id, sent)
    async with aclosing(service.changes.follow(job.id)) as updates:
        async for progress in updates:
            if progress and progress != sent:
                sent = progress
                yield _progress_event(job.id, sent)
    with suppress(StoreError):
        last = await service.ask(service.store.jobs.get, job.id)
        if last and last.progress.has_ended:
            yield _event(as_json(show_job(last)))


@router.get(
    "/jobs/{id}/events",
    response_class=EventSourceResponse,
    responses={200: STREAM, **problems(*RESULT_STATUSES)},
)
async def follow_job(service: TheService, job: OwnJob) -> EventSourceResponse:
    """Each event's data is JSON with the job's `id`, `status` and `progress`. The last is the
    whole job, once it has ended. If the stream closes without that one, connect again."""
    return EventSourceResponse(_events(service, job), sep="\n", shutdown_grace_period=1)
