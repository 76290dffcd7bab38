"""Where the nodes are a sample, a tight cluster is nearest to many rows that are no part of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pcut.graph.partitions import members_of
from pcut.nodes.geometry import Geometry

N_AROUND, MOST_SHARE = 8, 0.1
# A cluster has a rim if the nodes around it lie so many of its radii from its centre, and yet
# within so many of their own radii.
TIGHT, TOUCHING = 2, 2


@dataclass(frozen=True)
class Rims:
    """Beyond such a cluster's rim, each of its nodes leaves its vote to a node around it."""

    rims: np.ndarray = field(default_factory=lambda: np.empty(0))  # For each node, or for none.
    stand_ins: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))

    @classmethod
    def of(cls, geometry: Geometry, labels: np.ndarray) -> "Rims":
        rims, stand_ins = (
            np.full(len(labels), np.inf, np.float32),
            np.arange(len(labels), dtype=np.int32),
        )
        for nodes, _, rim, around in _tight_clusters(geometry, labels):
            radii = geometry.neighborhood.radii(geometry.k)
            rims[nodes] = rim * radii[around].sum() / geometry.radii[around].sum()
            stand_ins[nodes] = np.resize(around, len(nodes))
        return cls(rims, stand_ins) if np.isfinite(rims).any() else cls()

    def voters(self, indices: np.ndarray, distances: np.ndarray) -> np.ndarray:
        if not len(self.rims):
            return indices
        return np.where(distances > self.rims[indices], self.stand_ins[indices], indices)


def within_rims(geometry: Geometry, labels: np.ndarray) -> np.ndarray:
    """A node beyond its cluster's rim leaves too. It may stand for more rows than the cluster."""
    trimmed = labels.copy()
    for nodes, distances, rim, around in _tight_clusters(geometry, labels):
        trimmed[nodes[distances > rim]] = np.bincount(labels[around]).argmax()
    return trimmed


def _tight_clusters(
    geometry: Geometry, labels: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, float, np.ndarray]]:
    """Each one's nodes, their distances from its centre, its rim, and the nodes around it."""
    points = geometry.points
    for nodes in members_of(labels):
        if not N_AROUND <= len(nodes) <= MOST_SHARE * len(labels):
            continue
        center = points[nodes].mean(axis=0)
        squares = geometry.squares - 2 * (points @ center) + center @ center
        distances = np.sqrt(np.maximum(squares, 0))
        own, distances[nodes] = distances[nodes], np.inf
        radius = max(np.quantile(own, 0.9), geometry.steps.max())
        around = np.argpartition(distances, N_AROUND)[:N_AROUND]
        away = np.median(distances[around])
        if TIGHT * radius < away < TOUCHING * np.median(geometry.radii[around]):
            yield nodes, own, float(np.sqrt(radius * away)), around
