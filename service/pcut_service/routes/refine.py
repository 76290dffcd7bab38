"""A new job on a finished one's stored table."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from pcut.errors import InputError
from pcut_service import schemas
from pcut_service.intake.refine import accept_refinement, preview_refinement
from pcut_service.intake.upload import receive_upload
from pcut_service.readers.reading import Call
from pcut_service.routes.dependencies import CHOICE_PARAMETERS, Chosen
from pcut_service.routes.submit import ACCEPTED, IdempotencyKey, admit, answer_accepted
from pcut_service.routes.waiting import WaitSeconds
from pcut_service.service import TheService
from pcut_service.views.spec import RESULT_STATUSES, problems
from pcut_store.record import new_id

router = APIRouter(tags=["Jobs"], responses=problems(*RESULT_STATUSES))
BODY = {"schema": schemas.Refinement.model_json_schema(), "example": {"cluster": 0}}


@router.post(
    "/jobs/{id}/refine",
    status_code=202,
    response_model=schemas.Job,
    responses={200: {"model": schemas.Preview, "description": "A preview."}, **ACCEPTED},
    openapi_extra={"requestBody": {"content": {"application/json": BODY}}},
)
async def refine_job(
    request: Request,
    service: TheService,
    choice: Chosen,
    wait: WaitSeconds,
    idempotency_key: IdempotencyKey = None,
    preview: Annotated[bool, Query(description="Only say how the table would be read.")] = False,
) -> Response:
    """Make a new job from this one, with no upload. It corrects the answer by merges, splits, moves
    and pairs. Or it clusters afresh: with other settings, with classes for some rows or clusters,
    or on one cluster's rows. The parameters say which partition's clusters are meant.
    """
    if others := request.query_params.keys() - {*CHOICE_PARAMETERS, "preview"}:
        detail = f"There is no parameter {min(others)[:60]!r}. Settings go in the body's settings."
        raise InputError("invalid_parameter", detail)
    owner = choice.job.owner
    digest = None if preview else await admit(service, owner, idempotency_key)
    async with receive_upload(request, service.config) as upload:
        if preview:
            call = Call(preview_refinement, {"choice": choice}, upload)
            return await service.readers.run(request, call)
        asked = {"choice": choice, "job_id": new_id(), "owner": owner, "key_digest": digest}
        call = Call(accept_refinement, asked, upload, stores=True)
        answer = await service.readers.run(request, call)
    service.readers.kept.pass_on(choice.job.id, str(asked["job_id"]))
    return await answer_accepted(service, request, answer, upload.size, wait)
