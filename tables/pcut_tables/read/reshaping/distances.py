"""A table of distances, for metric=precomputed."""

from dataclasses import replace

import numpy as np

from pcut.errors import InputError
from pcut.interface import sparse_distances
from pcut_tables.base.cells import is_number, is_text
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Matrix, Table
from pcut_tables.base.wording import quote
from pcut_tables.columns.column import Reading, numeric_column, report_strays
from pcut_tables.columns.decimal_mark import guess_decimal_mark
from pcut_tables.columns.encoding import as_ids
from pcut_tables.columns.roles import named_as_id
from pcut_tables.read.formats.sparse import with_places


def as_distances(table: Table, settings: Settings) -> Table:
    """The distances become its matrix. The rows' names, labels and weights stay columns."""
    others, matrix = split_square(table, settings, table.n_rows)
    header = [table.names[at] for at in others]
    rest = Table(table.format, [table.columns[at] for at in others], header, table.notices)
    rest.index = [0] if others[:1] == [0] and not _set_apart(table, settings) & {0} else []
    rest.aside = dict.fromkeys(range(len(others)), "excluded")
    rest = rest if others else with_places(rest, table.n_rows)
    rest = replace(rest, labels=table.labels, delimiter=table.delimiter, is_whole=False)
    rest.matrix = Matrix("distances", matrix)
    return rest


def split_square(table: Table, settings: Settings, width: int) -> tuple[list[int], np.ndarray]:
    """The places of the columns about the rows, and the others as numbers: `width`, if all is well.

    Columns that are named after the rows are put in the rows' order.
    """
    if table.matrix is not None:
        raise sparse_distances()
    others = _set_apart(table, settings) | set(table.index)
    if len(table.columns) - len(others) == width + 1 or named_as_id(table.names[0]):
        others.add(0)
    places = [at for at in range(len(table.columns)) if at not in others]
    if 0 in others and len(places) == table.n_rows and (is_text(table.columns[0])):
        by_name = {table.names[at]: at for at in places}
        names = as_ids(table.columns[0]).to_pylist()
        places = [by_name[name] for name in names] if by_name.keys() == set(names) else places
    reading = Reading(settings, settings.decimal or guess_decimal_mark(table)[0], True)
    matrix = np.empty((table.n_rows, len(places)), order="F")
    for values, at in zip(matrix.T, places, strict=True):
        values[:] = numbers_in(table, at, reading)
    return sorted(others), matrix


def numbers_in(table: Table, at: int, reading: Reading) -> np.ndarray:
    """NaN where a cell is empty. A word is refused."""
    name, cells = table.names[at], table.columns[at]
    if cells.null_count == len(cells):
        return np.full(len(cells), np.nan)
    if not (is_text(cells) or is_number(cells.type) or cells.type == "bool"):
        raise InputError("unusable_column", f"Column {quote(name)} must hold numbers.")
    column = numeric_column(name, cells, reading)
    report_strays(column, cells, reading)
    assert column.features is not None
    return column.features[:, 0].astype(float)


def _set_apart(table: Table, settings: Settings) -> set[int]:
    apart = table.find_all(settings.exclude, "exclude")
    for setting in ("id_column", "label_column", "weight_column"):
        if (name := getattr(settings, setting)) is not None:
            apart.add(table.find(name, setting))
    return apart
