"""Rows in the user's units and categories."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pcut_tables.base.cells import NESTED, is_text, is_vector
from pcut_tables.base.wording import plain_number, plain_numbers
from pcut_tables.columns.encoding import Feature, stored_ids
from pcut_tables.job.table_job import TableJob
from pcut_tables.released.rows import blank_holes


def describe_rows(
    job: TableJob, indices: np.ndarray, all_columns: bool = False, texts: Sequence[str] = ()
) -> list[dict[str, Any]]:
    """Each row's place from 0, its id, and the values that were clustered on; null if missing.

    With `all_columns` the values are all of the table's, with words as they were typed.
    """
    indices = np.asarray(indices, np.int64)
    if not len(indices):
        return []
    columns = (
        _all_cells(job, indices) if all_columns and job.has_source else _used(job, indices, texts)
    )
    ids = stored_ids(job.values, job.encoding)
    return [
        {
            "row": index,
            **({} if ids is None else {"id": ids[index].as_py()}),
            "values": {name: cells[place] for name, cells in columns.items()},
        }
        for place, index in enumerate(indices.tolist())
    ]


def _used(job: TableJob, indices: np.ndarray, texts: Sequence[str]) -> dict[str, list[Any]]:
    matrix = job.read_features(indices, job.plain_features)
    if not job.has_source:
        blank_holes(job.values, indices, matrix)
    ends = np.cumsum([feature.width for feature in job.plain_features])
    columns = {
        feature.name: _decoded(feature, matrix[:, end - feature.width : end])
        for feature, end in zip(job.plain_features, ends, strict=True)
    }
    others = {
        one.name for one in job.encoding.features if one.is_sequence or one.name not in columns
    }
    if (others := others.union(texts)) and (held := others.intersection(job.source.names)):
        typed = {
            name: _as_typed(one) for name, one in job.source.cells(indices, list(held)).items()
        }
        columns = typed | columns | typed
    return columns


def _decoded(feature: Feature, block: np.ndarray) -> list[Any]:
    if feature.categories is None:
        return plain_numbers(block if feature.role == "vector" else block[:, 0])
    if feature.separator:
        listed = np.array(feature.categories)
        return [feature.separator.join(listed[row]) for row in feature.members_of(block)]
    names, members = [*feature.categories, "(other)", None], feature.members_of(block)
    codes = np.where(members.any(axis=1), members.argmax(axis=1), -2)
    return [names[code] for code in np.where(np.isnan(block[:, 0]), -1, codes)]


def _all_cells(job: TableJob, indices: np.ndarray) -> dict[str, list[Any]]:
    table = job.source.take(indices)
    columns = dict(zip(table.column_names, map(_as_typed, table.columns), strict=True))
    for feature in job.plain_features:
        cells, typed = table[feature.name], columns[feature.name]
        is_worded = feature.numbered_words or feature.has_limits or feature.time_layout
        if feature.role == "numeric" and is_text(cells) and not is_worded:
            numbers = _decoded(feature, job.read(feature, cells))
            pairs = zip(numbers, typed, strict=True)
            columns[feature.name] = [word if number is None else number for number, word in pairs]
    return columns


def _as_typed(cells: pa.ChunkedArray) -> list[Any]:
    """As JSON can hold them."""
    if cells.type == NESTED:
        return [cell and cell["json"] for cell in cells.to_pylist()]
    if pa.types.is_temporal(cells.type) and not pa.types.is_duration(cells.type):
        cells = cells.cast(pa.string())
    if is_vector(cells.type):
        return [row and list(map(_plain, row)) for row in cells.to_pylist()]
    return list(map(_plain, cells.to_pylist()))


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return str(value) if math.isinf(value) else plain_number(value)
    if value is None or isinstance(value, int | str):
        return None if value == "" else value
    return cell_text(value)


def cell_text(value: Any) -> str:
    """A value for which neither JSON nor a spreadsheet has a type."""
    if isinstance(value, list | dict):
        return json.dumps(value, default=cell_text, ensure_ascii=False)
    if isinstance(value, bytes):
        text = value.decode(errors="replace")
        return value.hex() if "\ufffd" in text or not text.isprintable() else text
    return str(value)
