"""Take from a text file or a sheet the rows and columns that are not part of its table."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import Notice
from pcut_tables.base.cells import PADDING, is_text, mask
from pcut_tables.base.table import Table, distinct_names
from pcut_tables.base.wording import count, quote
from pcut_tables.columns.numbers import FLAGS
from pcut_tables.read.sheets.layout import Layout

TOTAL = re.compile(r"(?i)(?:grand )?(?:totals?|totale|totaal|sum|summe|gesamt|average|mean):?")
MOST_FOOTER_ROWS = 10
DIMENSIONS = re.compile(r"[\w,]+\\\w+")  # Eurostat's unit,geo\time, above each row's key


def trim_table(
    format: str, columns: list[pa.ChunkedArray], layout: Layout, delimiter: str | None = None
) -> Table:
    header, notices = layout.header, list(layout.notices)
    names = ((header or []) + [""] * len(columns))[: len(columns)]
    kept = [at for at, cells in enumerate(columns) if names[at] or not _is_empty(cells)]
    columns, names = [columns[at] for at in kept], [names[at] for at in kept]
    if not columns:
        return Table(format, [])

    empty = _rows_where(columns, [""] * len(columns))
    filled = np.setdiff1d(np.arange(len(columns[0])), empty, assume_unique=True)
    end = int(filled[-1]) + 1 if len(filled) else 0
    if len(columns) == 1:
        empty = empty[:0]  # here an empty line is how a missing value is written
    repeats = _rows_where(columns, names) if header and len(columns) > 1 else empty[:0]
    for rows, what in ((empty[empty < end], "empty row"), (repeats, "repeated header")):
        if len(rows):
            detail = (
                f"Skipped {count(len(rows), what)}, the first after row {rows[0]:,}. "
                "A skipped row gets no label."
            )
            notices.append(Notice("rows_skipped", detail))
    columns = [cells[:end] for cells in columns]
    if len(dropped := np.concatenate([empty[empty < end], repeats])):
        keep = pa.array(~np.isin(np.arange(end), dropped))
        columns = [cells.filter(keep) for cells in columns]

    for _ in range(MOST_FOOTER_ROWS):
        if len(columns[0]) < 3 or (footer := _footer(columns)) is None:
            break
        notices.append(footer_notice(footer))
        columns = [cells[:-1] for cells in columns]
    # pandas and R leave the column of row names without a name of its own.
    row_names = header and not names[0] and all(names[1:]) and len(columns) > 1
    index = [0] if row_names and len(pc.unique(columns[0])) > len(columns[0]) / 10 else []
    index = [0] if DIMENSIONS.fullmatch(names[0]) and len(columns) > 1 else index
    table = Table(format, columns, names if header else None, notices, index, delimiter)
    if header and len(typed := layout.typed_header or []) == len(header) > kept[-1]:
        table.typed_header = [typed[at] for at in kept]
    table.aside = {place: "annotation" for place, at in enumerate(kept) if at in layout.aside}
    table.aside |= dict.fromkeys(_flag_columns(columns, names), "annotation")
    if layout.other_names is not None:
        others = dict(enumerate(layout.other_names))
        others_kept = distinct_names([others.get(at, "") for at in kept])
        table.aliases = {name.casefold(): place for place, name in enumerate(others_kept)}
    return table


def _flag_columns(columns: list[pa.ChunkedArray], names: list[str]) -> list[int]:
    """In Eurostat's sheets, a column without a name follows each period's, and holds its flags."""
    return [
        at
        for at in range(1, len(columns))
        if not names[at] and names[at - 1][:4].isdecimal() and is_text(columns[at])
        if pc.all(pc.match_substring_regex(columns[at], f"^{FLAGS}$")).as_py()
    ]


def footer_notice(text: str) -> Notice:
    detail = f"Skipped {quote(text)} below the data, as a total or a note. It gets no label."
    return Notice("rows_skipped", detail)


def _equals(cells: pa.ChunkedArray, text: str) -> np.ndarray:
    if is_text(cells):
        return mask(pc.equal(pc.utf8_trim(cells, PADDING).fill_null(""), text))
    return mask(cells.is_null()) & (text == "")


def _is_empty(cells: pa.ChunkedArray) -> bool:
    return bool(_equals(cells[:1], "").all() and _equals(cells, "").all())


def _rows_where(columns: list[pa.ChunkedArray], texts: list[str]) -> np.ndarray:
    """The rows that read just so. The first column rules out nearly all."""
    rows = np.flatnonzero(_equals(columns[0], texts[0]))
    for cells, text in zip(columns[1:], texts[1:], strict=True):
        if not len(rows):
            break
        rows = rows[_equals(cells.take(rows), text)]
    return rows


def _footer(columns: list[pa.ChunkedArray]) -> str | None:
    """The last row's text, if that row is a total or a note."""
    last = [cells[-1].as_py() for cells in columns]
    filled = {
        at: text for at, cell in enumerate(last) if cell is not None and (text := str(cell).strip())
    }
    for at, text in list(filled.items())[:3]:
        if TOTAL.fullmatch(text) and _equals(columns[at], text).sum() == 1:
            return text
    note = filled.get(0, "")
    if len(filled) == 1 and len(columns) > 1 and (len(note.split()) > 3 or ": " in note):
        return note
    return None
