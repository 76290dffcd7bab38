"""The columns that say how many observations each row stands for."""

import numpy as np

from pcut.errors import InputError, Notice
from pcut.interface import whole_weights
from pcut_tables.base.cells import is_number, is_text
from pcut_tables.base.table import Table
from pcut_tables.base.wording import quote
from pcut_tables.columns.column import Reading, numeric_column


def read_weights(table: Table, reading: Reading) -> tuple[np.ndarray | None, list[Notice]]:
    if reading.settings.weight_column is None:
        return None, []
    position = table.find(reading.settings.weight_column, "weight_column")
    cells, name = table.columns[position], f"Column {quote(table.names[position])}"
    if not (is_number(cells.type) or is_text(cells)):
        raise InputError("invalid_weights", f"{name} holds no numbers, so it gives no weights.")
    values = numeric_column(name, cells, reading).features
    assert values is not None
    return whole_weights(values[:, 0], name)


def read_drawn(table: Table) -> np.ndarray | None:
    """If the table is a sample: how many rows of the whole each of its own stands for."""
    marked = [table.columns[at] for at, role in table.aside.items() if role == "stands_for"]
    if not marked:
        return None
    drawn = marked[0].to_numpy()
    if drawn.dtype.kind != "i" or drawn.min() < 1 or drawn.sum(dtype=float) > 2**53:
        detail = "The table is marked as a sample, but not every row stands for 1 or more rows."
        raise InputError("invalid_weights", detail)
    return np.asarray(drawn, np.int64)
