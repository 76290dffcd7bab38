"""How unusual a row is in its table, alone or in a small remote group."""

import numpy as np
from scipy import ndimage

from pcut.neighbors.ranks import dimensions
from pcut.neighbors.search import nearest
from pcut.released.outliers import cluster_scores

# A row is set against so many others, and twice against the nearest such share of them. In between,
# the least usual share is left out of those, so that anomalies do not vouch for each other.
N_LANDMARKS, NEAR_SHARES, LEAST_NEAR, UNUSUAL_SHARE = 1000, (0.12, 0.04), 10, 0.1
LOCAL = 0.25  # How much a row's own cluster counts, against the whole table.
# A new row is far if its nearest node is this many times further than the job's reach.
FAR = 1.75


def usual_sparseness(distances: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each cluster, the median over its nodes of their mean distance to their nearest nodes.

    Unlike η, it takes no account of equal rows, so a cluster of many such is still given a width.
    """
    clusters = np.arange(labels.max() + 1)
    return np.asarray(ndimage.median(distances.mean(axis=1), labels, clusters))


def node_remoteness(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each node's mean distance to the nearest few percent of the usual rows."""
    counted = weights
    for share in NEAR_SHARES:
        ends = counted.cumsum()
        size = int(np.clip(ends[-1], 2, N_LANDMARKS))
        landmarks = np.unique(
            np.searchsorted(ends, (np.arange(size) + 0.5) * ends[-1] / size), return_counts=True
        )
        wanted = max(LEAST_NEAR, int(share * size))
        indices, distances = nearest(
            points, points[landmarks[0]], min(wanted + 1, len(landmarks[0]))
        )
        # The nearest one is passed over, since it may be the node itself.
        rows = landmarks[1][indices] - (np.arange(indices.shape[1]) == 0)
        taken = np.clip(wanted - rows.cumsum(axis=1) + rows, 0, rows)
        remoteness = (taken * distances).sum(axis=1) / np.maximum(taken.sum(axis=1), 1)
        most = np.quantile(remoteness, 1 - UNUSUAL_SHARE, weights=weights, method="inverted_cdf")
        counted = weights * (remoteness <= most)
    return np.asarray(remoteness)


def outlier_scores(
    sparseness: np.ndarray, usual: np.ndarray, remoteness: np.ndarray, nodes: np.ndarray
) -> np.ndarray:
    """0.2 for a usual row, 0.5 at twice its distances, and 0.96 at ten times. `nodes` has each
    row's nearest. Jobs and models of version 0.3 have no `remoteness`, and keep their own score."""
    if not len(remoteness):
        return cluster_scores(sparseness, usual)
    is_apart = remoteness > 0
    typical = np.median(remoteness[is_apart]) if is_apart.any() else np.median(usual)
    whole = np.maximum(remoteness[nodes], sparseness) / max(typical, 1e-300)
    local = np.clip(sparseness / np.maximum(usual, 1e-150), 0.5, 1e100)
    ratios = np.minimum(whole, 1e100) ** (1 - LOCAL) * local**LOCAL
    return np.asarray((ratios**2 / (ratios**2 + 4)).round(5))


def reach_of(distances: np.ndarray) -> float:
    """From the nodes' lists of neighbours. In many dimensions all distances are much alike, so
    there a row is far as soon as hardly any node has its nearest so far off."""
    first, last = np.quantile(distances[:, [0, -1]], 0.99, axis=0)
    margin = 1 + (3 / dimensions(distances)) ** 3 if distances.shape[1] > 1 else np.inf
    return float(min(last, first * margin / FAR))
