"""Principal components, by one truncated singular value decomposition for dense and sparse rows."""

import numpy as np
from scipy import linalg, sparse

COMPONENTS = 24
MOST_FITTED_POINTS = 2000
SPARE_COMPONENTS, PASSES = 10, 5
MOST_EXACT_COLUMNS = 300


def principal_axes(
    rows: np.ndarray | sparse.csr_array, means: np.ndarray, count: int
) -> np.ndarray:
    """The widest directions of the rows less `means`, of shape (n_columns, at most `count`).

    Many columns are first narrowed to a few more than `count`, by randomised subspace iteration
    (Halko, Martinsson and Tropp 2011). It only multiplies by the rows, so sparse ones stay sparse.
    """
    width = rows.shape[1]
    if width <= MOST_EXACT_COLUMNS and not sparse.issparse(rows):
        basis = np.eye(width, dtype=rows.dtype)
    else:
        size = min(count + SPARE_COMPONENTS, *rows.shape)
        basis = np.random.default_rng(0).standard_normal((width, size), np.float32)
        for _ in range(PASSES):
            scores = linalg.lu(rows @ basis - means @ basis, permute_l=True)[0]
            pulled = rows.T @ scores - np.outer(means, scores.sum(axis=0))
            basis = np.ascontiguousarray(linalg.qr(pulled, mode="economic")[0])
    scores = (rows @ basis - means @ basis).astype(np.float64)
    variances, turns = linalg.eigh(scores.T @ scores)
    count = min(count, max(1, int(np.count_nonzero(variances > 1e-10 * variances[-1]))))
    return np.ascontiguousarray(basis @ turns[:, ::-1][:, :count], rows.dtype)


def principal_components(points: np.ndarray) -> np.ndarray:
    """The leading components, partly whitened."""
    some = points[:: -(-len(points) // MOST_FITTED_POINTS)].astype(float)
    center = some.mean(axis=0)
    axes = principal_axes(some, center, COMPONENTS)
    components = points @ axes.astype(points.dtype) - center @ axes
    variances = components.var(axis=0)
    return components / np.sqrt(variances + 0.3 * variances.max() + 1e-300)
