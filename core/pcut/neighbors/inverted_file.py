"""An inverted file (Sivic and Zisserman 2003): k-means cells, so that a search skips far ones."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

CELL_POINTS = 150
# Cells need only be compact, so k-means takes a few steps on a few points of each.
FITTED_POINTS, STEPS = 25, 3
TILE = 2000


class InvertedFile:
    """`order` lists the points cell by cell. A query meets about `compared` of them.

    Among very many points the cells are larger, or finding the nearest would cost the most.
    """

    def __init__(self, points: np.ndarray, compared: int) -> None:
        some = points[:: max(CELL_POINTS, math.isqrt(len(points))) // FITTED_POINTS].astype(
            np.float32
        )
        self.centers = some[::FITTED_POINTS]
        for _ in range(STEPS):
            homes = np.unique(self._homes(some), return_inverse=True)[1]
            shares = 1 / np.bincount(homes)[homes].astype(np.float32)
            self.centers = sparse.csr_array((shares, (homes, np.arange(len(some))))) @ some
        homes = self._homes(points)
        self.order = np.argsort(homes, kind="stable").astype(np.int32)
        self.bounds = np.searchsorted(homes[self.order], np.arange(len(self.centers) + 1))
        self.n_visited = min(-(-compared // CELL_POINTS), len(self.centers))

    def visits(self, queries: np.ndarray) -> Iterator[tuple[np.ndarray, slice]]:
        """Some queries, and the span of `order` that they meet. Each query's own cell comes first,
        since little that follows is then near enough to be kept."""
        scores = self._scores(queries)
        limits = np.partition(scores, self.n_visited - 1, axis=1)[:, self.n_visited - 1]
        is_own = scores.argmin(axis=1) == np.arange(len(self.centers))[:, None]
        is_near = np.ascontiguousarray((scores <= limits[:, None]).T)
        for wanted in (is_own, is_near & ~is_own):
            for cell in np.flatnonzero(wanted.any(axis=1)):
                yield np.flatnonzero(wanted[cell]), slice(*self.bounds[cell : cell + 2])

    def _homes(self, points: np.ndarray) -> np.ndarray:
        tiles = (points[at : at + TILE] for at in range(0, len(points), TILE))
        return np.concatenate([self._scores(tile).argmin(axis=1) for tile in tiles])

    def _scores(self, points: np.ndarray) -> np.ndarray:
        """They order the centres as distance does."""
        scores = points.astype(np.float32, copy=False) @ -self.centers.T
        scores += np.einsum("ij,ij->i", self.centers, self.centers) / 2
        return scores
