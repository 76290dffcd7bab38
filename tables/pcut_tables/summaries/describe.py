"""Rows and clusters in the user's units and categories."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pcut.job.plan import Value
from pcut.job.problem import Problem
from pcut.readout.result import Candidate, Result
from pcut.space.preparation import MOST_DOUBLE_CELLS
from pcut_tables.stored import CENTER, HOLES, Encoding, Feature, stored_ids
from pcut_tables.summaries.contrast import Contrast
from pcut_tables.wording import plain_number

N_TYPICAL_ROWS = 3
MOST_SAMPLED_ROWS = 2000  # of one cluster
MOST_SAMPLED_CELLS = 4_000_000
# Each cluster is compared with the whole sample, so with many clusters each gives fewer rows.
MOST_COMPARED_ROWS = 40_000


def describe_rows(
    values: Mapping[str, Value], indices: np.ndarray, result: Result | None = None
) -> list[dict[str, Any]]:
    """Each row's place from 0, its id, and the values that were clustered on; null if missing."""
    encoding = Encoding.of(values)
    indices = np.asarray(indices, np.int64)
    if not len(indices):
        return []
    rows = _rounded_rows(values, result or Result(values), indices)
    if encoding.has_holes:
        holes = np.unpackbits(np.asarray(values[HOLES])[indices], axis=1, count=rows.shape[1])
        rows[holes.astype(bool)] = np.nan
    columns = {feature.name: _cells(feature, rows) for feature in encoding.features}
    ids = stored_ids(values, encoding)
    return [
        {
            "row": index,
            **({} if ids is None else {"id": ids[index].as_py()}),
            "values": {name: cells[place] for name, cells in columns.items()},
        }
        for place, index in enumerate(indices.tolist())
    ]


def describe_clusters(
    values: Mapping[str, Value], candidate: Candidate, result: Result | None = None
) -> list[dict[str, Any]]:
    """Each cluster's size, its most typical rows, and the columns that set it apart.

    `result` is for a job whose outcome is not among `values`, as after `run_plan`.
    """
    encoding, result = Encoding.of(values), result or Result(values)
    labels = result.labels(candidate)
    sizes = np.bincount(labels, minlength=len(encoding.classes or []))
    totals = Problem(values).count_rows(labels, len(sizes))
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
    # A typical row lies where rows are dense, and well inside its cluster.
    typicality = result.confidence(candidate) * (1 + result.ranks())
    typical = [
        rows[np.argsort(-typicality[rows], kind="stable")[:N_TYPICAL_ROWS]] for rows in members
    ]
    described = iter(describe_rows(values, np.concatenate(typical), result))

    share = min(MOST_SAMPLED_CELLS // len(encoding.indicators()), MOST_COMPARED_ROWS) // len(sizes)
    size, generator = int(np.clip(share, 20, MOST_SAMPLED_ROWS)), np.random.default_rng(0)
    sample = np.concatenate([generator.permutation(rows)[:size] for rows in members])
    rows = _rounded_rows(values, result, sample)
    weights = Problem(values).count_rows(np.arange(len(sample)), len(sample), sample)
    contrast = Contrast(rows, labels[sample], weights, totals, encoding.features)
    return [
        {
            "label": label if encoding.classes is None else encoding.classes[label],
            "size": int(totals[label]),
            "fraction": float(totals[label] / totals.sum()),
            "typical_rows": [next(described) for _ in typical[label]],
            "distinguishing_columns": contrast.distinguishing_columns(label),
        }
        for label in range(len(sizes))
    ]


def _rounded_rows(values: Mapping[str, Value], result: Result, indices: np.ndarray) -> np.ndarray:
    """Rows without the noise of having been scaled and back: 41 rather than 40.9999996."""
    rows, center = result.rows(indices), np.asarray(values[CENTER])
    # Rows are stored less the centre: a large table's in single precision, a small one's in double.
    is_single = Encoding.of(values).n_rows * len(center) > MOST_DOUBLE_CELLS
    step = np.maximum(np.abs(rows), np.abs(center)) / 1e14
    if is_single:
        step = np.maximum(step, np.abs(rows - center) / 1e6)
    exponent = np.floor(np.log10(np.maximum(step, 1e-300))) + 1
    # Powers of ten are exact only from 1 up, so multiply or divide by one of those.
    up, down = 10.0 ** np.maximum(-exponent, 0), 10.0 ** np.maximum(exponent, 0)
    return np.asarray(np.round(rows * up / down) / up * down + 0.0)


def _cells(feature: Feature, rows: np.ndarray) -> list[Any]:
    block = rows[:, feature.start : feature.start + feature.width]
    if feature.categories is None:
        lists = [[plain_number(value) for value in row] for row in block.tolist()]
        return lists if feature.role == "vector" else [row[0] for row in lists]
    names, members = [*feature.categories, "(other)", None], feature.members(rows)
    codes = np.where(members.any(axis=1), members.argmax(axis=1), -2)
    return [names[code] for code in np.where(np.isnan(block[:, 0]), -1, codes)]
