"""Labels, the tree, candidates and the curve."""

from dataclasses import asdict
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from pcut_service.routes.dependencies import Chosen, SweptJob
from pcut_service.routes.in_reader import in_reader
from pcut_service.views import schemas
from pcut_service.views.choice import Choice
from pcut_service.views.job import json_response
from pcut_service.views.labels import (
    FILE_RESPONSES,
    MEDIA_TYPES,
    Format,
    FormatChoice,
    included,
    labels_response,
)
from pcut_service.views.spec import FILE, RESULT_STATUSES, problems
from pcut_tables import extra_columns, label_columns

router = APIRouter(tags=["Results"], responses=problems(*RESULT_STATUSES))
EXTRAS = ("rank", "confidence", "outlier", "doublet")
Include = Annotated[
    list[str] | None,
    Query(
        description="Further columns: `rank`, `confidence`, `outlier`, and for cells `doublet`.",
        examples=[["rank,confidence"]],
    ),
]


@router.get("/jobs/{id}/labels", response_model=schemas.Labels, responses=FILE_RESPONSES)
@in_reader
def get_labels(choice: Chosen, format: FormatChoice, include: Include = None) -> Response:
    """A label for each input row, in order. Clusters are numbered from 0 by falling size, and a
    job with partial labels answers with their classes."""
    return _labels(choice, format, include)


def _labels(choice: Choice, format: Format, include: list[str] | None) -> Response:
    result, candidate = choice.result, choice.candidate
    extras = extra_columns(result, candidate, included(include, EXTRAS))
    table = label_columns(choice.values, result.labels(candidate), extras)
    return labels_response(table, format, f"labels-{choice.job.id[:8]}")


@router.get(
    "/jobs/{id}/labels/file",
    response_class=Response,
    responses={
        200: {"content": {MEDIA_TYPES[one]: {"schema": FILE} for one in ("csv", "parquet")}}
    },
)
@in_reader
def get_labels_file(
    choice: Chosen, format: Literal["csv", "parquet"] = "csv", include: Include = None
) -> Response:
    """The labels, always as a file. It is for generated clients, which parse all that `/labels`
    answers as JSON."""
    return _labels(choice, format, include)


@router.get("/jobs/{id}/tree", response_model=schemas.Tree)
@in_reader
def get_tree(choice: SweptJob) -> Response:
    """The groups within groups, and the natural levels. `?n_clusters=` cuts it at any level."""
    return json_response(choice.result.tree())


@router.get("/jobs/{id}/candidates", response_model=schemas.Candidates)
@in_reader
def list_candidates(choice: SweptJob) -> Response:
    """The partition that each graph of the sweep gave, or why it gave none. If the tree chose K,
    its levels instead."""
    return json_response({"candidates": [asdict(found) for found in choice.result.candidates]})


@router.get("/jobs/{id}/curve", response_model=schemas.Curve)
@in_reader
def get_curve(choice: SweptJob) -> Response:
    """The least cut against δ. Each plateau is a partition that stands out at some size."""
    return json_response(choice.result.curve())
