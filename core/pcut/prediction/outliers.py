"""How far a row lies from every group."""

import numpy as np
from scipy import ndimage


def usual_sparseness(distances: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each cluster, the median over its nodes of their mean distance to their nearest nodes.

    Unlike η, it takes no account of equal rows, so a cluster of many such is still given a width.
    """
    clusters = np.arange(labels.max() + 1)
    return np.asarray(ndimage.median(distances.mean(axis=1), labels, clusters))


def outlier_scores(sparseness: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """0 where neighbours are as near as usual, 0.5 at twice that distance, 0.9 at ten times."""
    return (1 - usual / np.maximum(sparseness, np.maximum(usual, 1e-300))).round(4) * (
        sparseness > 0
    )
