"""Labelling new rows with a finished job."""

from dataclasses import asdict
from typing import Annotated, Any

import pyarrow
from fastapi import APIRouter, Query, Request, Response

from pcut.errors import Notice
from pcut_service import schemas
from pcut_service.intake.upload import receive_upload
from pcut_service.metrics import FAR_ROWS_HEADER, ROWS_HEADER
from pcut_service.readers.reading import Call, Reading
from pcut_service.routes.dependencies import CHOICE_PARAMETERS, Chosen
from pcut_service.service import TheService
from pcut_service.views.choice import Choice
from pcut_service.views.labels import FILE_RESPONSES, MEDIA_TYPES, Format, FormatChoice, included
from pcut_service.views.spec import RESULT_STATUSES, UPLOAD_STATUSES, problems, table_body
from pcut_tables.job.advice import advise
from pcut_tables.job.new_rows import read_new_rows
from pcut_tables.job.output import label_table, write_labels
from pcut_tables.models.drift import job_row_notices

router = APIRouter(tags=["Results"], responses=problems(*RESULT_STATUSES, *UPLOAD_STATUSES))
OWN_PARAMETERS = ("format", "include")
EXTRAS = ("confidence", "outlier")
HEADERS = {
    "PCut-Warnings": {
        "description": "The warnings' codes, if there are any, since a file has no room for them.",
        "schema": {"type": "string"},
    },
    ROWS_HEADER: {"description": "The rows that were labelled.", "schema": {"type": "integer"}},
    FAR_ROWS_HEADER: {"description": "Those that are `far`.", "schema": {"type": "integer"}},
}
RESPONSES: dict[int | str, Any] = {200: {**FILE_RESPONSES[200], "headers": HEADERS}}
Include = Annotated[
    list[str] | None,
    Query(description="Further columns: `confidence`, `outlier`.", examples=[["confidence"]]),
]


def label_rows(reading: Reading, choice: Choice, format: Format, wanted: list[str]) -> Response:
    """Runs in a reader process."""
    values, candidate = choice.values, choice.candidate
    rows = read_new_rows(reading.body, reading.raw_settings, reading.limits, values)
    prediction = choice.result.predict(rows.features, candidate, rows.batches)
    classes = choice.table.cluster_labels(candidate)
    labels = label_table(classes, prediction.labels, prediction.columns(wanted), rows.ids)
    drift = job_row_notices(rows, choice.table)
    return labels_answer(labels, [*rows.notices, *prediction.notices, *drift], format)


def labels_answer(labels: pyarrow.Table, notices: list[Notice], format: Format) -> Response:
    warnings = [advise(asdict(notice), {"columns": []}, {}) for notice in notices]
    body = write_labels(labels, format, warnings=warnings)
    codes = ", ".join(dict.fromkeys(notice.code for notice in notices))
    headers = {"Vary": "Accept", **({"PCut-Warnings": codes} if codes else {})}
    n_far = labels["far"].to_numpy().sum() if "far" in labels.column_names else 0
    headers |= {ROWS_HEADER: str(len(labels)), FAR_ROWS_HEADER: str(n_far)}
    return Response(body, headers=headers, media_type=MEDIA_TYPES[format])


@router.post(
    "/jobs/{id}/predict",
    response_model=schemas.Prediction,
    responses=RESPONSES,
    openapi_extra=table_body(),
)
async def predict_labels(
    request: Request,
    service: TheService,
    choice: Chosen,
    format: FormatChoice,
    include: Include = None,
) -> Response:
    """Label new rows, with the job's own preprocessing. Columns are matched by name. Of the
    settings, only those for reading a file apply, such as `delimiter`."""
    asked = {"choice": choice, "format": format, "wanted": included(include, EXTRAS)}
    async with receive_upload(request, service.config) as upload:
        for name in (*OWN_PARAMETERS, *CHOICE_PARAMETERS):
            if name in request.query_params:
                del upload.raw_settings[name]
        return await service.readers.run(request, Call(label_rows, asked, upload, predicts=True))
