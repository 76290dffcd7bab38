"""A cluster in its own metric, in which it is round, and how far its parts lie out of it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pcut.cluster.geometry import Geometry

# A part has at least so many nodes, and its host so many times as many.
LEAST_PART, LEAST_HOST = 8, 4
# The covariance is shrunk by this share of its mean variance, plus one per column and node.
SHRINKAGE = 0.1
# A tail begins so many deviations from the centre.
TAIL = 3
N_LEADING, MOST_TAILS, SETTLING_STEPS = 5, 32, 4


class Lines(NamedTuple):
    """Fisher's line to each part. Its unit is the deviation of the host's other nodes."""

    directions: np.ndarray
    origins: np.ndarray  # Where those other nodes have their mean.
    reaches: np.ndarray  # How far from there the part has its median.


class Host:
    """Parts are the rows of a matrix, with a 1 in the column of each of their nodes."""

    def __init__(self, geometry: Geometry, nodes: np.ndarray) -> None:
        self.geometry, self.nodes = geometry, nodes
        self.offsets = geometry.components[nodes]
        self.offsets -= self.offsets.mean(axis=0)
        # One step of a discrete column is no distance, so each value counts as spread over it.
        steps = (geometry.axes.T * geometry.steps**2 / 12) @ geometry.axes
        self.scatter = self.offsets.T @ self.offsets + len(nodes) * steps
        width = len(self.scatter)
        ridge = self.scatter.trace() / width * (SHRINKAGE + width / len(nodes)) + 1e-200
        self.precision = np.linalg.inv(self.scatter + ridge * np.eye(width))

    def fitting(self, parts: sparse.csr_array) -> np.ndarray:
        """Those that are neither too small to measure, nor too large to be rare."""
        sizes = np.diff(parts.indptr)
        return np.flatnonzero((sizes >= LEAST_PART) & (sizes * LEAST_HOST <= len(self.nodes)))

    def lines(self, parts: sparse.csr_array) -> Lines:
        sizes, directions = np.diff(parts.indptr), parts @ self.offsets @ self.precision
        owners, n_others = np.repeat(np.arange(len(sizes)), sizes), len(self.nodes) - sizes
        places = np.einsum("ij,ij->i", self.offsets[parts.indices], directions[owners])
        # The other nodes' sums are the whole host's, less the part's.
        origins = -np.bincount(owners, places) / n_others
        squares = np.einsum("ij,ij->i", directions @ self.scatter, directions)
        squares -= np.bincount(owners, places**2)
        units = np.sqrt(np.maximum(squares / n_others - origins**2, 1e-30))
        medians = places[np.lexsort((places, owners))][parts.indptr[:-1] + sizes // 2]
        return Lines(directions / units[:, None], origins / units, (medians - origins) / units)

    def tails(self) -> sparse.csr_array:
        """The fullest tails of its columns and leading components, where they hold a second bell.

        Each tail in turn draws its line, and becomes the nodes that a bell at its place explains
        better than the host's. The tail of a single bell withers.
        """
        points, leading = self.geometry.points[self.nodes], np.linalg.eigh(self.scatter)[1]
        along = self.offsets @ leading[:, -N_LEADING:]
        columns = np.hstack([points - points.mean(axis=0), along], dtype=np.float32)
        limits = TAIL * np.sqrt(np.einsum("ij,ij->j", columns, columns) / len(columns))
        tails = np.hstack([columns > limits, columns < -limits])
        fullest = np.argsort(-np.count_nonzero(tails, axis=0), kind="stable")[:MOST_TAILS]
        parts = sparse.csr_array(tails[:, fullest].T)
        for _ in range(SETTLING_STEPS):
            if not (parts := parts[self.fitting(parts)]).shape[0]:
                return parts
            directions, origins, reaches = self.lines(parts)
            log_odds = np.log(len(self.nodes) / np.diff(parts.indptr))
            cuts = origins + reaches / 2 + log_odds / np.maximum(reaches, 1)
            parts = sparse.csr_array(directions @ self.offsets.T > cuts[:, None])
        return parts[self.fitting(parts)]
