"""Columns that say which sample or batch a row is from. They are no features."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError, Notice
from pcut.interface import MOST_BATCHES, NO_VALUE, Batches, known_batches
from pcut.slots import Values
from pcut_tables.base.cells import TEXT
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import count, name_all, name_rows, quote
from pcut_tables.columns.column import Column

SAMPLE_NAME = re.compile(
    r"(?i)(?:sample|batch|replicate|donor)(?:[ _.-]?(?:id|name|no|number))?(?:_\d)?|orig\.ident"
)
LEAST_ROWS = 10  # in the average sample: fewer, and the column is more like an id


def groups_of(cells: pa.ChunkedArray, name: str) -> Batches:
    """A column's values as text, in their natural order. Rows that have none come last."""
    if pa.types.is_nested(cells.type):
        detail = f"Column {quote(name)} holds nested values, so rows cannot be grouped by it."
        raise InputError("unusable_column", detail)
    text = pc.utf8_trim_whitespace(cells.cast(TEXT))
    # "None" and "NA" may well be a treatment and a region.
    is_empty = pc.is_in(text, pa.array(["", "nan", "NaN"], TEXT))
    coded = (
        pc.if_else(is_empty, None, text).fill_null(NO_VALUE).combine_chunks().dictionary_encode()
    )
    return Batches.of(coded.dictionary.to_pylist(), coded.indices.to_numpy(), name)


def is_constant_within(values: np.ndarray, groups: Batches) -> bool:
    one_row = np.zeros(len(groups.names), np.int64)
    one_row[groups.codes] = np.arange(len(values))
    return all(  # A few rows settle it for most columns.
        np.array_equal(values[rows], values[one_row[groups.codes[rows]]], equal_nan=True)
        for rows in (slice(100), slice(None))
    )


def set_samples_aside(table: Table, columns: list[Column], settings: Settings) -> None:
    """Those named like a sample, and whatever is the same throughout each sample or batch, such as
    its condition. As features, they would split every cluster."""
    asked = table.find_all([*(settings.columns or []), *(settings.categorical or [])], "columns")
    free = [at for at, one in enumerate(columns) if one.features is not None and at not in asked]
    aside = set()
    for at, column in enumerate(columns):
        is_named = SAMPLE_NAME.fullmatch(column.name) and at not in asked
        if (is_named or column.role == "batch") and not pa.types.is_nested(table.columns[at].type):
            if not 1 < len(pc.unique(table.columns[at])) <= table.n_rows // LEAST_ROWS:
                continue
            groups = groups_of(table.columns[at], column.name)
            for other in free:
                features = columns[other].features
                assert features is not None
                if is_constant_within(features, groups) and (features != features[0]).any():
                    aside.add(other)
    n_usable = sum(one.features is not None or one.is_embedded for one in columns)
    for at in aside if len(aside) < n_usable else []:
        columns[at] = Column(columns[at].name, "sample")


def read_batches(
    table: Table, columns: list[Column], settings: Settings
) -> tuple[Batches | None, list[Notice]]:
    if settings.batch_column is None:
        return None, []
    at = table.find(settings.batch_column, "batch_column")
    batches, name = groups_of(table.columns[at], table.names[at]), quote(table.names[at])
    if len(batches.names) == 1:
        detail = f"batch_column has no effect, since column {name} has only one value."
        return None, [Notice("setting_ignored", detail)]
    columns[at].actions.append(f"differences between its {len(batches.names):,} values taken out")
    if batches.names[-1] != NO_VALUE:
        return batches, []
    rows = np.flatnonzero(batches.codes == len(batches.names) - 1)
    detail = f"Column {name} is empty in {name_rows(rows)}. Those rows count as one more batch."
    return batches, [Notice("batch_missing", detail)]


def new_batches(table: Table, values: Values) -> tuple[Batches | None, list[Notice]]:
    """Of rows to be labelled by a job that was corrected."""
    if (known := known_batches(values)) is None or known.column is None:
        return None, []
    matches, name = table.matches(known.column), quote(known.column)
    how = "A new batch is fitted on its own rows, so send many of them together."
    if not matches:
        summary = f"The rows lack column {name}, so they were corrected as one new batch."
        return None, [Notice.warning("batch_missing", summary, how)]
    batches = groups_of(table.columns[matches[0]], known.column)
    if not (new := sorted(set(batches.names) - set(known.names))):
        return batches, []
    if len(new) > MOST_BATCHES:
        detail = (
            f"Column {name} has {len(new):,} new batches. Send at most {MOST_BATCHES:,} at once."
        )
        raise InputError("too_many_batches", detail)
    summary = f"Column {name} has {count(len(new), 'value')} that the job lacks: {name_all(new)}."
    return batches, [Notice.note("new_batch", summary, how)]
