"""Density ranks: near 1 at a peak of the data, near 0 in a valley."""

import numpy as np


def mean_distances(
    indices: np.ndarray, distances: np.ndarray, counts: np.ndarray, copies: np.ndarray, depth: int
) -> np.ndarray:
    """η: each point's mean distance to its `depth` nearest rows.

    A neighbour stands for `counts` rows, and a point's own `copies` lie at distance zero.
    """
    rows = counts[indices[:, :depth]]
    before = copies[:, None] + np.cumsum(rows, axis=1) - rows
    taken = np.clip(depth - before, 0, rows)
    return (taken * distances[:, :depth]).sum(axis=1) / (taken.sum(axis=1) + copies)


def dimensions(distances: np.ndarray) -> float:
    """The data's own number of dimensions, from lists of neighbours, after Levina and Bickel."""
    distances = np.maximum(distances, 1e-150)
    return 1 / max(float(np.log(distances[:, -1:] / distances[:, :-1]).mean()), 1e-9)


def density_ranks(sparseness: np.ndarray, reference: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """R: the share of reference rows whose η is at least as large."""
    order = np.argsort(reference)
    denser = np.append(0, np.cumsum(counts[order]))
    return 1 - denser[np.searchsorted(reference[order], sparseness, "left")] / counts.sum()
