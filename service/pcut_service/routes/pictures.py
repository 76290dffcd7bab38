"""What the clusters look like."""

from dataclasses import replace
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response

from pcut_service.routes.dependencies import Chosen
from pcut_service.routes.in_reader import in_reader
from pcut_service.views import insight_schemas
from pcut_service.views.choice import Choice
from pcut_service.views.job import json_response
from pcut_service.views.spec import RESULT_STATUSES, problems
from pcut_tables.explain.describe import Description
from pcut_tables.explain.values import column_values
from pcut_tables.report.plot import PLOTTED_ROWS, draw_svg
from pcut_tables.report.scatter import Scatter, View, scatter_of

router = APIRouter(tags=["Results"], responses=problems(*RESULT_STATUSES))


class SvgResponse(Response):
    media_type = "image/svg+xml"


async def _view(
    view: Annotated[
        Literal["projection", "map"] | None,
        Query(description="`map` keeps neighbours together. The default is a flat projection."),
    ] = None,
    x: Annotated[str | None, Query(description="With `y`, two columns as the axes.")] = None,
    y: str | None = None,
) -> View:
    return View(view, x, y)


AskedView = Annotated[View, Depends(_view)]


def _scatter(choice: Choice, limit: int, view: View) -> Scatter:
    job = choice.result
    return scatter_of(job, choice.candidate, limit, replace(view, mapper=job.map_nodes))


@router.get("/jobs/{id}/points", response_model=insight_schemas.Points)
@in_reader
def get_points(
    choice: Chosen,
    view: AskedView,
    limit: Annotated[int, Query(ge=1, le=100_000, description="The most points.")] = 20_000,
    color: Annotated[str | None, Query(description="A column whose values to add.")] = None,
) -> Response:
    """The rows in two dimensions, for drawing. A larger table is thinned, its small clusters
    least. Every candidate of a job has the same rows in the same places."""
    job = choice.result
    scatter = _scatter(choice, limit, view)
    rows = scatter.layout.rows
    column = None if color is None else column_values(job, color, rows)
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
            "confidence": job.confidence(choice.candidate)[rows].tolist(),
            "leaf": job.leaves()[rows].tolist() if job.has_tree else None,
            "color": column and vars(column) | {"values": column.values.tolist()},
        }
    )


@router.get("/jobs/{id}/plot.svg", response_class=SvgResponse)
@in_reader
def get_plot(choice: Chosen, view: AskedView) -> Response:
    """Up to 5,000 rows in two dimensions, coloured by cluster."""
    headers = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    scatter = _scatter(choice, PLOTTED_ROWS, view)
    names = Description(choice.values, choice.candidate, choice.result).names
    return SvgResponse(draw_svg(scatter, names), headers=headers)
