"""Read delimited text row by row: slower than Arrow, but able to mend a line or to name it."""

import re

import pyarrow as pa

from pcut.errors import InputError, Notice
from pcut_tables.base.wording import count
from pcut_tables.columns.numbers import looks_numeric
from pcut_tables.read.sheets.dialect import COMMENT, split_rows, unclosed_quote
from pcut_tables.read.sheets.layout import Layout
from pcut_tables.read.sheets.trimming import MOST_FOOTER_ROWS, footer_notice

BATCH_CELLS = 2**18


def read_irregular(
    text: bytes, first_line: int, width: int, delimiter: str, layout: Layout
) -> list[pa.ChunkedArray]:
    """Copes with comments, padding, notes and line breaks in cells. Adds to the notices."""
    batches, cells, n_rows, previous = [], [], 0, first_line - 1
    notes: list[str] = []
    ragged, n_comments = None, 0
    for line, row in split_rows(text, delimiter, first_line):
        if line > previous + 1 and width > 1 and _swallows_rows(row, width, delimiter):
            raise unclosed_quote(previous + 1)
        previous = line
        if (
            row
            and row[0].startswith("#")
            and COMMENT.match(row[0])
            and (len(row) != width or delimiter == " ")
        ):
            n_comments += 1
            continue
        if len(row) != width:
            content = [cell for cell in row if cell.strip()]
            if content and (len(row) < _n_named(layout, width) or "".join(row[width:]).strip()):
                ragged = ragged or _ragged(n_rows + 1, line, len(row), width)
                notes.append(delimiter.join(row))
                if len(notes) > MOST_FOOTER_ROWS or not _is_note(content, delimiter):
                    raise ragged
                continue
            row = (row + [""] * width)[:width]
        if ragged and any(row):
            raise ragged  # more data follows, so that was no footnote
        cells += row
        n_rows += 1
        if len(cells) >= max(BATCH_CELLS, 500 * width):
            batches.append([pa.array(cells[at::width], pa.string()) for at in range(width)])
            cells = []
    batches.append([pa.array(cells[at::width], pa.string()) for at in range(width)])
    layout.notices += map(footer_notice, notes)
    if n_comments:
        detail = f"Skipped {count(n_comments, 'comment line')} among the data."
        layout.notices.append(Notice("rows_skipped", detail))
    return [pa.chunked_array(chunks) for chunks in zip(*batches, strict=True)]


def _n_named(layout: Layout, width: int) -> int:
    """A row may stop short of the columns that only a trailing delimiter made."""
    header = layout.header or []
    return max((at + 1 for at, name in enumerate(header) if name), default=width)


def _swallows_rows(row: list[str], width: int, delimiter: str) -> bool:
    """Whether the later lines of a quoted cell look like whole rows of their own."""
    later = [line for cell in row for line in cell.split("\n")[1:] if line]
    whole = [line for line in later if line.count(delimiter) == width - 1]
    has_digits = all(re.search(r"\d", line) for line in whole)
    return len(whole) >= max(len(later) - 1, 1) and has_digits


def _is_note(content: list[str], delimiter: str) -> bool:
    text = delimiter.join(content)
    return (
        (" " in text.strip() or text.isalpha())
        and (len(content) == 1 or not looks_numeric(content).any())
        and any(map(str.isalpha, text))
    )


def _ragged(row: int, line: int, n_cells: int, width: int) -> InputError:
    return InputError(
        "ragged_rows",
        f"Row {row:,} (line {line:,}) has {count(n_cells, 'value')}, but the table has "
        f"{count(width, 'column')}: column {min(n_cells, width) + 1} is "
        f"{'missing' if n_cells < width else 'one too many'}. Leave a missing value empty, and "
        "quote any that holds the delimiter.",
    )
