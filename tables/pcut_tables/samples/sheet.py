"""A sample sheet: a small table among the files, with a row for each of the others."""

import re

import pyarrow as pa

from pcut.errors import InputError, Notice
from pcut_tables.columns.cells import as_text
from pcut_tables.formats.members import USUAL_PARTS
from pcut_tables.table import INSTRUMENT_FORMATS, Table
from pcut_tables.wording import name_all, quote

MOST_ROWS = 5000
ENDING = re.compile(r"(?i)(?:\.(?:[a-z][a-z\d]{1,6}))?(?:\.gz)?$")
Facts = dict[str, pa.ChunkedArray]  # By name, columns that have a value for each file.


def split_sheet(tables: dict[str, Table]) -> tuple[dict[str, Table], Facts, list[Notice]]:
    """The tables without the sheet, if there is one, and what it says of them."""
    for name, sheet in tables.items():
        if sheet.n_rows > MOST_ROWS or sheet.matrix or sheet.format in INSTRUMENT_FORMATS:
            continue
        others = {other: table for other, table in tables.items() if other != name}
        for key, cells in enumerate(sheet.columns):
            if (rows := _rows_of(list(others), cells, name)) is None:
                continue
            places = pa.array(rows, pa.int64())
            facts = {
                column: values.take(places)
                for at, (column, values) in enumerate(zip(sheet.names, sheet.columns, strict=True))
                if at != key
            }
            summary = f"Read {quote(name)} as a sample sheet, with {name_all(list(facts))}."
            notices = [Notice.note("sample_sheet", summary)]
            if unlisted := [other for other, row in zip(others, rows, strict=True) if row is None]:
                detail = f"The sheet {quote(name)} has no row for {name_all(unlisted)}."
                notices.append(Notice("file_not_in_sheet", detail))
            return others, facts, notices
    return tables, {}, []


def _rows_of(files: list[str], cells: pa.ChunkedArray, sheet: str) -> list[int | None] | None:
    """Each file's row, if the column names most of them, with or without endings and folders."""
    if pa.types.is_nested(cells.type):
        return None
    texts = [text or "" for text in as_text(cells).to_pylist()]
    # Bare numbers are any table's ids, though the files may be called 1.csv and 2.csv.
    if all(text.isdecimal() for text in texts) and len(texts) != len(files):
        return None
    by_spelling: dict[str, list[int]] = {}
    for row, text in enumerate(texts):
        for spelling in set(_spellings(text)[:5]):
            by_spelling.setdefault(spelling, []).append(row)
    found = [
        next((by_spelling[one] for one in _spellings(file) if one in by_spelling), [])
        for file in files
    ]
    if 2 * sum(map(bool, found)) <= len(files):
        return None
    repeated = [file for file, rows in zip(files, found, strict=True) if rows[1:]]
    if repeated and 2 * len(set(texts)) > len(texts):
        detail = f"The sheet {quote(sheet)} has several rows for {name_all(repeated)}. Keep one."
        raise InputError("invalid_sheet", detail)
    return None if repeated else [rows[0] if rows else None for rows in found]


def _spellings(name: str) -> list[str]:
    """The most exact first. The last is its folder."""
    path = name.casefold().replace("\\", "/").strip("/")
    folder, _, last = path.rpartition("/")
    own = [path, ENDING.sub("", path), USUAL_PARTS.sub("", ENDING.sub("", path))]
    return [*own, last, ENDING.sub("", last), *filter(None, [folder])]
