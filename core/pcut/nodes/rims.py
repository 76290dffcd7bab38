"""Where the nodes are a sample, a tight cluster is nearest to many rows that are no part of it."""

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
        points, lists = geometry.points, geometry.neighborhood
        rims, stand_ins = (
            np.full(len(labels), np.inf, np.float32),
            np.arange(len(labels), dtype=np.int32),
        )
        for nodes in members_of(labels):
            if not N_AROUND <= len(nodes) <= MOST_SHARE * len(labels):
                continue
            center = points[nodes].mean(axis=0)
            distances = np.sqrt(
                np.maximum(geometry.squares - 2 * (points @ center) + center @ center, 0)
            )
            radius = max(np.quantile(distances[nodes], 0.9), geometry.steps.max())
            distances[nodes] = np.inf
            around = np.argpartition(distances, N_AROUND)[:N_AROUND]
            if (
                TIGHT * radius
                < (away := np.median(distances[around]))
                < TOUCHING * np.median(geometry.radii[around])
            ):
                unit = lists.radii(geometry.k)[around].sum() / geometry.radii[around].sum()
                rims[nodes], stand_ins[nodes] = (
                    unit * np.sqrt(radius * away),
                    np.resize(around, len(nodes)),
                )
        return cls(rims, stand_ins) if np.isfinite(rims).any() else cls()

    def voters(self, indices: np.ndarray, distances: np.ndarray) -> np.ndarray:
        if not len(self.rims):
            return indices
        return np.where(distances > self.rims[indices], self.stand_ins[indices], indices)
