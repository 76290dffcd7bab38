"""Turn batches of JSON rows or records into columns."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import pyarrow as pa

from pcut.errors import InputError, Notice
from pcut_tables.base.cells import from_python, join
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.table import Table
from pcut_tables.base.wording import count
from pcut_tables.columns.numbers import looks_numeric

SHAPES: dict[type, str] = {list: "a list", dict: "a record"}


def read_rows(batches: Iterable[list[Any]], header: bool | None, limits: ReadLimits) -> Table:
    """Every item is a list, or every one a record, or every one a single value."""
    parts: dict[Any, list[pa.ChunkedArray]] = {}
    table, first, n_rows = Table("json", []), None, 0
    for batch in filter(None, batches):
        if not n_rows:
            first = batch[0]
            if isinstance(first, list) and (_is_header(batch) if header is None else header):
                table.header, batch = first, batch[1:]
                # No remedy: as data, words above numbers would be refused.
                summary = "The first row was read as column names."
                notice = Notice.warning(
                    "header_guessed", summary, "If it is data, set header=false."
                )
                table.notices += [notice] if header is None else []
        _check_shapes(batch, first, n_rows)
        columns: Iterable[tuple[Any, Sequence[Any]]]
        if isinstance(first, dict):
            names = dict.fromkeys(chain(parts, chain.from_iterable(batch)))
            limits.check_shape(n_rows + len(batch), len(names))
            columns = ((name, [record.get(name) for record in batch]) for name in names)
        elif isinstance(first, list):
            limits.check_shape(n_rows + len(batch), len(first))
            columns = enumerate(zip(*batch, strict=True))
        else:
            columns = [(0, batch)]
        for name, values in columns:
            if name not in parts:
                parts[name] = [pa.chunked_array([pa.nulls(n_rows)])] if n_rows else []
            parts[name].append(from_python(values))
        n_rows += len(batch)
    if isinstance(first, dict):
        table.header = list(parts)
    table.columns = [join(column) if len(column) > 1 else column[0] for column in parts.values()]
    return table


def _is_header(rows: list[Any]) -> bool:
    """Whether the first row is all words, above a row that has numbers."""
    return (
        len(rows) > 1
        and isinstance(rows[1], list)
        and all(isinstance(cell, str) for cell in rows[0])
        and any(type(cell) in (int, float) for cell in rows[1])
        and not looks_numeric(rows[0]).any()
    )


def _check_shapes(batch: list[Any], first: Any, n_before: int) -> None:
    shape = SHAPES.get(type(first), "a single value")
    if {SHAPES.get(kind, "a single value") for kind in set(map(type, batch))} - {shape}:
        row = next(
            at for at, item in enumerate(batch) if SHAPES.get(type(item), "a single value") != shape
        )
        raise InputError(
            "ragged_rows",
            f"Row {n_before + row + 1:,} is not {shape}, as row 1 is. Give all one form.",
        )
    if isinstance(first, list) and set(map(len, batch)) - {len(first)}:
        row = next(at for at, item in enumerate(batch) if len(item) != len(first))
        length = len(batch[row])
        raise InputError(
            "ragged_rows",
            f"Row {n_before + row + 1:,} has {count(length, 'value')}, but the first row has "
            f"{len(first):,}: column {min(length, len(first)) + 1} is "
            f"{'missing' if length < len(first) else 'one too many'}. "
            "Make all rows equally long, with null for a missing value.",
        )
