"""What routes ask for: the caller's job, and a partition of it."""

from typing import Annotated

from fastapi import Depends, Path, Query

from pcut_service.problems import Problem, job_not_found, retry_after
from pcut_service.routes.access import Owner
from pcut_service.service import TheService
from pcut_service.views.choice import Choice
from pcut_store.record import JobRecord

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


async def swept_job(job: OwnJob) -> Choice:
    status = job.progress.status
    if not job.progress.has_ended:
        detail = f"The job is still {status}. Wait for it with Prefer: wait=30 on /jobs/{job.id}."
        raise Problem(409, "job_not_finished", detail, retry_after(1))
    if not job.outcome.has_candidates:
        reason = job.outcome.error["detail"] if job.outcome.error else "It was canceled."
        raise Problem(409, f"job_{status}", f"The job has no results. {reason}")
    return Choice(job)


SweptJob = Annotated[Choice, Depends(swept_job)]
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


async def _choice(
    swept: SweptJob,
    candidate: CandidateId = None,
    min_cluster_fraction: Fraction = None,
    n_clusters: Count = None,
) -> Choice:
    return Choice(swept.job, (candidate, min_cluster_fraction, n_clusters))


Chosen = Annotated[Choice, Depends(_choice)]
