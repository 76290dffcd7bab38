"""The plan for each kind of input, and what the job keeps of a matrix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from pcut.interface import (
    SPARSE_BLOCK,
    Distances,
    Edges,
    Input,
    Plan,
    Rows,
    SparseRows,
    Texts,
    WithColumns,
    make_plan,
    stored_rows,
)
from pcut.slots import Value
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import INSTRUMENT_FORMATS, Matrix
from pcut_tables.columns.features import Features

MATRIX = "table/matrix"


def plan_for(features: Features, settings: Settings, data: Input | None = None) -> Plan:
    options, matrix = settings.options(), features.attached
    data = data or _as_input(features, settings)
    plan = make_plan(
        data, options, features.known, features.weights, features.batches, features.drawn
    )
    if matrix is None or matrix.kind in ("edges", "distances"):
        return plan
    head = {"kind": matrix.kind, "names": matrix.names, "variable": matrix.variable}
    values = plan.values | {MATRIX: head}
    if isinstance(data, Rows):  # The matrix is kept to describe the clusters of other features.
        values |= _sparse_rows(matrix, settings).items(options).values
    return replace(plan, values=values)


def as_rows(features: Features) -> Rows:
    encoding, is_measured = features.encoding, features.format in INSTRUMENT_FORMATS
    names, emphasis = encoding.feature_names(), encoding.emphasis()
    indicators = encoding.indicators()
    return Rows(features.matrix, indicators, names, is_measured, emphasis, features.series)


def _as_input(features: Features, settings: Settings) -> Input:
    encoding, matrix, rows = features.encoding, features.attached, as_rows(features)
    if features.texts is not None:
        texts = Texts(features.texts, weights=encoding.text_weights())
        if not rows.matrix.size:
            return texts
        of_texts = max(one.weight for one in encoding.features if one.role == "text")
        of_others = [one.weight for one in encoding.features if one.width]
        return WithColumns(texts, rows, float(np.sqrt(np.mean(np.square(of_others)))) / of_texts)
    if matrix is None:
        return rows
    if matrix.kind == "edges":
        by_name = None if features.ids is None else pc.sort_indices(features.ids.cast("string"))
        return Edges(matrix.rows, None if by_name is None else by_name.to_numpy().astype(np.int64))
    if matrix.kind == "distances":
        return Distances(matrix.rows)
    return rows if rows.matrix.size else _sparse_rows(matrix, settings)


def _sparse_rows(matrix: Matrix, settings: Settings) -> SparseRows:
    excluded = np.isin(matrix.names or [], settings.exclude or [])
    of_cells, of_peaks = matrix.kind == "cells", matrix.kind == "peaks"
    return SparseRows(matrix.rows, of_cells, matrix.chosen(settings), excluded, of_peaks)


def matrix_head(values: Mapping[str, Value]) -> dict[str, Any]:
    """Of a job's sparse matrix, with its `width`. A model keeps that, and none of the rows."""
    head = values[MATRIX]
    assert isinstance(head, dict)
    return head if "width" in head else head | {"width": SPARSE_BLOCK.read(values, 0).width}


def stored_matrix(values: Mapping[str, Value], rows: np.ndarray) -> Matrix | None:
    """Some rows of a job's sparse matrix, if it has one."""
    if MATRIX not in values:
        return None
    head = values[MATRIX]
    assert isinstance(head, dict)
    return Matrix(head["kind"], stored_rows(values, rows), head["names"], head.get("variable"))
