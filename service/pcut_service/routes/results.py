"""Labels, the tree, candidates and the curve."""

from dataclasses import asdict
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from pcut_service.routes.dependencies import Chosen, SweptJob
from pcut_service.views import schemas
from pcut_service.views.job import json_response
from pcut_service.views.labels import (
    FILE_RESPONSES,
    MEDIA_TYPES,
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
def get_labels(choice: Chosen, format: FormatChoice, include: Include = None) -> Response:
    """A label for each input row, in order. Clusters are numbered from 0 by falling size, and a
    job with partial labels answers with their classes."""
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
def get_labels_file(
    choice: Chosen, format: Literal["csv", "parquet"] = "csv", include: Include = None
) -> Response:
    """The labels, always as a file. It is for generated clients, which parse all that `/labels`
    answers as JSON."""
    return get_labels(choice, format, include)


@router.get("/jobs/{id}/tree", response_model=schemas.Tree)
def get_tree(swept: SweptJob) -> Response:
    """The groups within groups, and the natural levels. `?n_clusters=` cuts it at any level."""
    return json_response(swept.result.tree())


@router.get("/jobs/{id}/candidates", response_model=schemas.Candidates)
def list_candidates(swept: SweptJob) -> Response:
    """The partition that each graph of the sweep gave, or why it gave none. If the tree chose K,
    its levels instead."""
    return json_response({"candidates": [asdict(found) for found in swept.result.candidates]})


@router.get("/jobs/{id}/curve", response_model=schemas.Curve)
def get_curve(swept: SweptJob) -> Response:
    """The least cut against δ. Each plateau is a partition that stands out at some size."""
    return json_response(swept.result.curve())
