"""Clusters across samples, and against each other."""

from typing import Annotated

from fastapi import APIRouter, Query

from pcut_service import schemas
from pcut_service.routes.dependencies import Chosen
from pcut_service.routes.in_reader import in_reader
from pcut_service.views.spec import RESULT_STATUSES, problems
from pcut_tables.explain.comparison import compare
from pcut_tables.explain.samples.composition import composition

router = APIRouter(tags=["Results"], responses=problems(*RESULT_STATUSES))


@router.get("/jobs/{id}/composition")
@in_reader
def get_composition(
    choice: Chosen,
    by: Annotated[str, Query(description="Any column, such as the sample or the condition.")],
    sample: Annotated[
        str | None, Query(description="The column of replicates, for a test between `by`'s values.")
    ] = None,
) -> schemas.Composition:
    """Each cluster's count and share for each value of a column."""
    return schemas.Composition.model_validate(
        composition(choice.table, choice.candidate, by, sample)
    )


@router.get("/jobs/{id}/compare")
@in_reader
def compare_clusters(
    choice: Chosen,
    cluster: Annotated[str, Query(description="A cluster's label.")],
    against: Annotated[
        str | None, Query(description="Another's. Left out: all other rows.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most columns.")] = 50,
) -> schemas.Comparison:
    """The genes, words or columns that tell two clusters apart, by the size of their effect."""
    return schemas.Comparison.model_validate(
        compare(choice.table, choice.candidate, cluster, against, limit)
    )
