"""Two clusters by a threshold along an eigenvector, which can meet any δ."""

import numpy as np
from scipy import sparse

from pcut.compiled import compiled
from pcut.linalg.linear import kernel_arrays
from pcut.nodes.baseline import CHANCE, score

# The best threshold is kept for the smaller side's share within each of these ranges, so that the
# curve of cut against δ has a step wherever the data have a valley.
SHARE_RANGES = (0.0, 0.03, 0.06, 0.12, 0.2, 0.3, 0.4)


def threshold_partitions(
    baseline: sparse.csr_array, vector: np.ndarray, counts: np.ndarray, least: float
) -> list[np.ndarray]:
    order = np.argsort(vector, kind="stable")
    places = np.argsort(order)
    cuts = _prefix_cuts(*kernel_arrays(baseline), places)[:-1]
    volumes, sizes = np.cumsum(baseline.sum(axis=1)[order]), np.cumsum(counts[order])
    volumes = np.array([volumes[:-1], volumes[-1] - volumes[:-1]])
    sizes = np.array([sizes[:-1], sizes[-1] - sizes[:-1]])
    scores = score(np.maximum(cuts, 0) / np.maximum(volumes, 1e-12) + CHANCE, sizes / counts.sum())
    smaller = sizes.min(axis=0)
    bounds = np.sort([*np.multiply(SHARE_RANGES, counts.sum()), least])
    ranges = np.searchsorted(bounds, smaller + 1e-9)
    ranges[smaller < min(least, 0.01 * counts.sum())] = -1
    best = [
        np.flatnonzero(ranges == at)[scores[ranges == at].argmin()]
        for at in np.unique(ranges[ranges >= 0])
    ]
    return [(places > last).astype(np.int32) for last in best]


@compiled
def _prefix_cuts(
    indptr: np.ndarray, indices: np.ndarray, data: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """The cut between the first i + 1 nodes in order and the rest, for every i."""
    changes = np.zeros(len(places))
    for node in range(len(places)):
        for edge in range(indptr[node], indptr[node + 1]):
            changes[places[node]] += np.sign(places[indices[edge]] - places[node]) * data[edge]
    return np.cumsum(changes)
