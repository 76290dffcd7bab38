"""A sample sheet: a small table among the files, with a row for each of the others."""

import re
from collections import Counter
from collections.abc import Iterable

import pyarrow as pa

from pcut.errors import InputError, Notice
from pcut_tables.base.cells import as_text
from pcut_tables.base.table import INSTRUMENT_FORMATS, Table
from pcut_tables.base.wording import name_all, quote
from pcut_tables.columns.numbers import plain_numbers
from pcut_tables.read.instruments.members import USUAL_PARTS

MOST_ROWS = 5000
ENDING = re.compile(r"(?i)(?:\.(?:[a-z][a-z\d]{1,6}))?(?:\.gz)?$")
Facts = dict[str, pa.ChunkedArray]  # By name, columns that have a value for each file.


def split_sheet(tables: dict[str, Table]) -> tuple[dict[str, Table], Facts, list[Notice]]:
    """The tables without the sheet, if there is one, and what it says of them."""
    files = FileNames(tables)
    for name, sheet in tables.items():
        if (found := files.listed_in(sheet, name)) is None:
            continue
        key, rows = found
        others = {other: table for other, table in tables.items() if other != name}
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


class FileNames:
    """The ways to spell each file's name, worked out once for all tables that could be a sheet."""

    def __init__(self, names: Iterable[str]) -> None:
        self.spellings = {name: _spellings(name) for name in names}
        self.n_files = Counter(one for ways in self.spellings.values() for one in set(ways))

    def listed_in(self, sheet: Table, name: str) -> tuple[int, list[int | None]] | None:
        """The column that names most of the other files, if there is one, and each file's row."""
        if sheet.n_rows > MOST_ROWS or sheet.matrix or sheet.format in INSTRUMENT_FORMATS:
            return None
        for key, cells in enumerate(sheet.columns):
            if not pa.types.is_nested(cells.type) and (rows := self._rows_in(cells, name)):
                return key, rows
        return None

    def _rows_in(self, cells: pa.ChunkedArray, sheet: str) -> list[int | None] | None:
        """A file may be named with or without its ending and its folder."""
        n_others = len(self.spellings) - (sheet in self.spellings)
        text = as_text(cells)
        # Bare numbers are any table's, though the files may be called 1.csv and 2.csv.
        if len(text) != n_others and plain_numbers(text, ".") is not None:
            return None
        texts = [one or "" for one in text.to_pylist()]
        by_spelling: dict[str, list[int]] = {}
        for row, one in enumerate(texts):
            for spelling in self.n_files.keys() & _spellings(one)[:5]:
                by_spelling.setdefault(spelling, []).append(row)
        # Most columns are ruled out here, without a look at every file.
        is_varied = 2 * len(set(texts)) > len(texts)
        usable = [one for one, rows in by_spelling.items() if is_varied or not rows[1:]]
        if 2 * sum(self.n_files[one] for one in usable) <= n_others:
            return None
        found = {
            file: next((by_spelling[one] for one in ways if one in by_spelling), [])
            for file, ways in self.spellings.items()
            if file != sheet
        }
        if 2 * sum(map(bool, found.values())) <= n_others:
            return None
        repeated = [file for file, rows in found.items() if rows[1:]]
        if repeated and is_varied:
            detail = f"The sheet {quote(sheet)} has several rows for {name_all(repeated)}."
            raise InputError("invalid_sheet", f"{detail} Keep one.")
        return None if repeated else [rows[0] if rows else None for rows in found.values()]


def _spellings(name: str) -> list[str]:
    """The most exact first. The last is its folder."""
    path = name.casefold().replace("\\", "/").strip("/")
    folder, _, last = path.rpartition("/")
    own = [path, ENDING.sub("", path), USUAL_PARTS.sub("", ENDING.sub("", path))]
    return [*own, last, ENDING.sub("", last), *filter(None, [folder])]
