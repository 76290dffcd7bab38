"""A user's own topics or types, set against a job's clusters."""

from fastapi import APIRouter, Request, Response
from pydantic import TypeAdapter, ValidationError

from pcut.errors import InputError
from pcut_service.intake.upload import small_body
from pcut_service.readers.reading import Call
from pcut_service.routes.dependencies import Chosen
from pcut_service.schemas import Matches
from pcut_service.service import TheService
from pcut_service.unknown_parameters import parameter_warnings
from pcut_service.views.choice import Choice
from pcut_service.views.spec import RESULT_STATUSES, UPLOAD_STATUSES, problems
from pcut_tables.explain.describe import Description
from pcut_tables.explain.matches import matches

router = APIRouter(tags=["Handing over"], responses=problems(*RESULT_STATUSES, *UPLOAD_STATUSES))
VOCABULARY = TypeAdapter(dict[str, list[str]])
EXAMPLE = {"T cell": ["CD3D", "CD3E"], "B cell": ["MS4A1"]}
BODY = {"schema": VOCABULARY.json_schema(), "example": EXAMPLE}


@router.post(
    "/jobs/{id}/matches",
    response_model=Matches,
    openapi_extra={"requestBody": {"required": True, "content": {"application/json": BODY}}},
)
async def match_clusters(request: Request, service: TheService, choice: Chosen) -> Response:
    """Which of your names each cluster fits, if any. Each name has its marker genes, columns or
    phrases. Nothing is stored."""
    body = await small_body(request, service.config, "invalid_matches")
    call = Call(
        _match, {"choice": choice, "body": body}, warnings=parameter_warnings(request.scope)
    )
    return await service.readers.run(request, call)


def _match(choice: Choice, body: bytes) -> Matches:
    try:
        vocabulary = VOCABULARY.validate_json(body)
    except ValidationError as error:
        detail = f'{error.errors()[0]["msg"]}. Send JSON such as {{"T cell": ["CD3D", "CD3E"]}}.'
        raise InputError("invalid_matches", detail) from None
    return Matches.model_validate(matches(Description(choice.table, choice.candidate), vocabulary))
