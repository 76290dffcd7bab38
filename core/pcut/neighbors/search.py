"""Nearest neighbours: by a tree in few dimensions, and by matrix products in many."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from pcut.neighbors.heaps import keep_least, measure_and_sort
from pcut.neighbors.inverted_file import InvertedFile
from pcut.options import Metric

MOST_TREE_DIMENSIONS = 6
QUERY_TILE, CELL_QUERY_TILE = 256, 6000
# A long list needs a wider search: at least so many points are met for each one kept.
LEAST_CHOICE = 20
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
    compared: int | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Indices and distances of each query's nearest points, both of shape (n_queries, count).

    They are exact, unless a query is to be `compared` with only so many, in the nearest cells.
    """
    return Search(points, count, compared)(queries, tick)


def nearest_others(
    points: np.ndarray,
    rows: range,
    count: int,
    tick: Callable[[int], None] = lambda done: None,
    compared: int | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """As `nearest`, for some of the points themselves: none is its own neighbour."""
    indices, distances = nearest(points[rows.start : rows.stop], points, count + 1, tick, compared)
    is_other = indices != np.asarray(rows)[:, None]
    # Among many points at distance zero, a point may be missing from its own list.
    is_other[is_other.all(axis=1), -1] = False
    return indices[is_other].reshape(len(rows), -1), distances[is_other].reshape(len(rows), -1)


class Search:
    """As `nearest`, but it keeps what it has worked out of the points, for further queries."""

    def __init__(self, points: np.ndarray, count: int, compared: int | None = None) -> None:
        self._points, self._count, self._compared = points, min(count, len(points)), compared
        self._layouts: dict[tuple[type, bool], tuple[np.ndarray, np.ndarray]] = {}

    def __call__(
        self, queries: np.ndarray, tick: Callable[[int], None] = lambda done: None
    ) -> tuple[np.ndarray, np.ndarray]:
        if self._points.shape[1] <= MOST_TREE_DIMENSIONS:
            return self._by_tree(queries)
        indices, distances = self._by_products(queries, np.float32, tick, self._cells)
        if len(short := np.flatnonzero(np.isinf(distances[:, -1]))):  # Their cells held too few.
            indices[short], distances[short] = self._by_products(queries[short], np.float32)
        squares = np.einsum("ij,ij->i", queries, queries, dtype=np.float64)
        rounding = 4 * np.finfo(np.float32).eps * squares
        for dtype in (np.float64, None):
            # A tight group far from the origin: |x|² - 2xy + |y|² cancels its distances away.
            radii = distances[:, min(self._count - 1, 5)]
            if not len(unsure := np.flatnonzero(rounding > LARGEST_ROUNDING * radii**2)):
                break
            if dtype is None:
                indices[unsure], distances[unsure] = self._by_tree(queries[unsure])
            else:
                indices[unsure], distances[unsure] = self._by_products(queries[unsure], dtype)
                rounding *= np.finfo(np.float64).eps / np.finfo(np.float32).eps
        return indices, distances

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._points)

    @cached_property
    def _cells(self) -> InvertedFile | None:
        if not self._compared:
            return None
        return InvertedFile(self._points, max(self._compared, LEAST_CHOICE * self._count))

    def _by_tree(self, queries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distances, indices = self._tree.query(queries, list(range(1, self._count + 1)))
        return indices.astype(np.int32), distances

    def _layout(
        self, dtype: type[np.floating], cells: InvertedFile | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The order in which the points are met, and the points in it."""
        if (key := (dtype, cells is None)) not in self._layouts:
            n_points, n_features = self._points.shape
            # Sorted, each point would be nearer than the last, and every one would enter the heap.
            shuffled = np.random.default_rng(0).permutation(n_points).astype("i4")
            order = cells.order if cells else shuffled
            # With a last column of |y|²/2, one product gives |y|²/2 - xy, which ranks as distance.
            targets = np.empty((n_points, n_features + 1), dtype)
            targets[:, :-1] = self._points[order]
            targets[:, -1] = np.einsum("ij,ij->i", targets[:, :-1], targets[:, :-1]) / 2
            self._layouts[key] = order, targets
        return self._layouts[key]

    def _by_products(
        self,
        queries: np.ndarray,
        dtype: type[np.floating],
        tick: Callable[[int], None] = lambda done: None,
        cells: InvertedFile | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        points, count = self._points, self._count
        n_points, n_features = points.shape
        kept = min(count + SPARE_NEIGHBORS, n_points)
        order, targets = self._layout(dtype, cells)
        indices = np.empty((len(queries), count), np.int32)
        distances = np.empty((len(queries), count))
        step = CELL_QUERY_TILE if cells else QUERY_TILE
        for start in range(0, len(queries), step):
            tile = np.ascontiguousarray(queries[start : start + step], dtype=points.dtype)
            probes = np.ones((len(tile), n_features + 1), dtype)
            np.negative(tile, out=probes[:, :-1])
            best = np.full((len(tile), kept), np.inf)
            found = np.zeros((len(tile), kept), np.int32)
            for rows, span in cells.visits(tile) if cells else _every_pair(tile, n_points):
                some = probes if len(rows) == len(tile) else probes.take(rows, axis=0)
                keep_least(some @ targets[span].T, rows, span.start, best, found)
            # Queries that met the same cell go together, so that its points stay in the cache.
            turns, found = np.argsort(found[:, -1]), order[found]
            measure_and_sort(_frozen(tile), _frozen(points), turns, best, found)
            indices[start : start + step] = found[:, :count]
            distances[start : start + step] = best[:, :count]
            tick(start + len(tile))
        return indices, distances


def _every_pair(queries: np.ndarray, n_points: int) -> Iterator[tuple[np.ndarray, slice]]:
    # With few columns the product is cheap, and its scores must stay in the cache.
    step = (512 if queries.shape[1] < 100 else 2048) * (QUERY_TILE if len(queries) == 1 else 1)
    rows = np.arange(len(queries))
    return ((rows, slice(first, first + step)) for first in range(0, n_points, step))


def _frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view, so that a kernel is compiled once whoever owns the memory."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
