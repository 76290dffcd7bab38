"""The leading eigenvectors of a symmetric matrix whose spectrum lies in [-1, 1].

Subspace iteration finds repeated eigenvalues, which nearly disconnected graphs are full of and
Lanczos can miss. A Chebyshev polynomial speeds it up; where the leading eigenvalues lie too close
to 1 for any polynomial, a factorisation takes over.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from pcut.compiled import compiled
from pcut.errors import SolveError
from pcut.linalg.linear import PANEL, factor, kernel_arrays

MOST_EXACT_NODES = 100
PRODUCTS_BEFORE_FACTORING = 130
MOST_PRODUCTS = 1500
MOST_INVERSE_STEPS = 30
# Eigenvalues nearer to 1 than this count as equal: any basis of their space will do.
RESOLUTION = 1e-10
# Vectors that are this close when the budget ends are still worth rounding.
USABLE_RESIDUAL = 1e-3


def leading_eigenvectors(
    matrix: sparse.csr_array,
    count: int,
    random: np.random.Generator,
    *,
    start: np.ndarray | None = None,
    tolerance: float = 1e-2,
) -> tuple[np.ndarray, np.ndarray]:
    """Return 1 - eigenvalue, rising, and the vectors as columns: `count`, and a few spare.

    Residuals end below `tolerance` times the last wanted 1 - eigenvalue.
    """
    n_nodes = matrix.shape[0]
    width = min(-(-(count + 2 + count // 8) // PANEL) * PANEL, n_nodes)
    if n_nodes <= max(MOST_EXACT_NODES, 5 * width):
        values, vectors = linalg.eigh(matrix.toarray(), check_finite=False)
        return 1 - values[::-1][:width], vectors[:, ::-1][:, :width]

    vectors = random.standard_normal((n_nodes, width)) / np.sqrt(n_nodes)
    if start is not None:
        # Some noise stays, in case the start lacks a direction that this graph has.
        vectors[:, : start.shape[1]] = start[:, :width] + 0.03 * vectors[:, : start.shape[1]]
    gaps, vectors, residuals = _rotate(matrix, vectors)
    products = inverse_steps = 0
    solve, may_factor = None, True
    while residuals[:count].max() > tolerance * gaps[count - 1] + RESOLUTION or not products:
        # Each product grows the wanted directions by about this exponent, against the unwanted.
        growth = np.sqrt(2 * max(gaps[-1], RESOLUTION))
        if may_factor and products + 3 / growth > PRODUCTS_BEFORE_FACTORING:
            solve, may_factor = factor(matrix, 1 + RESOLUTION), False
        if inverse_steps >= MOST_INVERSE_STEPS or products >= MOST_PRODUCTS:
            if residuals[:count].max() > USABLE_RESIDUAL:
                raise SolveError("the eigenvectors did not converge")
            break
        if solve is not None:
            vectors = linalg.qr(solve(vectors), mode="economic", check_finite=False)[0]
            products, inverse_steps = products + 1, inverse_steps + 1
        else:
            # The first estimate of the growth is poor, so little is staked on it.
            degree = int(np.clip(4 / growth, 6, 100 if products else 16))
            vectors = _chebyshev(matrix, vectors, max(1 - gaps[-1], -0.5), degree)
            products += degree
        gaps, vectors, residuals = _rotate(matrix, vectors)
    return gaps, vectors


def _chebyshev(
    matrix: sparse.csr_array, vectors: np.ndarray, cutoff: float, degree: int
) -> np.ndarray:
    """Apply the polynomial that stays small on [-1, cutoff] and grows fastest above."""
    middle, half = (cutoff - 1) / 2, (cutoff + 1) / 2
    arrays = kernel_arrays(matrix)
    previous, current = np.array(vectors, order="C"), np.zeros(vectors.shape)
    _recur(*arrays, previous, current, (1 / half, -middle / half, 0.0))
    for _ in range(degree - 1):
        _recur(*arrays, current, previous, (2 / half, -2 * middle / half, -1.0))
        previous, current = current, previous
    return current


@compiled
def _recur(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    current: np.ndarray,
    previous: np.ndarray,
    factors: tuple[float, float, float],
) -> None:
    """Overwrite `previous` with a·M·current + b·current + c·previous."""
    (a, b, c), width = factors, current.shape[1]
    sums = np.zeros(width)
    for node in range(len(current)):
        last: Any = np.int64(indptr[node + 1]) - 1
        # Four edges at a time, or starting the loop over the columns would cost the most.
        for edge in range(np.int64(indptr[node]), last + 1, 4):
            e1, e2, e3 = min(edge + 1, last), min(edge + 2, last), min(edge + 3, last)
            n0, n1, n2, n3 = indices[edge], indices[e1], indices[e2], indices[e3]
            w0, w1 = data[edge], data[e1] * (e1 > edge)
            w2, w3 = data[e2] * (e2 > e1), data[e3] * (e3 > e2)
            for at in range(width):
                some = w0 * current[n0, at] + w1 * current[n1, at]
                sums[at] += some + w2 * current[n2, at] + w3 * current[n3, at]
        for at in range(width):
            previous[node, at] = a * sums[at] + b * current[node, at] + c * previous[node, at]
            sums[at] = 0


def _laplacian_times(matrix: sparse.csr_array, vectors: np.ndarray) -> np.ndarray:
    images = np.zeros(vectors.shape)
    _recur(*kernel_arrays(matrix), np.ascontiguousarray(vectors), images, (-1.0, 1.0, 0.0))
    return images


def _rotate(
    matrix: sparse.csr_array, vectors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best eigenvector estimates within the span of `vectors`, and their residuals."""
    images = _laplacian_times(matrix, vectors)
    try:
        gaps, rotation = linalg.eigh(vectors.T @ images, vectors.T @ vectors, check_finite=False)
    except linalg.LinAlgError:  # The filter left the vectors nearly parallel.
        vectors = linalg.qr(vectors, mode="economic", check_finite=False)[0]
        images = _laplacian_times(matrix, vectors)
        gaps, rotation = linalg.eigh(vectors.T @ images, check_finite=False)
    vectors = vectors @ rotation
    misses = images @ rotation - vectors * gaps
    return np.maximum(gaps, 0), vectors, np.sqrt(np.einsum("ij,ij->j", misses, misses))
