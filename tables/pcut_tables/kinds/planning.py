"""The plan for each kind of input, and what the job keeps of a matrix."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from pcut.inputs.distances import distance_items
from pcut.inputs.matrix import matrix_items, stored_rows
from pcut.inputs.texts import text_items
from pcut.pipeline.embedded_plan import Side, plan_embedded
from pcut.pipeline.network_plan import plan_network
from pcut.pipeline.plan import Plan, Value, make_plan
from pcut_tables.columns.features import Features
from pcut_tables.settings import Settings
from pcut_tables.table import Matrix

MATRIX = "table/matrix"


def plan_for(features: Features, settings: Settings) -> Plan:
    options, encoding, matrix = settings.options(), features.encoding, features.attached
    known, weights = features.known, features.weights
    side = Side(features.matrix, encoding.indicators(), encoding.feature_names())
    if features.texts is not None:
        beside = side if side.features.size else None
        return plan_embedded(text_items(features.texts), options, known, weights, beside)
    if matrix is None:
        return make_plan(side.features, options, known, side.indicators, side.names, weights)
    if matrix.kind == "edges":
        by_name = None if features.ids is None else pc.sort_indices(features.ids.cast("string"))
        order = None if by_name is None else by_name.to_numpy().astype(np.int64)
        return plan_network(matrix.rows, options, known, order)
    if matrix.kind == "distances":
        return plan_embedded(distance_items(matrix.rows), options, known, weights)
    items = matrix_items(matrix.rows, options, matrix.kind == "cells", matrix.chosen(settings))
    if side.features.size:  # It only describes the clusters of other features.
        plan = make_plan(side.features, options, known, side.indicators, side.names, weights)
    else:
        plan = plan_embedded(items, options, known, weights)
    head = {"kind": matrix.kind, "names": matrix.names}
    return replace(plan, values=plan.values | items.values | {MATRIX: head})


def stored_matrix(values: Mapping[str, Value], rows: np.ndarray) -> Matrix | None:
    """Some rows of a job's sparse matrix, if it has one."""
    if MATRIX not in values:
        return None
    head = values[MATRIX]
    assert isinstance(head, dict)
    return Matrix(head["kind"], stored_rows(values, rows), head["names"])
