"""A few straight coordinates that carry most of the points' spread."""

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import svds
from sklearn.utils.extmath import randomized_svd

COMPONENTS = 24
MOST_FITTED_POINTS = 2000


def leading_axes(points: np.ndarray, count: int) -> np.ndarray:
    """Centred points along their `count` widest directions, or as they are if they have no more."""
    if points.shape[1] <= count:
        return points
    some = points[:: -(-len(points) // (2 * MOST_FITTED_POINTS))]
    axes = randomized_svd(some, min(count, len(some)), n_iter=3, random_state=0)[2]
    return np.asarray(points @ axes.T)


def principal_components(points: np.ndarray) -> np.ndarray:
    """The leading components, partly whitened."""
    some = points[:: -(-len(points) // MOST_FITTED_POINTS)].astype(float)
    center = some.mean(axis=0)
    some -= center
    if min(some.shape) > 300:
        axes = svds(some, COMPONENTS, tol=1e-3, rng=0)[2].T
    else:
        axes = linalg.svd(linalg.qr(some, mode="r")[0][:300], full_matrices=False)[2][:COMPONENTS].T
    components = points @ axes.astype(points.dtype) - center @ axes
    variances = components.var(axis=0)
    return components / np.sqrt(variances + 0.3 * variances.max() + 1e-300)
