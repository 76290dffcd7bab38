"""Clusters that can be merged, and what can be measured of the border between two of them."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from pcut.cluster.crossing import valley_between, valley_in_tube
from pcut.cluster.geometry import Geometry
from pcut.cluster.valley import Valley
from pcut.compiled import compiled, vectorized
from pcut.hierarchy.aggregate import AggregateGraph

DEEPEST_VALLEY, NO_VALLEY = 0.05, 1000.0
# A cluster is merged with no neighbour to which it has less than this share of its strongest link.
LEAST_LINK_SHARE = 0.5
MOST_BESIDE = 3


@vectorized
def squared_distance(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for axis in range(len(first)):
        total += (first[axis] - second[axis]) ** 2
    return total


class Clusters(AggregateGraph):
    def __init__(self, geometry: Geometry, labels: np.ndarray) -> None:
        super().__init__(geometry.adjacency, labels, geometry.weights)
        self.geometry = geometry
        weights = geometry.weights.astype(geometry.points.dtype)  # Or the points would be copied.
        sums = sparse.csr_array((weights, (labels, np.arange(len(labels))))) @ geometry.points
        self.centers = list(sums / np.array(self.sizes)[:, None])

    def merge(self, first: int, second: int) -> int:
        cluster = super().merge(first, second)
        self.centers.append(self.mean_of(self.centers, first, second))
        return cluster

    def mean_of(self, means: list[np.ndarray], first: int, second: int) -> np.ndarray:
        """Over the rows of two clusters, given that of each."""
        share = self.sizes[first] / (self.sizes[first] + self.sizes[second])
        return share * means[first] + (1 - share) * means[second]

    def distance(self, first: int, second: int) -> float:
        """Between their centres, in the table's radii."""
        return math.sqrt(squared_distance(self.centers[first], self.centers[second]))

    def nearest(self, cluster: int) -> int:
        others = (other for other in self.links if other != cluster)
        return min(others, key=lambda other: self.distance(cluster, other))

    def merge_unless(self, stands: Callable[["Border"], bool]) -> None:
        """Merge neighbours, in the order of the Paris linkage, until every border stands."""

        def accept(first: int, second: int) -> bool:
            links = self.links[min(first, second, key=self.volumes.__getitem__)]
            is_main = self.links[first][second] >= LEAST_LINK_SHARE * max(links.values())
            return is_main and not stands(Border(self, first, second))

        self.agglomerate(accept)


class Border:
    def __init__(self, clusters: Clusters, first: int, second: int) -> None:
        self.clusters, self.geometry = clusters, clusters.geometry
        self.small, self.large = sorted((first, second), key=clusters.sizes.__getitem__)
        volume = min(clusters.volumes[first], clusters.volumes[second])
        # The share of the lesser cluster's edge weight that leads to the other.
        self.conductance = clusters.cut(first, second) / volume
        self.distance = clusters.distance(first, second)

    @property
    def members(self) -> tuple[np.ndarray, np.ndarray]:
        return self.clusters.members[self.small], self.clusters.members[self.large]

    @cached_property
    def valley(self) -> Valley | None:
        return valley_between(self.geometry, *self.members)

    @cached_property
    def tube_valley(self) -> Valley | None:
        """Slower, but no artefact of how the rows around it were divided."""
        clusters, pair = self.clusters, (self.small, self.large)
        links = Counter(clusters.links[self.small]) + Counter(clusters.links[self.large])
        beside = [other for other, _ in links.most_common() if other not in pair][:MOST_BESIDE]
        centers = np.array([clusters.centers[other] for other in beside])
        width = self.geometry.points.shape[1]
        return valley_in_tube(self.geometry, *self.members, centers.reshape(-1, width))

    def depth(self, errors: float, in_tube: bool = False) -> float:
        """The least density between the two peaks, as a share of theirs: an upper bound at so many
        standard errors. From 1 up, there may be no valley."""
        if (valley := self.tube_valley if in_tube else self.valley) is None:
            return NO_VALLEY
        depth = 0 if valley.is_a_gap() else valley.depth(errors)
        return min(max(depth, DEEPEST_VALLEY), NO_VALLEY)

    def edge_density(self) -> float:
        """Along the edges that cross it, as a share of the density within the two clusters.

        It comes from the distances to neighbours, which measure density well in few dimensions.
        """
        geometry, (small, large) = self.geometry, self.members
        graph, radii = geometry.adjacency, geometry.radii
        starts, edges = _crossing(graph.indptr, graph.indices, small, large)
        ends = graph.indices[edges]
        lengths = np.linalg.norm(geometry.points[starts] - geometry.points[ends], axis=1)
        reach = np.maximum((radii[starts] + radii[ends]) / 2, lengths)
        rows = geometry.weights
        logs = np.log(rows[starts] * rows[ends]) / 2 - 2 * np.log(reach)
        inside = [np.log(rows[nodes] / radii[nodes] ** 2).mean() for nodes in (small, large)]
        weights = graph.data[edges] + 1e-300
        return (
            math.exp(min(logs @ weights / weights.sum() - sum(inside) / 2, 9)) if len(logs) else 0
        )


@compiled
def _crossing(
    indptr: np.ndarray, indices: np.ndarray, nodes: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The edges from the nodes to the others: the start of each, and its place in `indices`."""
    is_other, most = np.zeros(len(indptr), np.bool_), 1
    for node in others:
        is_other[node] = True
    for node in nodes:
        most += indptr[node + 1] - indptr[node]
    starts, edges, count = np.empty(most, np.int64), np.empty(most, np.int64), 0
    for node in nodes:
        for edge in range(indptr[node], indptr[node + 1]):
            starts[count], edges[count] = node, edge
            count += is_other[indices[edge]]
    return starts[:count], edges[:count]
