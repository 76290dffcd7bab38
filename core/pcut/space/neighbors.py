"""Exact nearest neighbours: by a tree in few dimensions, and by matrix products in many."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from pcut.compiled import compiled, vectorized
from pcut.options import Metric

MOST_TREE_DIMENSIONS = 6
QUERY_TILE = 256
# Scores are ranked in float32. A few spare neighbours absorb its rounding at the list's end.
SPARE_NEIGHBORS = 2
# Rows whose scores may be off by more than this share of their radius are redone in float64.
LARGEST_ROUNDING = 1e-3


def in_metric(points: np.ndarray, metric: Metric) -> np.ndarray:
    """Points whose Euclidean distances order pairs as the metric does."""
    if metric != "cosine":
        return points
    lengths = np.sqrt(np.einsum("ij,ij->i", points, points, dtype=np.float64))
    return (points / np.where(lengths > 0, lengths, 1)[:, None]).astype(points.dtype)


def nearest(
    queries: np.ndarray,
    points: np.ndarray,
    count: int,
    tick: Callable[[int], None] = lambda done: None,
) -> tuple[np.ndarray, np.ndarray]:
    """Indices and distances of each query's nearest points, both of shape (n_queries, count)."""
    count = min(count, len(points))
    if points.shape[1] <= MOST_TREE_DIMENSIONS:
        distances, indices = KDTree(points).query(queries, list(range(1, count + 1)))
        return indices.astype(np.int32), distances
    indices, distances = _by_products(queries, points, count, np.float32, tick)
    squares = np.einsum("ij,ij->i", queries, queries, dtype=np.float64)
    rounding = 4 * np.finfo(np.float32).eps * squares
    for dtype in (np.float64, None):
        # A tight group far from the origin: |x|² - 2xy + |y|² cancels its distances away.
        unsure = np.flatnonzero(rounding > LARGEST_ROUNDING * distances[:, min(count - 1, 5)] ** 2)
        if not len(unsure):
            break
        if dtype is None:
            ranks = list(range(1, count + 1))
            distances[unsure], indices[unsure] = KDTree(points).query(queries[unsure], ranks)
        else:
            indices[unsure], distances[unsure] = _by_products(queries[unsure], points, count, dtype)
            rounding *= np.finfo(np.float64).eps / np.finfo(np.float32).eps
    return indices, distances


def nearest_others(
    points: np.ndarray,
    rows: range,
    count: int,
    tick: Callable[[int], None] = lambda done: None,
) -> tuple[np.ndarray, np.ndarray]:
    """As `nearest`, for some of the points themselves: none is its own neighbour."""
    indices, distances = nearest(points[rows.start : rows.stop], points, count + 1, tick)
    is_other = indices != np.asarray(rows)[:, None]
    # Among many points at distance zero, a point may be missing from its own list.
    is_other[is_other.all(axis=1), -1] = False
    return indices[is_other].reshape(len(rows), -1), distances[is_other].reshape(len(rows), -1)


def _by_products(
    queries: np.ndarray,
    points: np.ndarray,
    count: int,
    dtype: type[np.floating],
    tick: Callable[[int], None] = lambda done: None,
) -> tuple[np.ndarray, np.ndarray]:
    n_points, n_features = points.shape
    kept = min(count + SPARE_NEIGHBORS, n_points)
    # In sorted order each point would be nearer than the last, and every one would enter the heap.
    shuffle = np.random.default_rng(0).permutation(n_points).astype(np.int32)
    # With a last column of |y|²/2, one product gives |y|²/2 - xy, which ranks as distance does.
    targets = np.empty((n_points, n_features + 1), dtype)
    targets[:, :-1] = points[shuffle]
    targets[:, -1] = np.einsum("ij,ij->i", targets[:, :-1], targets[:, :-1]) / 2
    # With few columns the product is cheap, and its scores must stay in the cache.
    point_tile = 512 if n_features < 100 else 2048
    indices = np.empty((len(queries), count), np.int32)
    distances = np.empty((len(queries), count))
    for start in range(0, len(queries), QUERY_TILE):
        tile = np.ascontiguousarray(queries[start : start + QUERY_TILE], dtype=points.dtype)
        probes = np.ones((len(tile), n_features + 1), dtype)
        np.negative(tile, out=probes[:, :-1])
        best = np.full((len(tile), kept), np.inf)
        found = np.zeros((len(tile), kept), np.int32)
        for first in range(0, n_points, point_tile):
            _keep_least(probes @ targets[first : first + point_tile].T, first, best, found)
        found = shuffle[found]
        exact = _distances(_frozen(tile), _frozen(points), found)
        order = np.lexsort((found, exact))[:, :count]
        indices[start : start + QUERY_TILE] = np.take_along_axis(found, order, 1)
        distances[start : start + QUERY_TILE] = np.take_along_axis(exact, order, 1)
        tick(start + len(tile))
    return indices, distances


def _frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view, so that a kernel is compiled once whoever owns the memory."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


@compiled
def _keep_least(scores: np.ndarray, offset: int, best: np.ndarray, found: np.ndarray) -> None:
    """Offer a tile of scores to each query's max-heap of the least seen so far."""
    size = best.shape[1]
    for query in range(scores.shape[0]):
        for start in range(0, scores.shape[1], 64):
            chunk = scores[query, start : start + 64]
            bound = scores.dtype.type(best[query, 0])
            # Most chunks hold nothing of interest, and this loop finds that out with vector code.
            any_less = False
            for column in range(len(chunk)):
                any_less |= chunk[column] < bound
            if not any_less:
                continue
            for column in range(len(chunk)):
                score = chunk[column]
                if score >= bound:
                    continue
                parent, child = 0, 1
                while child < size:
                    if child + 1 < size and best[query, child + 1] > best[query, child]:
                        child += 1
                    if best[query, child] <= score:
                        break
                    best[query, parent] = best[query, child]
                    found[query, parent] = found[query, child]
                    parent, child = child, 2 * child + 1
                best[query, parent] = score
                found[query, parent] = offset + start + column
                bound = scores.dtype.type(best[query, 0])


@vectorized
def _distances(queries: np.ndarray, points: np.ndarray, found: np.ndarray) -> np.ndarray:
    distances = np.empty(found.shape)
    for query in range(found.shape[0]):
        for place in range(found.shape[1]):
            point = points[found[query, place]]
            total = 0.0
            for column in range(len(point)):
                total += np.float64(queries[query, column] - point[column]) ** 2
            distances[query, place] = np.sqrt(total)
    return distances
