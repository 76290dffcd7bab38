"""What routes ask for: the caller's job, its results, a chosen candidate, or an upload."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Path, Query, Request

from pcut.errors import InputError
from pcut.pipeline.result import Candidate
from pcut_service.intake.upload import Upload, receive_upload
from pcut_service.problems import Problem, as_problem, job_not_found, retry_after
from pcut_service.routes.access import Owner
from pcut_service.service import TheService
from pcut_service.views.choice import Choice, Swept
from pcut_store.record import JobRecord
from pcut_tables.job_table import TableResult

CHOICE_PARAMETERS = ("candidate", "min_cluster_fraction", "n_clusters")


async def own_job(
    service: TheService, owner: Owner, id: Annotated[str, Path(description="The job's id.")]
) -> JobRecord:
    # Any other character could reach into a neighbouring key's name.
    job = await service.ask(service.store.jobs.get, id) if id.isalnum() else None
    if job is None or job.owner != owner:
        raise job_not_found()
    return job


OwnJob = Annotated[JobRecord, Depends(own_job)]


async def swept_job(service: TheService, job: OwnJob) -> Swept:
    status = job.progress.status
    if not job.progress.has_ended:
        detail = f"The job is still {status}. Wait for it with Prefer: wait=30 on /jobs/{job.id}."
        raise Problem(409, "job_not_finished", detail, retry_after(1))
    if not job.outcome.has_candidates:
        reason = job.outcome.error["detail"] if job.outcome.error else "It was canceled."
        raise Problem(409, f"job_{status}", f"The job has no results. {reason}")
    values = service.store.jobs.values(job.id)
    return Swept(job, values, TableResult(values, job.names))


SweptJob = Annotated[Swept, Depends(swept_job)]
CandidateId = Annotated[
    str | None, Query(description="Use this candidate instead of the selected one.")
]
Fraction = Annotated[
    float | None,
    Query(ge=0, le=1, description="Select again, among the stored candidates, at this δ."),
]
Count = Annotated[
    int | None, Query(ge=1, description="Cut the job's tree into this many clusters.")
]


def choice_of(
    swept: SweptJob,
    candidate: CandidateId = None,
    min_cluster_fraction: Fraction = None,
    n_clusters: Count = None,
) -> Choice:
    try:
        chosen = swept.result.choose(candidate, min_cluster_fraction, n_clusters)
    except InputError as error:
        problem = as_problem(error)
        if (candidate, min_cluster_fraction, n_clusters) == (None, None, None):
            problem.status = 409  # The request is sound. It is the job that has no choice.
        raise problem from None
    return Choice(swept.job, swept.values, swept.result, chosen)


Chosen = Annotated[Choice, Depends(choice_of)]


def _any_choice(
    swept: SweptJob,
    candidate: CandidateId = None,
    min_cluster_fraction: Fraction = None,
    n_clusters: Count = None,
) -> Candidate | None:
    asked = candidate, min_cluster_fraction, n_clusters
    is_plain = asked == (None, None, None) and not swept.job.outcome.result
    return None if is_plain else choice_of(swept, *asked).candidate


# None if the request names no partition, and the job selected none.
MaybeChosen = Annotated[Candidate | None, Depends(_any_choice)]


async def _new_rows(request: Request, service: TheService, _: Chosen) -> AsyncIterator[Upload]:
    async with receive_upload(request, service.config) as upload:
        for name in CHOICE_PARAMETERS:
            if name in request.query_params:
                del upload.raw_settings[name]
        yield upload


# A table sent to a finished job. It is received only once the job and the choice are known good.
UploadedRows = Annotated[Upload, Depends(_new_rows)]
