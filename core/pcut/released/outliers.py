"""The outlier score that jobs and models of version 0.3 and before keep."""

import numpy as np


def cluster_scores(sparseness: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """0 where neighbours are as near as usual in the row's cluster, and 0.5 at twice that."""
    scores = 1 - usual / np.maximum(sparseness, np.maximum(usual, 1e-300))
    return np.asarray(scores.round(4) * (sparseness > 0))


def reach_of(distances: np.ndarray) -> float:
    return float(np.quantile(distances[:, -1], 0.99))
