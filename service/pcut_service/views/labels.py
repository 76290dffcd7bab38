"""Answering with labels in the format that the caller asks for."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Annotated, Any, Literal

import pyarrow
from fastapi import Depends, Query, Request, Response

from pcut.errors import InputError, Notice
from pcut_service.views.spec import FILE
from pcut_tables.job.output import write_labels

Format = Literal["json", "csv", "parquet"]
MEDIA_TYPES: dict[Format, str] = {
    "json": "application/json",
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
}
ACCEPTED: dict[str, Format] = {
    **{media_type: format for format, media_type in MEDIA_TYPES.items()},
    "application/x-parquet": "parquet",
    "application/parquet": "parquet",
    "text/*": "csv",
}
ABOUT_FORMAT = "Left out, `Accept` decides."
FILE_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {
        "content": {
            MEDIA_TYPES["csv"]: {"schema": {"type": "string"}, "example": "label\n0\n0\n1\n"},
            MEDIA_TYPES["parquet"]: {"schema": FILE},
        }
    }
}


def _from_accept(header: str) -> Format:
    """The known type of highest quality, the first of equals, and JSON if there is none."""
    best: tuple[float, Format] = (0, "json")
    for entry in header.lower().split(","):
        media_type, _, parameters = entry.partition(";")
        given = re.search(r"q=([01](?:\.[0-9]*)?)", parameters)
        quality = float(given[1]) if given else 1
        if media_type.strip() in ACCEPTED and quality > best[0]:
            best = (quality, ACCEPTED[media_type.strip()])
    return best[1]


async def _format(
    request: Request,
    format: Annotated[Format | None, Query(description=ABOUT_FORMAT)] = None,
) -> Format:
    return format or _from_accept(request.headers.get("accept", ""))


FormatChoice = Annotated[Format, Depends(_format)]


def included(include: list[str] | None, offered: tuple[str, ...]) -> list[str]:
    """The further columns that a request names, in one parameter or in several."""
    wanted = {name.strip() for names in include or [] for name in names.split(",")} - {""}
    if unknown := sorted(wanted.difference(offered)):
        choices = f"{', '.join(offered[:-1])} and {offered[-1]}"
        detail = f"Parameter include takes {choices}, not {unknown[0][:60]!r}."
        raise InputError("invalid_parameter", detail)
    return sorted(wanted)


def labels_response(
    table: pyarrow.Table, format: Format, file_stem: str, warnings: Sequence[Notice]
) -> Response:
    headers = {"Vary": "Accept"}
    if format != "json":
        headers["Content-Disposition"] = f'attachment; filename="{file_stem}.{format}"'
    further = {"warnings": list(map(asdict, warnings))} if warnings else {}
    return Response(
        write_labels(table, format, **further), headers=headers, media_type=MEDIA_TYPES[format]
    )
