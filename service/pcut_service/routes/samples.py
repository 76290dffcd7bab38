"""Clusters across samples, and against each other."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from pcut_service.routes.dependencies import Chosen
from pcut_service.routes.in_reader import in_reader
from pcut_service.views import sample_schemas
from pcut_service.views.job import json_response
from pcut_service.views.spec import RESULT_STATUSES, problems
from pcut_tables.explain.comparison import compare
from pcut_tables.explain.samples.composition import composition

router = APIRouter(tags=["Results"], responses=problems(*RESULT_STATUSES))


@router.get("/jobs/{id}/composition", response_model=sample_schemas.Composition)
@in_reader
def get_composition(
    choice: Chosen,
    by: Annotated[str, Query(description="Any column, such as the sample or the condition.")],
    sample: Annotated[
        str | None, Query(description="The column of replicates, for a test between `by`'s values.")
    ] = None,
) -> Response:
    """Each cluster's count and share for each value of a column."""
    return json_response(composition(choice.result, choice.candidate, by, sample))


@router.get("/jobs/{id}/compare", response_model=sample_schemas.Comparison)
@in_reader
def compare_clusters(
    choice: Chosen,
    cluster: Annotated[str, Query(description="A cluster's label.")],
    against: Annotated[
        str | None, Query(description="Another's. Left out: all other rows.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most columns.")] = 50,
) -> Response:
    """The genes, words or columns that tell two clusters apart, by the size of their effect."""
    return json_response(compare(choice.result, choice.candidate, cluster, against, limit))
