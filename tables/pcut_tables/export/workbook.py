"""An Excel workbook: the table on one sheet, and a profile of the clusters on another."""

import datetime
import io
import math
from collections.abc import Iterator
from decimal import Decimal
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter import Workbook

from pcut.errors import InputError
from pcut_tables.base.cells import TEXT
from pcut_tables.explain.describe import Description
from pcut_tables.export.numbers import as_numbers, number_types
from pcut_tables.job.rows import cell_text

MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT, LONGEST_NUMBER = 2**20 - 1, 2**14, 2**15 - 1, 10**15
MOST_CELLS = 10_000_000  # about two minutes of writing
MOST_PROFILED, MOST_NAMED_COLUMNS = 200, 3
TIME_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
}
SHADES = {-2: "#9CC6E6", -1: "#DCEBF6", 0: None, 1: "#FBE7D3", 2: "#F3B680"}
USE_ANOTHER = "Take the table as CSV or Parquet."


def check_fits(n_rows: int, n_columns: int) -> None:
    if n_rows > MOST_ROWS or n_columns > MOST_COLUMNS or n_rows * n_columns > MOST_CELLS:
        raise InputError(
            "too_large_for_xlsx",
            f"The table has {n_rows:,} rows and {n_columns:,} columns. A workbook may have "
            f"{MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells. {USE_ANOTHER}",
        )


def write_workbook(header: list[str], blocks: Iterator[pa.Table], about: Description) -> bytes:
    file = io.BytesIO()
    with TemporaryDirectory() as folder:
        with Workbook(file, {"constant_memory": True, "tmpdir": folder}) as book:
            _write_rows(_Sheet(book, "Table", header), blocks, about)
            _write_profile(book, about)
        return file.getvalue()


class _Sheet:
    """Every cell is written with its type, so that no text is taken for a formula or a link."""

    def __init__(self, book: Any, name: str, header: list[str]) -> None:
        self.sheet, self.header, self.row = book.add_worksheet(name), header, 0
        self.times = {k: book.add_format({"num_format": v}) for k, v in TIME_FORMATS.items()}
        for at, title in enumerate(header):
            self.sheet.set_column(at, at, min(max(len(title) + 4, 12), 40))
        self.sheet.freeze_panes(1, 0)
        self.add(header, [book.add_format({"bold": True, "bottom": 1})] * len(header))

    def add(self, cells: Any, styles: list[Any] | None = None) -> None:
        for at, cell in enumerate(cells):
            if cell is not None and cell != "":
                self._write(at, cell, styles[at] if styles else None)
        self.row += 1

    def finish(self) -> None:
        self.sheet.autofilter(0, 0, self.row - 1, len(self.header) - 1)

    def _write(self, at: int, cell: Any, style: Any) -> None:
        kind = type(cell)
        if kind is Decimal and len(cell.as_tuple().digits) <= 15:
            cell, kind = float(cell), float
        if (kind is float and math.isfinite(cell)) or (kind is int and abs(cell) < LONGEST_NUMBER):
            self.sheet.write_number(self.row, at, cell, style)
        elif kind is bool:
            self.sheet.write_boolean(self.row, at, cell, style)
        elif kind in self.times and _is_sheet_time(cell):
            self.sheet.write_datetime(self.row, at, cell, self.times[kind])
        elif not (kind is float and math.isnan(cell)):
            self._write_text(at, cell_text(cell), style)

    def _write_text(self, at: int, text: str, style: Any) -> None:
        if len(text) > LONGEST_TEXT:
            raise InputError(
                "too_large_for_xlsx",
                f"Row {self.row:,} has a text of {len(text):,} characters, and a workbook's cell "
                f"holds {LONGEST_TEXT:,}. {USE_ANOTHER}",
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # The library would take this for its own markup, and write it unescaped.
            self.sheet.write_rich_string(self.row, at, text[0], text[1], text[2:])
        else:
            self.sheet.write_string(self.row, at, text, style)


def _is_sheet_time(cell: Any) -> bool:
    """A workbook knows no time zones, and no day before March 1900."""
    return getattr(cell, "tzinfo", None) is None and getattr(cell, "year", 2000) > 1900


def _write_rows(sheet: _Sheet, blocks: Iterator[pa.Table], about: Description) -> None:
    kinds = number_types(about.job)
    for block in blocks:
        columns, typed = [], as_numbers(block, kinds, about.job)
        for name, cells in zip(block.column_names, block.columns, strict=True):
            column = _python_cells(cells)
            if name in kinds:  # A word such as NA stays, where Parquet has a null.
                numbers = typed[name].to_pylist()
                column = [a if b is None else b for a, b in zip(column, numbers, strict=True)]
            columns.append(column)
        for row in zip(*columns, strict=True):
            sheet.add(row)
    sheet.finish()


def _python_cells(cells: pa.ChunkedArray) -> list[Any]:
    if cells.type == pa.float32():  # or its 0.1 would be 0.10000000149
        cells = cells.cast(TEXT).cast(pa.float64())
    elif pa.types.is_timestamp(cells.type):
        cells = pc.cast(cells, pa.timestamp("us", cells.type.tz), safe=False)
    return list(cells.to_pylist())


def _write_profile(book: Any, about: Description) -> None:
    clusters, profile = about.clusters(), about.profile(MOST_PROFILED)
    titles = ["cluster", "rows", "share", "what sets it apart", "typical rows", "name"]
    titles += [
        one["name"] if one["kind"] == "share" else f"{one['name']} (median)" for one in profile
    ]
    sheet = _Sheet(book, "Clusters", titles)
    sheet.sheet.set_column(3, 3, 75)
    sheet.sheet.set_column(4, 5, 30)

    def style(**parts: Any) -> Any:
        return book.add_format({"valign": "top", **{k: v for k, v in parts.items() if v}})

    shaded = {
        (kind, step): style(bg_color=color, num_format=kind == "share" and "0%")
        for kind in ("median", "share")
        for step, color in SHADES.items()
    }
    first = [
        style(),
        style(num_format="#,##0"),
        style(num_format="0.0%"),
        *[style(text_wrap=1)] * 3,
    ]
    for place, cluster in enumerate(clusters):
        apart = [one["summary"] for one in cluster["distinguishing_columns"][:MOST_NAMED_COLUMNS]]
        typical = [str(row.get("id", f"row {row['row'] + 1}")) for row in cluster["typical_rows"]]
        texts = ["\n".join(lines)[:LONGEST_TEXT] for lines in (apart, typical)]
        cells = [cluster["label"], cluster["size"], cluster["fraction"], *texts]
        cells.append(about.names[place])
        steps = [shaded[one["kind"], int(2.9 * one["standings"][place])] for one in profile]
        sheet.add([*cells, *(one["values"][place] for one in profile)], [*first, *steps])
    sheet.finish()
