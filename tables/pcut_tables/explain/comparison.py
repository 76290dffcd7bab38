"""One cluster against another, column by column."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pcut.errors import InputError
from pcut.interface import LARGEST_LOGARITHM, Candidate
from pcut_tables.columns.texts import joined_texts
from pcut_tables.explain.differences.markers import per_total, word_matrix
from pcut_tables.job.given_names import cluster_place
from pcut_tables.job.planning import MATRIX, stored_matrix
from pcut_tables.job.table_job import TableJob

# Of each side: rows of a matrix or of texts, and plain values.
MOST_SPARSE_ROWS, MOST_CELLS, MOST_ROWS = 3000, 2_500_000, 50_000
NOTE = (
    "There are no p-values. The clusters were found on these same data, so their columns would "
    "test as different even if they were two halves of one group."
)


class Part(NamedTuple):
    name: str
    role: str
    values: np.ndarray  # For the rows of both sides, and NaN where there is none.
    category: str | None = None


def compare(
    job: TableJob,
    candidate: Candidate,
    cluster: str,
    against: str | None = None,
    limit: int = 50,
) -> dict[str, Any]:
    labels, first = job.result.labels(candidate), cluster_place(job, candidate, cluster)
    second = None if against is None else cluster_place(job, candidate, against)
    weights = job.result.problem.count_rows(np.arange(len(labels)), len(labels))
    sides = [labels == first, labels != first if second is None else labels == second]
    sides = [np.flatnonzero(side & (weights > 0)) for side in sides]
    if first == second or not all(map(len, sides)):
        detail = "A comparison needs two different clusters, each with some rows."
        raise InputError("invalid_parameter", detail)

    features, is_sparse = job.shown_features, MATRIX in job.values or job.encoding.text_columns
    if MATRIX in job.values:  # Beside genes, the dimensions of an embedding say nothing.
        features = [feature for feature in features if feature.role != "vector"]
    room = min(MOST_ROWS, MOST_CELLS // max(sum(feature.width for feature in features), 1))
    room, random = min(room, MOST_SPARSE_ROWS) if is_sparse else room, np.random.default_rng(0)
    drawn = [random.choice(side, min(room, len(side)), False) for side in sides]
    rows = np.sort(np.concatenate(drawn))
    is_ours, counted = labels[rows] == first, weights[rows].astype(float)
    parts = list(_sparse_parts(job, rows, is_ours, counted, limit)) if is_sparse else []
    matrix, start = job.read_features(rows, features), 0
    for feature in features:
        block, start = matrix[:, start : start + feature.width], start + feature.width
        if feature.categories:
            members = np.where(np.isnan(block[:, :1]), np.nan, feature.members_of(block))
            named = zip(feature.categories, members.T, strict=True)
            parts += [Part(feature.name, feature.role, one, name) for name, one in named]
        else:
            named = zip(feature.part_names(), block.T, strict=True)
            parts += [Part(name, feature.role, one) for name, one in named]
    columns = [found for part in parts if (found := _compared(part, is_ours, counted))]
    columns.sort(key=lambda column: (-abs(column["effect"]), -column["effect"]))
    classes = job.cluster_labels(candidate)
    return {
        "cluster": classes[first],
        "against": None if second is None else classes[second],
        "sizes": [int(weights[side].sum()) for side in sides],
        "rows_compared": list(map(len, drawn)),
        "columns": columns[:limit],
        "note": NOTE,
    }


def expression(cells: sparse.csr_array) -> sparse.csr_array:
    """Counts per 10,000 or, if they came as logarithms, what those are the logarithms of."""
    cells = per_total(cells).copy()
    if cells.data.min(initial=0) >= 0 and cells.data.max(initial=0) <= LARGEST_LOGARITHM:
        cells.data = np.expm1(cells.data)
    return cells


def _sparse_parts(
    job: TableJob, rows: np.ndarray, is_ours: np.ndarray, weights: np.ndarray, limit: int
) -> Iterator[Part]:
    """Only the likeliest columns, by how far their means or their shares of non-zeros differ."""
    names: list[str] | None
    if texts := job.encoding.text_columns:
        matrix, names = word_matrix(joined_texts(list(job.source.cells(rows, texts).values())))
        role = "word"
    else:
        stored = stored_matrix(job.values, rows)
        assert stored is not None
        role, names = "gene" if stored.kind == "cells" else "matrix", stored.names
        matrix = expression(stored.rows) if role == "gene" else stored.rows
    ours, theirs = (weights * side / (weights @ side) for side in (is_ours, ~is_ours))
    evened = matrix.sign() * abs(matrix).sqrt()
    middles = (ours + theirs) / 2 @ evened
    spreads = np.sqrt(np.maximum((ours + theirs) / 2 @ evened.power(2) - middles**2, 1e-12))
    gaps = np.abs((ours - theirs) @ evened) / spreads, np.abs((ours - theirs) @ matrix.sign())
    best = np.unique([np.argsort(-gap, kind="stable")[: 2 * limit + 100] for gap in gaps])
    for at, values in zip(best, matrix[:, best].T.toarray(), strict=True):
        yield Part(names[at] if names else f"x{at}", role, values)


def _compared(part: Part, is_ours: np.ndarray, weights: np.ndarray) -> dict[str, Any] | None:
    is_known = ~np.isnan(part.values)
    values, is_ours, weights = part.values[is_known], is_ours[is_known], weights[is_known]
    if is_ours.all() or not is_ours.any():
        return None
    levels, places = np.unique(values.astype(float), return_inverse=True)
    # Each side's distribution over the levels.
    ours, theirs = (
        np.bincount(places, weights * side) / (weights @ side) for side in (is_ours, ~is_ours)
    )
    effect = ours @ (2 * theirs.cumsum() - theirs) - 1  # Cliff's δ
    means = ours @ levels, theirs @ levels
    is_amount = part.role in ("gene", "word", "matrix") or part.category is not None
    is_amount |= bool(levels[0] == 0 and ours[0] + theirs[0] > 0.5)
    medians = [levels[np.argmax(side.cumsum() >= 0.5)] for side in (ours, theirs)]
    above = 0.0 if is_amount else (medians[0] + medians[1]) / 2
    # A side with none at all counts as if one more row had the usual amount.
    least = values[values > 0].mean() / len(values) if is_amount and (values > 0).any() else 0
    has_ratio = min(means) >= 0 and min(means) + least > 0
    fold = max(means[0], least) / max(means[1], least) if has_ratio else 0
    return {
        "name": part.name,
        "role": part.role,
        "category": part.category,
        "effect": round(float(effect), 4) + 0.0,
        "mean": _short(means[0]),
        "others_mean": _short(means[1]),
        "fold_change": _short(fold) if fold else None,
        "log2_fold_change": round(float(np.log2(fold)), 3) if fold else None,
        "above": _short(above),
        "share": round(float(ours[levels > above].sum()), 4),
        "others_share": round(float(theirs[levels > above].sum()), 4),
    }


def _short(value: float) -> float:
    return float(f"{value:.6g}")
