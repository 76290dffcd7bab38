"""What the clusters look like."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response

from pcut_service import schemas
from pcut_service.routes.dependencies import Chosen
from pcut_service.routes.in_reader import in_reader
from pcut_service.views.spec import RESULT_STATUSES, problems
from pcut_tables.explain.describe import Description
from pcut_tables.explain.values import column_values
from pcut_tables.report.plot import PLOTTED_ROWS, draw_svg
from pcut_tables.report.scatter import View, scatter_of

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


@router.get("/jobs/{id}/points")
@in_reader
def get_points(
    choice: Chosen,
    view: AskedView,
    limit: Annotated[int, Query(ge=1, le=100_000, description="The most points.")] = 20_000,
    color: Annotated[str | None, Query(description="A column whose values to add.")] = None,
) -> schemas.Points:
    """The rows in two dimensions, for drawing. A larger table is thinned, its small clusters
    least. Every candidate of a job has the same rows in the same places."""
    job = choice.result
    scatter = scatter_of(choice.table, choice.candidate, limit, view)
    rows = scatter.layout.rows
    column = None if color is None else column_values(choice.table, color, rows)
    return schemas.Points.model_validate(
        {
            "kind": scatter.layout.kind,
            "axes": list(map(vars, scatter.axes)),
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
    scatter = scatter_of(choice.table, choice.candidate, PLOTTED_ROWS, view)
    names = Description(choice.table, choice.candidate).names
    return SvgResponse(draw_svg(scatter, names), headers=headers)
