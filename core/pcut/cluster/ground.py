"""The one baseline on which groups are judged: its ties, its densities and its coordinates."""

from functools import cached_property

import numpy as np
from scipy import sparse

from pcut.cluster.ties import fitted_degree, ties
from pcut.cluster.valley import Side, Valley, discriminant, unbinned
from pcut.compiled import vectorized
from pcut.graph.edges import Neighborhood
from pcut.graph.rmd import rmd_edges
from pcut.linalg.components import leading_axes
from pcut.neighbors.ranks import dimensions
from pcut.tuning import TUNING, Tuning

LAMBDA = 0.5
MOST_AXES = 50
# A node is left out of a valley if it lies this many times as far from its group's centre as most.
STRAY = 4
# If less of the spread than this lies beyond the scatter between neighbours, the radius shrinks.
USUAL_SIGNAL = 0.7
LEAST_NODES, MOST_TESTED = 3, 1000
# Up to this many dimensions, distances to neighbours measure density well.
MOST_THIN_DIMENSIONS = 2.6
# Equal rows are a group if there are this many, and this many times further from others than usual.
LEAST_LUMP_ROWS, LUMP_DISTANCE = 8, 2.0


class Ground:
    def __init__(
        self, neighborhood: Neighborhood, weights: np.ndarray, tuning: Tuning = TUNING
    ) -> None:
        """`weights` are the rows that each node stands for."""
        self.neighborhood, self.weights = neighborhood, weights.astype(float)
        self.tuning = tuning
        self.k = fitted_degree(neighborhood.baseline_neighbors, neighborhood)
        self.edges = rmd_edges(neighborhood, self.k, LAMBDA)
        self.lumps = _lumps(neighborhood, self.k)
        self.adjacency = ties(self.edges, neighborhood, self.k)
        self.adjacency.data[self.edges.at_starts(self.lumps) | self.lumps[self.edges.indices]] = 0

    @cached_property
    def points(self) -> np.ndarray:
        """Centred, in units of the table's radius: the rows' root mean square offset."""
        points, shares = self.neighborhood.load_points(), self.weights / self.weights.sum()
        points = points - (shares @ points).astype(points.dtype)
        unit = float(np.abs(points).max()) or 1.0
        points /= unit
        spread = shares @ np.einsum("ij,ij->i", points, points)
        signal = 1 - np.median(self.neighborhood.distances[:, 0] / unit) ** 2 / 2 / spread
        return points / float(np.sqrt(spread) * np.clip(signal / USUAL_SIGNAL, 0.3, 1))

    @cached_property
    def spacings(self) -> np.ndarray:
        """Each node's distance to its second neighbour, in radii."""
        second = self.neighborhood.indices[:, :2][:, -1]
        return np.linalg.norm(self.points - self.points[second], axis=1)

    @cached_property
    def axes(self) -> np.ndarray:
        """The coordinates in which valleys are sought."""
        return np.ascontiguousarray(leading_axes(self.points, MOST_AXES), float)

    @cached_property
    def log_densities(self) -> sparse.csr_array | None:
        """Each tie times the log density along it, if the rows lie on a curve or a sheet."""
        distances = np.maximum(self.neighborhood.distances[:, : self.k], 1e-150)
        if self.k < 3 or self.points.shape[1] == 1:
            return None
        power = min(dimensions(distances), self.points.shape[1])
        if power > MOST_THIN_DIMENSIONS:
            return None
        edges, radii = self.edges, distances[:, -1]
        rows = np.log(self.weights[self.neighborhood.indices[:, : self.k]].mean(axis=1))
        reach = np.maximum((edges.at_starts(radii) + radii[edges.indices]) / 2, edges.lengths)
        logs = (edges.at_starts(rows) + rows[edges.indices]) / 2 - power * np.log(reach)
        return sparse.csr_array(edges.adjacency(logs).multiply(self.adjacency))

    def valley(self, first: np.ndarray, second: np.ndarray) -> Valley | None:
        """Between two sets of nodes. None if one has too few to have a peak."""
        small, large = sorted((first, second), key=len)
        if len(small) < LEAST_NODES:
            return None
        axes, weights = self.axes, self.weights
        if axes.shape[1] == 1:
            width = float(np.median(np.diff(np.sort(axes[:, 0]))))
            unit = max(1.0, min(weights[small].sum(), weights[large].sum()) / MOST_TESTED)
            ordered = sorted((small, large), key=lambda nodes: axes[nodes].mean())
            return Valley(*(unbinned(axes[at, 0], weights[at], width, unit) for at in ordered))
        stride = -(-len(small) // MOST_TESTED)
        small, large = _without_strays(axes, small[::stride].copy()), large[::stride].copy()
        near = 4 * len(small) + 50
        if len(large) > near:
            # Far parts of a large group may curl round, and seem to fill the valley.
            large = large[_squares_from(axes, large, small).argpartition(near)[:near]]
        large = _without_strays(axes, large)
        places = discriminant(axes[small], axes[large])
        return Valley(Side(places[0], weights[small]), Side(places[1], weights[large]))


def _without_strays(axes: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """A few far outliers would turn the line between two groups their way."""
    squares = _squares_from(axes, nodes, nodes)
    return nodes[squares <= STRAY**2 * np.partition(squares, len(nodes) // 2)[len(nodes) // 2]]


@vectorized
def _squares_from(axes: np.ndarray, nodes: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The nodes' squared distances from a group's centre."""
    center, squares = np.zeros(axes.shape[1]), np.zeros(len(nodes))
    for node in group:
        for axis in range(len(center)):
            center[axis] += axes[node, axis] * (1 / len(group))
    for at in range(len(nodes)):
        total = 0.0
        for axis in range(len(center)):
            total += (axes[nodes[at], axis] - center[axis]) ** 2
        squares[at] = total
    return squares


def _lumps(neighborhood: Neighborhood, k: int) -> np.ndarray:
    """The nodes that are groups by themselves: many equal rows, away from all others.

    The larger their share of the table, the less far they need be.
    """
    counts, distances = neighborhood.counts, neighborhood.distances
    usual_count = min(np.median(counts), counts.sum() / 100)
    lumps = counts >= LEAST_LUMP_ROWS * max(usual_count, 1)
    handful = min(6, len(counts) // 4)
    usual = np.median(distances[neighborhood.indices[lumps, :k], handful], axis=1)
    shares = counts[lumps] / counts.sum()
    lumps[lumps] = distances[lumps, 0] * (1 + 10 * shares) >= LUMP_DISTANCE * usual
    return lumps
