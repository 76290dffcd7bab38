"""Columns whose use depends on what else the table holds."""

import numpy as np
import pyarrow as pa

from pcut.errors import Notice, Remedy
from pcut.interface import row_hashes
from pcut_tables.base.cells import as_text, is_text, spread_sample
from pcut_tables.base.table import Table
from pcut_tables.base.wording import count, quote
from pcut_tables.columns import times
from pcut_tables.columns.categories import many_categories
from pcut_tables.columns.column import Column, Reading, coded_column, numeric_column, time_column

MOST_POOLED = 0.2  # the share of a column's rows that may lose their category
MOST_JUDGED_ROWS, MOST_JUDGED_COLUMNS = 5000, 200


def use_many_categories(table: Table, columns: list[Column], reading: Reading) -> None:
    """Two or more columns of many words can be placed by which words occur together."""
    found = {}
    for at, (column, cells) in enumerate(zip(columns, table.columns, strict=True)):
        is_pooled = column.has_indicators and len(column.strays) > MOST_POOLED * table.n_rows
        if is_pooled or (column.role == "text" and not column.is_embedded and is_text(cells)):
            text = as_text(cells, reading.settings.missing_values)
            if categories := many_categories(reading.counted(text)):
                found[at] = text, categories
    for at, (text, categories) in found.items() if len(found) > 1 else []:
        columns[at] = column = coded_column(columns[at].name, text, categories)
        column.actions.append(f"read as {len(categories):,} categories")
        if len(column.strays):
            column.actions.append(f"rarer ones ignored in {count(len(column.strays), 'row')}")


def use_telling_times(table: Table, columns: list[Column], reading: Reading) -> None:
    blocks = [column.features for column in columns if column.features is not None]
    if not blocks or sum(block.shape[1] for block in blocks) > MOST_JUDGED_COLUMNS:
        return
    for at, (column, cells) in enumerate(zip(columns, table.columns, strict=True)):
        if column.role != "date" or at in table.aside:
            continue
        layout = times.time_layout(spread_sample(cells, MOST_JUDGED_ROWS))
        read = (
            time_column(column.name, cells, layout)
            if layout
            else _epoch_column(column.name, cells, reading)
        )
        if read is None:
            continue
        assert read.features is not None
        is_counted = True if reading.weights is None else reading.weights > 0
        rows = np.flatnonzero(~np.isnan(read.features[:, 0]) & is_counted)
        rows = rows[np.argsort(row_hashes(read.features[rows]))[:MOST_JUDGED_ROWS]]
        values = read.features[rows, 0].astype(float)
        periods = (values // 2).astype(int) if layout == "clock" else times.bursts(values)
        if periods is None or not len(periods):
            continue
        if times.explains_others(periods, np.hstack([block[rows] for block in blocks])):
            summary = f"Column {quote(column.name)} was used, as the other columns change with it."
            advice, remedy = "To prevent this, name it in exclude.", Remedy.leave_out([column.name])
            read.notices.append(Notice.warning("time_used", summary, advice, remedy))
            columns[at] = read


def _epoch_column(name: str, cells: pa.ChunkedArray, reading: Reading) -> Column | None:
    """Unix time, or a spreadsheet's days. Digits such as 20240131 would jump at a month's end."""
    if pa.types.is_temporal(cells.type):
        return None
    column = numeric_column(name, cells, reading)
    assert column.features is not None
    return (
        None if len(column.strays) or 1e7 < np.fmin.reduce(column.features[:, 0]) < 1e8 else column
    )
