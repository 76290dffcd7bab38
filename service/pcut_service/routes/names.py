"""The names that a user gives to a job's clusters."""

from fastapi import APIRouter, Request, Response
from pydantic import TypeAdapter, ValidationError

from pcut.errors import InputError
from pcut_service.intake.upload import small_body
from pcut_service.problems import job_not_found
from pcut_service.readers.reading import Call, Reading
from pcut_service.routes.dependencies import CHOICE_PARAMETERS, Chosen
from pcut_service.routes.in_reader import in_reader
from pcut_service.schemas import Names
from pcut_service.service import TheService
from pcut_service.views.choice import Choice
from pcut_service.views.spec import RESULT_STATUSES, UPLOAD_STATUSES, problems
from pcut_tables.job.given_names import names_by_label, to_store

router = APIRouter(tags=["Handing over"], responses=problems(*RESULT_STATUSES))
BY_LABEL = TypeAdapter(dict[str, str | None])
BODY = {"schema": BY_LABEL.json_schema(), "example": {"0": "Families"}}


@router.get("/jobs/{id}/names")
@in_reader
def get_names(choice: Chosen) -> Names:
    """The names that were given to this partition's clusters."""
    return _show(choice)


def _show(choice: Choice) -> Names:
    return Names(names=names_by_label(choice.table, choice.candidate))


@router.put(
    "/jobs/{id}/names",
    response_model=Names,
    responses=problems(*UPLOAD_STATUSES),
    openapi_extra={"requestBody": {"required": True, "content": {"application/json": BODY}}},
)
async def put_names(request: Request, service: TheService, choice: Chosen) -> Response:
    """Name some clusters, by their labels. The others keep their names, and null takes one back.
    No label changes. A group of the tree keeps its name at every level that has it."""
    if others := request.query_params.keys() - set(CHOICE_PARAMETERS):
        raise InputError("invalid_parameter", f"There is no parameter {min(others)[:60]!r}.")
    body = await small_body(request, service.config, "invalid_names")
    return await service.readers.run(
        request, Call(_save, {"choice": choice, "body": body}, stores=True)
    )


def _save(reading: Reading, choice: Choice, body: bytes) -> Names:
    try:
        asked = BY_LABEL.validate_json(body)
    except ValidationError as error:
        detail = f'{error.errors()[0]["msg"]}. Send JSON such as {{"0": "Families"}}.'
        raise InputError("invalid_names", detail) from None
    changes = to_store(choice.table, choice.candidate, asked)
    if not reading.store.jobs.name(choice.job.id, changes):
        raise job_not_found()
    choice.table.names = {**choice.table.names, **changes}
    return _show(choice)
