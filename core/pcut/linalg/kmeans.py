"""k-means, for embeddings and principal components.

A job runs it hundreds of times on small inputs, where a library's set-up would cost more than the
work.
"""

import numpy as np

from pcut.compiled import compiled, vectorized

MOST_STEPS = 50
TILE = 128  # Points are taken so many at a time, which keeps their distances in the cache.


def kmeans(
    embedding: np.ndarray, n_clusters: int, random: np.random.Generator, starts: int = 10
) -> np.ndarray:
    """The labels of the best of several k-means++ starts."""
    n_points, trials = len(embedding), 2 + int(np.log(n_clusters))
    tiles = _tiles(np.ascontiguousarray(embedding / np.abs(embedding).max(), np.float64))
    runs = [
        _lloyd(tiles, _spread_centers(tiles, random.random((n_clusters, trials))))
        for _ in range(starts)
    ]
    return min(runs, key=lambda run: run[1])[0].ravel()[:n_points]


@compiled
def _tiles(points: np.ndarray) -> np.ndarray:
    """A point x is the column (x, |x|², 1). Zeros fill the last tile, and count for nothing."""
    n_points, width = points.shape
    tiles = np.zeros((-(-n_points // TILE), width + 2, TILE))
    for point in range(n_points):
        square = 0.0
        for axis in range(width):
            tiles[point // TILE, axis, point % TILE] = points[point, axis]
            square += points[point, axis] ** 2
        tiles[point // TILE, width, point % TILE] = square
        tiles[point // TILE, width + 1, point % TILE] = 1
    return tiles


@compiled
def _set_center(center: np.ndarray, total: np.ndarray) -> None:
    """To the mean c of the points whose columns sum to `total`. It is held as (-2c, 1, |c|²), so
    that its product with a point is their squared distance."""
    square = 0.0
    for axis in range(len(center) - 2):
        center[axis] = -2 * total[axis] / total[-1]
        square += center[axis] ** 2 / 4
    center[-2], center[-1] = 1, square


@vectorized
def _spread_centers(tiles: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Greedy k-means++: of a few points drawn by squared distance, each centre is the best."""
    (n_tiles, height, _), (n_clusters, n_trials) = tiles.shape, draws.shape
    centers, tried = np.empty((n_clusters, height)), np.empty((n_trials, height))
    squares, point = np.empty((n_tiles, n_trials, TILE)), np.empty(height)
    nearest, cumulative = np.empty((n_tiles, TILE)), np.empty(n_tiles * TILE)
    for tile in range(n_tiles):
        for at in range(TILE):
            nearest[tile, at] = 1e100 * tiles[tile, -1, at]
    for cluster in range(n_clusters):
        # By hand, since `cumsum` and `searchsorted` add a second to the first start's compiling.
        whole = 0.0
        for tile in range(n_tiles):
            for at in range(TILE):
                whole = cumulative[tile * TILE + at] = whole + nearest[tile, at]
        for trial in range(n_trials):
            drawn, last = 0, len(cumulative) - 1
            while drawn < last:
                middle = (drawn + last) // 2
                is_beyond = cumulative[middle] < draws[cluster, trial if cluster else 0] * whole
                drawn, last = (middle + 1, last) if is_beyond else (drawn, middle)
            for row in range(height):
                point[row] = tiles[drawn // TILE, row, drawn % TILE]
            _set_center(tried[trial], point)
        for tile in range(n_tiles):
            np.dot(tried, tiles[tile], squares[tile])
        best, least = 0, np.inf
        for trial in range(n_trials):
            total = 0.0
            for tile in range(n_tiles):
                for at in range(TILE):
                    total += min(squares[tile, trial, at], nearest[tile, at])
            if total < least:
                best, least = trial, total
        for row in range(height):
            centers[cluster, row] = tried[best, row]
        for tile in range(n_tiles):
            for at in range(TILE):
                nearest[tile, at] = max(min(squares[tile, best, at], nearest[tile, at]), 0.0)
    return centers


@vectorized
def _lloyd(tiles: np.ndarray, centers: np.ndarray) -> tuple[np.ndarray, float]:
    n_clusters, height = centers.shape
    # The points begin in one further cluster. Only those that move then change the totals.
    labels, totals = (
        np.full((len(tiles), TILE), n_clusters, np.int32),
        np.zeros((n_clusters + 1, height)),
    )
    squares, nearest, found = np.empty((n_clusters, TILE)), np.empty(TILE), np.zeros(TILE, np.int32)
    inertia = np.inf
    for _ in range(MOST_STEPS):
        before, inertia = inertia, 0.0
        for tile in range(len(tiles)):
            np.dot(centers, tiles[tile], squares)
            nearest[:] = np.inf
            for cluster in range(n_clusters):
                for at in range(TILE):
                    is_closer = squares[cluster, at] < nearest[at]
                    found[at] = cluster if is_closer else found[at]
                    nearest[at] = squares[cluster, at] if is_closer else nearest[at]
            for at in range(TILE):
                inertia += max(nearest[at], 0.0)
                old, new = labels[tile, at], found[at]
                if old != new:
                    labels[tile, at] = new
                    for row in range(height):
                        totals[old, row] -= tiles[tile, row, at]
                        totals[new, row] += tiles[tile, row, at]
        if inertia >= before * (1 - 1e-4):
            break
        for cluster in range(n_clusters):
            if totals[cluster, -1]:
                _set_center(centers[cluster], totals[cluster])
    return labels, inertia
