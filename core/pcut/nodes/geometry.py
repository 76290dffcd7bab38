"""The graph and the coordinates on which all clusters are judged, whoever proposed them."""

from functools import cached_property

import numpy as np

from pcut.graph.affinity import affinities, fitted_degree
from pcut.graph.edges import Neighborhood
from pcut.graph.rmd import rmd_edges
from pcut.linalg.components import principal_axes
from pcut.neighbors.ranks import dimensions
from pcut.nodes.dataset import Dataset

MOST_COMPONENTS, MOST_FITTED_POINTS = 50, 4000
# Data lie on a curve or a sheet up to so many dimensions of their own, or so many columns.
MOST_THIN_DIMENSIONS, MOST_THIN_COLUMNS = 2.6, 3
# A value is shared by many if it is by more than this many nodes, and this share of them.
LEAST_RUN, RUN_SHARE = 8, 0.05
# Equal rows are a group if there are this many, this many times as far from others as is usual.
LEAST_REPEATS, REPEATED_DISTANCE = 8, 2.0


class Geometry:
    def __init__(self, dataset: Dataset) -> None:
        self.dataset, self.tuning = dataset, dataset.tuning
        self.neighborhood = neighborhood = dataset.neighborhood
        self.weights = dataset.weights.astype(float)
        self.k = k = fitted_degree(neighborhood.baseline_neighbors, neighborhood)
        edges = rmd_edges(neighborhood, k, self.tuning.affinity_lambda)
        self.is_repeated = _repeated_nodes(neighborhood, k)
        self.adjacency = affinities(edges, neighborhood, k, self.tuning)
        self.adjacency.data[edges.at_starts(self.is_repeated) | self.is_repeated[edges.indices]] = 0

    @cached_property
    def points(self) -> np.ndarray:
        """Centred, in units of the table's radius: the rows' root mean square offset.

        Where most of the spread is mere scatter between neighbours, the radius counts as less.
        """
        points, shares = self.neighborhood.load_points(), self.weights / self.weights.sum()
        points = points - (shares @ points).astype(points.dtype)
        unit = float(np.abs(points).max()) or 1.0
        points /= unit
        spread = shares @ np.einsum("ij,ij->i", points, points)
        signal = 1 - np.median(self.neighborhood.distances[:, 0] / unit) ** 2 / 2 / spread
        return points / float(np.sqrt(spread) * np.clip(signal / self.tuning.usual_signal, 0.3, 1))

    @cached_property
    def squares(self) -> np.ndarray:
        """The points' squared lengths."""
        return np.asarray(np.einsum("ij,ij->i", self.points, self.points))

    @cached_property
    def axes(self) -> np.ndarray:
        """The leading principal axes, of shape (n_columns, n_components)."""
        some = self.points[:: -(-len(self.points) // MOST_FITTED_POINTS)]
        if self.points.shape[1] <= MOST_COMPONENTS:
            some = self.points  # None may be lost for being rare.
        return principal_axes(some, np.zeros_like(some[0]), MOST_COMPONENTS)

    @cached_property
    def components(self) -> np.ndarray:
        """The points along those axes. Models are fitted, and valleys sought, on these."""
        return np.ascontiguousarray(self.points @ self.axes, float)

    @cached_property
    def columns(self) -> np.ndarray:
        """The same, transposed, which makes a product with a few directions quicker."""
        return np.ascontiguousarray(self.components.T)

    @cached_property
    def step_axes(self) -> np.ndarray:
        """For each column that has a step, that step along those axes."""
        return (self.steps[:, None] * self.axes)[self.steps != 0]

    @cached_property
    def spacings(self) -> np.ndarray:
        """Each node's distance to its second neighbour, in radii."""
        second = self.neighborhood.indices[:, :2][:, -1]
        return np.linalg.norm(self.points - self.points[second], axis=1)

    @cached_property
    def radii(self) -> np.ndarray:
        """The same to its k-th."""
        last = self.neighborhood.indices[:, self.k - 1]
        return np.maximum(np.linalg.norm(self.points - self.points[last], axis=1), 1e-30)

    @cached_property
    def dimension(self) -> float:
        """The data's own number of dimensions, but at least 2."""
        distances = self.neighborhood.distances
        if distances.shape[1] < 3:
            return 2
        own = dimensions(distances[:, :10])
        if own <= MOST_THIN_DIMENSIONS:  # So do tight groups of a few rows, but not from close up.
            own = max(own, dimensions(distances[:, :2]) / 2)
        return max(min(own, self.points.shape[1]), 2)

    @cached_property
    def is_thin(self) -> bool:
        """Whether the points lie on a curve or a sheet, so that clusters may curl round others."""
        width = self.components.shape[1]
        # Categories part a table into sheets too, but straight ones.
        is_curved = self.dimension <= MOST_THIN_DIMENSIONS and not self.steps.any()
        return width > 1 and (width <= MOST_THIN_COLUMNS or is_curved)

    @cached_property
    def steps(self) -> np.ndarray:
        """For each column, the gap beside its commonest value, if many nodes share that value.

        That is the step of whole numbers and of flags, and the way from zero to the least amounts.
        """
        some = np.sort(self.points[:: -(-len(self.points) // 1000)], axis=0)
        run = max(LEAST_RUN, int(RUN_SHARE * len(some)))
        steps = np.zeros(some.shape[1])
        for at in np.flatnonzero((some[run:] == some[:-run]).any(axis=0)):
            values, counts = np.unique(some[:, at], return_counts=True)
            gaps = np.sort(np.abs(some[:, at] - values[counts.argmax()]))[counts.max() :]
            if len(gaps):
                near, usual = gaps[len(gaps) // 10], gaps[len(gaps) // 2]
                # Amounts that all lie well away from zero, as roots of counts do, need a wide fill.
                steps[at] = 1.5 * usual if gaps[0] < near > usual / 2 else near
        return steps


def _repeated_nodes(neighborhood: Neighborhood, k: int) -> np.ndarray:
    """The nodes that are groups by themselves: many equal rows, away from all others.

    The larger their share of the table, the less far they need be.
    """
    counts, distances = neighborhood.counts, neighborhood.distances
    usual_count = min(np.median(counts), counts.sum() / 100)
    found = counts >= LEAST_REPEATS * max(usual_count, 1)
    handful = min(6, len(counts) // 4)
    usual = np.median(distances[neighborhood.indices[found, :k], handful], axis=1)
    shares = counts[found] / counts.sum()
    found[found] = distances[found, 0] * (1 + 10 * shares) >= REPEATED_DISTANCE * usual
    return found
