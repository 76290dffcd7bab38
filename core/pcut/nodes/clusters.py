"""Clusters that can be merged, with their centres."""

import numpy as np
from scipy import sparse

from pcut.hierarchy.aggregate import AggregateGraph
from pcut.nodes.geometry import Geometry


class Clusters(AggregateGraph):
    def __init__(self, geometry: Geometry, labels: np.ndarray) -> None:
        super().__init__(geometry.adjacency, labels, geometry.weights)
        self.geometry = geometry
        weights = geometry.weights.astype(geometry.points.dtype)  # Or the points would be copied.
        sums = sparse.csr_array((weights, (labels, np.arange(len(labels))))) @ geometry.points
        self.centers = list(sums / np.array(self.sizes)[:, None])

    def merge(self, first: int, second: int) -> int:
        rows = self.sizes[first], self.sizes[second]
        self.centers.append(np.average([self.centers[first], self.centers[second]], 0, rows))
        return super().merge(first, second)

    def nearest(self, cluster: int) -> int:
        others = [other for other in self.links if other != cluster]
        offsets = np.array([self.centers[other] for other in others]) - self.centers[cluster]
        return others[int(np.einsum("ij,ij->i", offsets, offsets).argmin())]


def without_small(geometry: Geometry, labels: np.ndarray, least: float) -> np.ndarray:
    """The clusters, with none of fewer than `least` rows."""
    clusters = Clusters(geometry, labels)
    clusters.dissolve(lambda cluster: clusters.sizes[cluster] < least, clusters.nearest)
    return clusters.labels()
