"""The user's own table, with its clusters."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from pcut_service.readers.answer import InPieces
from pcut_service.routes.dependencies import Chosen
from pcut_service.routes.in_reader import in_reader
from pcut_service.routes.results import EXTRAS, Include
from pcut_service.views.labels import included
from pcut_service.views.spec import FILE, RESULT_STATUSES, problems
from pcut_tables.export.files import TableFormat, write_table

router = APIRouter(tags=["Results"], responses=problems(*RESULT_STATUSES))
MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
    "h5ad": "application/x-hdf5",
    "fcs": "application/vnd.isac.fcs",
    "zip": "application/zip",
}


@router.get(
    "/jobs/{id}/table",
    response_class=Response,
    responses={200: {"content": {kind: {"schema": FILE} for kind in MEDIA_TYPES.values()}}},
)
@in_reader
def get_table(
    choice: Chosen,
    format: Annotated[TableFormat, Query()] = "csv",
    include: Include = None,
) -> Response:
    """Every column and value as it was sent, and a `cluster` column. A workbook has a second
    sheet, which profiles each cluster. `h5ad` and `fcs` are for jobs that came as such files, and
    several FCS files come back as a zip."""
    extras = included(include, EXTRAS)
    pieces = write_table(choice.table, choice.candidate, format, extras)
    ending = "zip" if format == "fcs" and choice.table.source.head["files"] else format
    name = f"clusters-{choice.job.id[:8]}.{ending}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return InPieces(pieces, headers, MEDIA_TYPES[ending])
