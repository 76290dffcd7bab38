"""What the clusters are, and which rows they have."""

from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Query

from pcut_service import schemas
from pcut_service.routes.dependencies import Chosen
from pcut_service.routes.in_reader import in_reader
from pcut_service.views.spec import RESULT_STATUSES, problems
from pcut_tables.explain.describe import Description
from pcut_tables.explain.members import Order, listed_rows, questions, suggestions
from pcut_tables.explain.search import find_rows
from pcut_tables.job.rows import describe_rows

router = APIRouter(tags=["Results"], responses=problems(*RESULT_STATUSES))


@router.get("/jobs/{id}/clusters")
@in_reader
def list_clusters(
    choice: Chosen,
    profile: Annotated[
        int, Query(ge=0, le=200, description="Set all clusters side by side, on so many columns.")
    ] = 0,
) -> schemas.Clusters:
    """Each cluster's size, its most typical rows, and the columns that set it apart."""
    description = Description(choice.table, choice.candidate)
    answer: dict[str, Any] = {"clusters": description.clusters()}
    if profile:
        answer["profile"] = description.profile(profile)
    return schemas.Clusters.model_validate(answer)


@router.get("/jobs/{id}/rows")
@in_reader
def list_rows(
    choice: Chosen,
    cluster: Annotated[str | None, Query(description="Only the rows with this label.")] = None,
    order: Annotated[Order, Query(description="Which rows come first.")] = "input",
    search: Annotated[
        str | None,
        Query(max_length=500, description="Only the rows that match these words, the best first."),
    ] = None,
    like: Annotated[
        int | None, Query(ge=0, description="Only this row's 100 nearest rows.")
    ] = None,
    start: Annotated[int, Query(ge=0, description="The rows to pass over.")] = 0,
    limit: Annotated[int, Query(ge=1, le=1000)] = 10,
    columns: Annotated[
        Literal["used", "all"] | None,
        Query(description="Left out: all for a cluster or a search, and else those used."),
    ] = None,
) -> schemas.Rows:
    """Input rows as they were read, in their own units and categories. Past the end, none."""
    job, chosen = choice.table, choice.any_candidate
    has_all = columns == "all" if columns else bool(cluster is not None or search)
    page, found = slice(start, start + limit), find_rows(job, search, like)
    if chosen is None and cluster is None and order == "input" and not found:
        rows = describe_rows(job, np.arange(job.encoding.n_rows)[page], has_all)
        return schemas.Rows.model_validate({"rows": rows, "total": job.encoding.n_rows})
    chosen = chosen or job.result.select()  # It says why there is none.
    listed = listed_rows(job, chosen, cluster, order, found, page, has_all)
    return schemas.Rows.model_validate(listed)


@router.get("/jobs/{id}/suggestions")
@in_reader
def list_suggestions(
    choice: Chosen, limit: Annotated[int, Query(ge=1, le=100)] = 10
) -> schemas.Suggestions:
    """The rows whose labels would help most, and the given labels that their surroundings
    contradict. Send labels to `/refine`."""
    return schemas.Suggestions.model_validate(suggestions(choice.table, choice.candidate, limit))


@router.get("/jobs/{id}/questions")
@in_reader
def list_questions(
    choice: Chosen, limit: Annotated[int, Query(ge=1, le=100)] = 5
) -> schemas.Questions:
    """The pairs of rows about which it would help most to know whether they are alike. None follows
    from what is known. Send the answers to `/refine`, as `together` and `apart`."""
    asked, given = questions(choice.table, choice.candidate, limit), choice.result.problem.steering
    return schemas.Questions.model_validate(
        {"questions": asked, "together": given.together, "apart": given.apart}
    )
