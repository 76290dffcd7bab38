"""Labels, the tree, candidates and the curve."""

from dataclasses import asdict
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from pcut_service import schemas
from pcut_service.readers.reading import Reading
from pcut_service.routes.dependencies import Chosen, SweptJob
from pcut_service.routes.in_reader import in_reader
from pcut_service.views.choice import Choice
from pcut_service.views.labels import (
    FILE_RESPONSES,
    MEDIA_TYPES,
    Format,
    FormatChoice,
    included,
    labels_response,
)
from pcut_service.views.spec import FILE, RESULT_STATUSES, problems
from pcut_tables.job.output import label_columns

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
def get_labels(
    reading: Reading, choice: Chosen, format: FormatChoice, include: Include = None
) -> Response:
    """A label for each input row, in order. Clusters are numbered from 0 by falling size, and a
    job with partial labels answers with their classes."""
    return _labels(reading, choice, format, include)


def _labels(
    reading: Reading, choice: Choice, format: Format, include: list[str] | None
) -> Response:
    table = label_columns(choice.table, choice.candidate, included(include, EXTRAS))
    return labels_response(table, format, f"labels-{choice.job.id[:8]}", reading.warnings)


@router.get(
    "/jobs/{id}/labels/file",
    response_class=Response,
    responses={
        200: {"content": {MEDIA_TYPES[one]: {"schema": FILE} for one in ("csv", "parquet")}}
    },
)
@in_reader
def get_labels_file(
    reading: Reading,
    choice: Chosen,
    format: Literal["csv", "parquet"] = "csv",
    include: Include = None,
) -> Response:
    """The labels, always as a file."""
    return _labels(reading, choice, format, include)


@router.get("/jobs/{id}/tree")
@in_reader
def get_tree(choice: SweptJob) -> schemas.Tree:
    """The groups within groups, and the natural levels. `?n_clusters=` cuts it at any level."""
    return schemas.Tree.model_validate(choice.result.tree())


@router.get("/jobs/{id}/candidates")
@in_reader
def list_candidates(choice: SweptJob) -> schemas.Candidates:
    """The partition that each graph of the sweep gave, or why it gave none. If the tree chose K,
    its levels instead."""
    return schemas.Candidates.model_validate(
        {"candidates": [asdict(found) for found in choice.result.candidates]}
    )


@router.get("/jobs/{id}/curve")
@in_reader
def get_curve(choice: SweptJob) -> schemas.Curve:
    """The least cut against δ. Each plateau is a partition that stands out at some size."""
    return schemas.Curve.model_validate(choice.result.curve())
