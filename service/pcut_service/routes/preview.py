"""Seeing how a table would be read, before making a job of it."""

from fastapi import APIRouter, Request, Response

from pcut_service import schemas
from pcut_service.intake.accept import read_upload
from pcut_service.intake.upload import receive_upload
from pcut_service.readers.reading import Call, Reading
from pcut_service.routes.access import Owner
from pcut_service.service import TheService
from pcut_service.views.job import show_preview
from pcut_service.views.spec import UPLOAD_STATUSES, problems, settings_parameters, table_body

router = APIRouter(tags=["Jobs"], responses=problems(*UPLOAD_STATUSES))


def describe_table(reading: Reading, owner: str) -> schemas.Preview:
    """Runs in a reader process."""
    return show_preview(read_upload(reading, owner))


@router.post(
    "/preview",
    response_model=schemas.Preview,
    openapi_extra={**table_body(), "parameters": settings_parameters()},
)
async def preview_table(request: Request, service: TheService, owner: Owner) -> Response:
    """Takes what `POST /jobs` takes, and says how each column would be read. Nothing is stored."""
    async with receive_upload(request, service.config) as upload:
        return await service.readers.run(request, Call(describe_table, {"owner": owner}, upload))
