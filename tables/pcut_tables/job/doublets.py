"""Doublets among a job's cells: each cell's score, and clusters that are made of them."""

from collections import Counter

import numpy as np

from pcut.errors import InputError, Notice
from pcut.interface import BLOCK_ROWS, Batches, Sums, known_batches, stored_rows
from pcut_tables.base.wording import listed
from pcut_tables.columns.samples import groups_of
from pcut_tables.job.planning import MATRIX
from pcut_tables.job.table_job import TableJob

LEAST_SCORE = 0.3  # of the middle cell in a cluster of doublets
MOST_SHARE = 0.15  # of all cells, in such a cluster


def has_cells(job: TableJob) -> bool:
    """Whether it was clustered on the genes of single cells."""
    head = job.values.get(MATRIX)
    is_cells = isinstance(head, dict) and head["kind"] == "cells"
    return is_cells and job.encoding.embedded_role == "matrix"


def doublet_scores(job: TableJob) -> np.ndarray:
    if not has_cells(job):
        detail = "include=doublet is for single cells that were clustered on their genes."
        raise InputError("invalid_parameter", detail)
    sums, n_rows = _sums(job), job.encoding.n_rows
    blocks = np.split(np.arange(n_rows), range(BLOCK_ROWS, n_rows, BLOCK_ROWS))
    return sums.scores(
        np.concatenate([job.result.points(one).astype("f4") for one in blocks])
    ).round(4)


def _sums(job: TableJob) -> Sums:
    known, rows = known_batches(job.values), np.arange(job.encoding.n_rows)
    name = known.column if known else "sample" if job.source.head.get("files") else None
    if name is None:
        return Sums.of(job.result, Batches([""], np.zeros_like(rows)))
    return Sums.of(job.result, groups_of(job.source.cells(rows, [name])[name], name))


def doublet_clusters(
    job: TableJob, labels: np.ndarray, drawn: list[np.ndarray]
) -> tuple[set[int], list[Notice]]:
    """`drawn` has some rows of each cluster, and the clusters come by falling size."""
    shares = np.bincount(labels) / len(labels)
    suspects = [label for label in range(2, len(drawn)) if shares[label] <= MOST_SHARE]
    sums, found = _sums(job) if suspects else None, {}
    for label in suspects:
        assert sums is not None
        cells = job.result.points(drawn[label])
        if np.median(sums.scores(cells)) < LEAST_SCORE:
            continue
        neighbors = sums.neighbors(cells)
        pairs = np.sort(labels[sums.parents[neighbors[neighbors < len(sums.parents)]]])
        (first, second), times = Counter(map(tuple, pairs.tolist())).most_common(1)[0]
        if first == second or label in (first, second) or 3 * times < len(pairs):
            continue
        # A sum has more genes than its lesser part, where a state between two types need not.
        own, *parents = (_depth(job, drawn[one]) for one in (label, first, second))
        if own >= 1.05 * min(parents):
            found[label] = f"{label} (as {first} + {second})"
    summary = (
        f"Cluster {listed([*found.values()])} may be doublets: droplets that caught a cell from "
        "each of two other clusters. A state between two types can look the same."
    )
    advice = "Ask for the labels with include=doublet to see each cell's score."
    return set(found), [Notice.warning("possible_doublets", summary, advice)] if found else []


def _depth(job: TableJob, rows: np.ndarray) -> float:
    """In genes, which normalising does not change."""
    return float(np.median(np.diff(stored_rows(job.values, rows).indptr)))
