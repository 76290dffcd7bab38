"""What the clusters are, and what they look like."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Response

from pcut_service.routes.dependencies import Chosen, SweptJob
from pcut_service.views import insight_schemas
from pcut_service.views.job import json_response
from pcut_service.views.plot import draw_svg
from pcut_service.views.scatter import scatter_of
from pcut_service.views.spec import RESULT_STATUSES, problems
from pcut_tables import describe_clusters, describe_rows

router = APIRouter(tags=["Results"], responses=problems(*RESULT_STATUSES))
PLOTTED_ROWS = 5000


class SvgResponse(Response):
    media_type = "image/svg+xml"


@router.get("/jobs/{id}/clusters", response_model=insight_schemas.Clusters)
def list_clusters(choice: Chosen) -> Response:
    """Each cluster's size, its most typical rows, and the columns that set it apart."""
    return json_response({"clusters": describe_clusters(choice.values, choice.candidate)})


@router.get("/jobs/{id}/rows", response_model=insight_schemas.Rows)
def list_rows(
    swept: SweptJob,
    start: Annotated[int, Query(ge=0, description="The first row's place, from 0.")] = 0,
    limit: Annotated[int, Query(ge=1, le=100)] = 10,
) -> Response:
    """Input rows as they were read, in their own units and categories. Past the end, none."""
    n_rows = swept.job.description["dataset"]["n_rows"]
    indices = np.arange(min(start, n_rows), min(start + limit, n_rows))
    return json_response({"rows": describe_rows(swept.values, indices)})


@router.get("/jobs/{id}/points", response_model=insight_schemas.Points)
def get_points(
    choice: Chosen,
    limit: Annotated[int, Query(ge=1, le=100_000, description="The most points.")] = 20_000,
) -> Response:
    """The rows in two dimensions, for drawing. A larger table is thinned, its small clusters
    least. Every candidate of a job has the same rows in the same places."""
    scatter = scatter_of(choice, limit)
    rows = scatter.layout.rows
    return json_response(
        {
            "kind": scatter.layout.kind,
            "axes": scatter.axes,
            "n_rows": scatter.n_rows,
            "clusters": scatter.clusters,
            "rows": rows.tolist(),
            "x": scatter.along(0).tolist(),
            "y": scatter.along(1).tolist(),
            "cluster": scatter.cluster.tolist(),
            "confidence": choice.result.confidence(choice.candidate)[rows].tolist(),
        }
    )


@router.get("/jobs/{id}/plot.svg", response_class=SvgResponse)
def get_plot(choice: Chosen) -> Response:
    """Up to 5,000 rows in two dimensions, coloured by cluster."""
    headers = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    return SvgResponse(draw_svg(scatter_of(choice, PLOTTED_ROWS)), headers=headers)
