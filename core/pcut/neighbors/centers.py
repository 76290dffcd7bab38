"""Each point's nearest of a few k-means centres, for where a search of the nodes is too slow."""

import numpy as np
from scipy import sparse

from pcut.compiled import compiled, vectorized
from pcut.linalg.kmeans import kmeans

N_CENTERS, FITTED_POINTS = 96, 40  # k-means sees so many points for each centre.
TILE = 512


def fit_centers(points: np.ndarray, count: int) -> np.ndarray:
    """At most so many, and at least one."""
    some = np.unique(points[:: max(1, len(points) // (FITTED_POINTS * count))], axis=0)
    if len(some) <= count:
        return some
    homes = np.unique(kmeans(some, count, np.random.default_rng(0), 1), return_inverse=True)[1]
    shares = 1 / np.bincount(homes)[homes]
    return np.asarray(sparse.csr_array((shares, (homes, np.arange(len(some))))) @ some)


def nearest_centers(
    points: np.ndarray, centers: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's nearest centre, its squared distance from that, and its margin: how much larger
    the square is for the nearest centre with another label."""
    with np.errstate(over="ignore", invalid="ignore"):
        points, centers = np.ascontiguousarray(points, np.float32), centers.astype(np.float32)
        squares, doubled = np.einsum("ij,ij->i", centers, centers), -2 * centers
        homes, margins = np.empty(len(points), np.int32), np.empty(len(points), np.float32)
        labels = labels.astype(np.int32)
        for start in range(0, len(points), TILE):
            tile = slice(start, start + TILE)
            _two_best(doubled @ points[tile].T, squares, labels, homes[tile], margins[tile])
    return homes, _squares(points, centers, homes), margins


@compiled
def _two_best(
    products: np.ndarray,
    squares: np.ndarray,
    labels: np.ndarray,
    homes: np.ndarray,
    margins: np.ndarray,
) -> None:
    """Without branches, so that it handles many points at once."""
    best = np.full(len(homes), np.inf, np.float32)
    second, leading = best.copy(), np.full(len(homes), -1, np.int32)
    found = np.zeros(len(homes), np.int32)
    for center in range(len(squares)):
        square, label, row, number = (
            squares[center],
            labels[center],
            products[center],
            np.int32(center),
        )
        for point in range(len(found)):
            score, first, other = row[point] + square, best[point], second[point]
            home, leader, wins = found[point], leading[point], score < first
            loser = first if wins else score
            second[point] = loser if (leader != label) & (loser < other) else other
            best[point] = score if wins else first
            leading[point] = label if wins else leader
            found[point] = number if wins else home
    for point in range(len(found)):
        homes[point], margins[point] = found[point], second[point] - best[point]


@vectorized
def _squares(points: np.ndarray, centers: np.ndarray, homes: np.ndarray) -> np.ndarray:
    squares = np.empty(len(points), np.float32)
    for point in range(len(points)):
        square = np.float32(0)
        for axis in range(points.shape[1]):
            square += (points[point, axis] - centers[homes[point], axis]) ** 2
        squares[point] = square
    return squares
