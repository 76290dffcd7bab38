"""Reading, listing, canceling and deleting jobs."""

import logging
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from pcut_service import schemas
from pcut_service.problems import job_not_found
from pcut_service.readers.reading import Reading
from pcut_service.routes.access import Owner
from pcut_service.routes.dependencies import OwnJob
from pcut_service.routes.in_reader import in_reader
from pcut_service.routes.waiting import WaitSeconds, wait_for_end
from pcut_service.service import Service, TheService
from pcut_service.unknown_parameters import parameter_warnings
from pcut_service.views.job import json_response, show_job
from pcut_service.views.spec import problems
from pcut_store.record import JobRecord, Status

log = logging.getLogger("pcut.service")
router = APIRouter(tags=["Jobs"])


async def _fetch_again(service: Service, job_id: str) -> JobRecord:
    job = await service.ask(service.store.jobs.get, job_id)
    if job is None:
        raise job_not_found()
    return job


@router.get("/jobs")
@in_reader
def list_jobs(
    reading: Reading,
    owner: Owner,
    status: Annotated[Status | None, Query(description="Only jobs with this status.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9]{1,15}$", description="The previous page's `next`.")
    ] = None,
) -> schemas.JobList:
    """The caller's jobs, newest first."""
    jobs, following = reading.store.jobs.page(owner, status, limit, int(cursor) if cursor else None)
    shown = [show_job(job) for job in jobs]
    return schemas.JobList.model_validate(
        {"jobs": shown, "next": None if following is None else str(following)}
    )


@router.get("/jobs/{id}", response_model=schemas.Job, responses=problems(404, 409))
async def get_job(
    request: Request, service: TheService, job: OwnJob, wait: WaitSeconds
) -> Response:
    """The job, with its progress and, in the end, its result or error."""
    if wait and not job.progress.has_ended:
        await wait_for_end(service, request, job.id, wait)
        job = await _fetch_again(service, job.id)
    return json_response(show_job(job), parameter_warnings(request.scope))


@router.post("/jobs/{id}/cancel", response_model=schemas.Job, responses=problems(404, 409))
async def cancel_job(service: TheService, job: OwnJob) -> Response:
    """Stop the work. A job that has already ended stays as it is."""
    if not job.progress.has_ended:
        await service.ask(service.store.jobs.cancel, job.id)
        log.info("job=%s canceled", job.id)
    return json_response(show_job(await _fetch_again(service, job.id)))


@router.delete("/jobs/{id}", status_code=204, responses=problems(404, 409))
async def delete_job(service: TheService, job: OwnJob) -> None:
    """Stop the work, and remove everything stored."""
    await service.ask(service.store.jobs.delete, job.id)
    service.readers.forget(job.id)
    log.info("job=%s deleted", job.id)
