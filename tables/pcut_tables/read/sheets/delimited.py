"""CSV, TSV and whitespace-separated text. Every cell is read as text, so that 007 stays 007."""

import csv
import re
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from pcut.errors import InputError, Notice, Remedy
from pcut_tables.base.limits import BYTES_PER_CELL, ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import count
from pcut_tables.columns.numbers import looks_numeric
from pcut_tables.read.sheets.dialect import (
    COMMENT,
    DELIMITERS,
    guess_delimiter,
    split_rows,
    usual_width,
)
from pcut_tables.read.sheets.head import N_HEAD_ROWS
from pcut_tables.read.sheets.irregular import read_irregular
from pcut_tables.read.sheets.layout import Layout, find_layout
from pcut_tables.read.sheets.lines import is_list_of_names, is_prose, read_lines
from pcut_tables.read.sheets.trimming import MOST_FOOTER_ROWS, trim_table

EXCEL_SEPARATOR = re.compile(rb'"?sep=([\t -~])"?[,;\t]*\n', re.IGNORECASE)
HEAD_BYTES = 2**16  # wide rows tell as much in fewer lines
LEAST_HEAD_LINES = 12


def read_delimited(text: bytes, settings: Settings, limits: ReadLimits) -> Table:
    delimiter, n_skipped = settings.delimiter, settings.skip_rows or 0
    if (stated := EXCEL_SEPARATOR.match(text)) and stated[1] != b'"':
        delimiter, n_skipped = delimiter or stated[1].decode(), max(n_skipped, 1)
    start = _skip_lines(text, 0, n_skipped)
    head = text[start : _end_of_head(text, start)]
    _check_head(head, limits)
    may_be_lines = delimiter is None and settings.input == "rows"
    if may_be_lines and (is_prose(head, settings.text_columns) or is_list_of_names(head)):
        return read_lines(text[start:], settings, limits)
    delimiter = delimiter or guess_delimiter(head)
    ends, rows = (
        zip(*islice(split_rows(head, delimiter), N_HEAD_ROWS), strict=True) if head else ((), ())
    )
    width = usual_width(list(rows))
    limits.check_shape(0, width)
    layout = _find_layout(list(rows), width, delimiter, settings)

    if width == 1 and settings.delimiter is None and re.search(rb"\n[-\d.]+,\d", head):
        summary = "The file was read as one column with decimal commas."
        advice = "If it has two, set delimiter."
        remedy = Remedy("Choose the separator", {"delimiter": None})
        layout.notices.append(Notice.warning("delimiter_guessed", summary, advice, remedy))

    if layout.typed_header in rows and delimiter != " ":  # Splitting dropped any leading spaces.
        line = head.split(b"\n")[ends[rows.index(layout.typed_header)] - 1].decode(errors="replace")
        typed = next(csv.reader([line], delimiter=delimiter), [])
        if [name.lstrip(" ") for name in typed] == layout.typed_header:
            layout.typed_header = typed

    n_above = ends[layout.start - 1] if layout.start else 0
    start = _skip_lines(text, start, n_above)
    n_lines = text.count(b"\n", start) + (not text.endswith(b"\n"))
    # A blank line is no row, and nor is a line break in a cell, so allow for some of each.
    is_exact = b"\n\n" not in text and b'"' not in text
    limits.check_shape(
        n_lines - MOST_FOOTER_ROWS if is_exact else n_lines // 10 - N_HEAD_ROWS, width
    )
    limits.check_memory(len(text) + BYTES_PER_CELL * n_lines * width)
    columns = _read_regular(text, start, width, delimiter, n_lines, len(head) // max(len(rows), 1))
    if columns is None:
        columns = read_irregular(text[start:], n_skipped + n_above + 1, width, delimiter, layout)
    return trim_table("csv", columns, layout, delimiter)


def _check_head(head: bytes, limits: ReadLimits) -> None:
    """Splitting a line costs many times its size, so one with far too many cells stays unsplit."""
    n_marks = max(head.count(mark.encode()) for mark in DELIMITERS)
    if n_marks > 1_000_000:
        limits.check_shape(0, n_marks // (LEAST_HEAD_LINES * 40))  # a padded cell has many spaces
        limits.check_memory(60 * n_marks)


def _skip_lines(text: bytes, position: int, n_lines: int) -> int:
    for _ in range(n_lines):
        position = text.find(b"\n", position) + 1
        if not position:
            return len(text)
    return position


def _end_of_head(text: bytes, start: int) -> int:
    end = _skip_lines(text, start, LEAST_HEAD_LINES)
    within_budget = text.rfind(b"\n", start, start + HEAD_BYTES) + 1
    if len(text) <= start + HEAD_BYTES:
        within_budget = len(text)
    return max(end, min(within_budget, _skip_lines(text, start, N_HEAD_ROWS)))


def _find_layout(rows: list[list[str]], width: int, delimiter: str, settings: Settings) -> Layout:
    n_comments = next(
        (at for at, row in enumerate(rows) if any(row) and not COMMENT.match(row[0])), len(rows)
    )
    last = rows[n_comments - 1] if n_comments else []
    if last[:1] == ["#"] and len(last) == width and delimiter != " ":
        n_comments, last = n_comments - 1, []  # a column called #
    layout = find_layout([[]] * n_comments + rows[n_comments:], width, settings)
    if layout.header is None and last and settings.header is None:
        # numpy writes its header as a comment.
        names = [last[0].lstrip("# "), *last[1:]][delimiter == " " :]
        if len(names) == width and not looks_numeric(names).any():
            layout.header = names
    if (header := layout.header) is None:
        return layout
    while len(header) > width and not header[-1]:
        header.pop()
    data = [row for row in rows[layout.start :] if len(row) == width]
    if len(header) == width - 1 and any(row[-1].strip() for row in data) and _has_row_names(data):
        header.insert(0, "")
    if len(header) > width or any(cell.strip() for row in data for cell in row[len(header) :]):
        raise InputError(
            "ragged_rows",
            f"The header names {count(len(header), 'column')}, but row 1 and most others have "
            f"{width:,}. Mend the header, or set delimiter, skip_rows or header.",
        )
    return layout


def _has_row_names(rows: list[list[str]]) -> bool:
    """R writes each row's name first, and no header above those."""
    names = [row[0] for row in rows]
    measured = any(not name.isdigit() for name in names) and looks_numeric(names).all()
    return len(set(names)) == len(names) and not measured


def _read_regular(
    text: bytes, start: int, width: int, delimiter: str, n_lines: int, line_bytes: int
) -> list[pa.ChunkedArray] | None:
    """The quick way, or None if some line needs a closer look."""
    odd = [b"\n#"] + ([b"  ", b"\t", b"\n ", b" \n"] if delimiter == " " else [])
    quoted = text.find(b'"', start) >= 0
    if quoted and delimiter != " ":
        odd.append(b' "')
    if any(text.find(mark, max(start - 1, 0)) >= 0 for mark in odd):
        return None
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text).slice(start)),
            pyarrow.csv.ReadOptions(
                column_names=names, block_size=min(max(2**22, 2000 * line_bytes), 2**27)
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=quoted
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns) if table.num_rows == n_lines else None
