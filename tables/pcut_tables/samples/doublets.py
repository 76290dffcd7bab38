"""Doublets among a job's cells: each cell's score, and clusters that are made of them."""

from collections import Counter
from itertools import combinations

import numpy as np

from pcut.errors import InputError, Notice
from pcut.pipeline.doublets import Sums
from pcut.samples.batches import Batches, known_batches
from pcut_tables.columns.samples import groups_of
from pcut_tables.job_table import TableResult
from pcut_tables.kinds.planning import MATRIX
from pcut_tables.wording import percent

BLOCK_ROWS = 50_000
LEAST_SCORE = 0.4  # of the middle cell in a cluster of doublets


def has_cells(job: TableResult) -> bool:
    """Whether it was clustered on the genes of single cells."""
    head = job.values.get(MATRIX)
    is_cells = isinstance(head, dict) and head["kind"] == "cells"
    return is_cells and job.encoding.embedded_role == "matrix"


def doublet_scores(job: TableResult) -> np.ndarray:
    if not has_cells(job):
        detail = "include=doublet is for single cells that were clustered on their genes."
        raise InputError("invalid_parameter", detail)
    sums, n_rows = _sums(job), job.encoding.n_rows
    blocks = np.split(np.arange(n_rows), range(BLOCK_ROWS, n_rows, BLOCK_ROWS))
    return np.concatenate([sums.scores(sums.neighbors(job.points(one))) for one in blocks]).round(4)


def _sums(job: TableResult) -> Sums:
    known, rows = known_batches(job.values), np.arange(job.encoding.n_rows)
    name = known.column if known else "sample" if job.source.head.get("files") else None
    if name is None:
        return Sums.of(job, Batches([""], np.zeros_like(rows)))
    return Sums.of(job, groups_of(job.source.cells(rows, [name])[name], name))


def doublet_clusters(
    job: TableResult, labels: np.ndarray, drawn: list[np.ndarray], centers: np.ndarray
) -> list[Notice]:
    """`drawn` has some rows of each cluster, and the clusters come by falling size."""
    suspects = [label for label in range(2, len(drawn)) if _lies_between(centers, label)]
    sums, found = _sums(job) if suspects else None, []
    for label in suspects:
        assert sums is not None
        neighbors = sums.neighbors(job.points(drawn[label]))
        if np.median(scores := sums.scores(neighbors)) < LEAST_SCORE:
            continue
        pairs = np.sort(labels[sums.parents[neighbors[neighbors < len(sums.parents)]]])
        (first, second), _ = Counter(map(tuple, pairs.tolist())).most_common(1)[0]
        if first != second and label not in (first, second):
            like = percent(float(np.mean(scores >= LEAST_SCORE)))
            found.append(f"{label} (as {first} + {second}, in {like} of its cells)")
    summary = (
        f"Cluster {' and cluster '.join(found)} may be doublets: droplets that caught a cell from "
        "each of two other clusters. A state between two types can look the same."
    )
    advice = "Ask for the labels with include=doublet to see each cell's score."
    return [Notice.warning("possible_doublets", summary, advice)] if found else []


def _lies_between(centers: np.ndarray, label: int) -> bool:
    """A quick first look, at pairs of the largest clusters."""
    offsets = centers[: min(label, 30)] - centers[label]
    products = offsets @ offsets.T
    lengths = np.sqrt(np.diag(products))
    pairs = combinations(range(len(offsets)), 2)
    return any(products[one, other] < -0.2 * lengths[one] * lengths[other] for one, other in pairs)
