"""Tight groups that lie within or against a cluster, where no line shows a valley around them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pcut.cluster.geometry import Geometry
from pcut.graph.partitions import members_of, renumbered

# A knot has at least so many nodes, and its host so many times as many.
LEAST_NODES, LEAST_HOST = 20, 10
# A node's radius reaches this neighbour. It is tied to a node within so many of that one's radii.
NEIGHBOR, TIE = 8, 1.3
# A knot touches the nodes around it if they are within so many of their own radii.
TOUCHING = 2


class Knot(NamedTuple):
    nodes: np.ndarray
    around: np.ndarray  # The nearest other nodes.
    rim: float  # In the neighbour lists' units: between its own radius and the distance to those.


@dataclass(frozen=True)
class Rims:
    """Where the nodes are a sample, a knot is nearest to many rows that are no part of it.

    So beyond its rim, each of its nodes leaves its vote to a stand-in from around it.
    """

    rims: np.ndarray = field(default_factory=lambda: np.empty(0))  # For each node, or for none.
    stand_ins: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))

    @classmethod
    def of(cls, found: list[Knot], n_nodes: int) -> "Rims":
        rims, stand_ins = np.full(n_nodes, np.inf, np.float32), np.arange(n_nodes, dtype=np.int32)
        for knot in found:
            rims[knot.nodes] = knot.rim
            stand_ins[knot.nodes] = np.resize(knot.around, len(knot.nodes))
        return cls(rims, stand_ins)

    def voters(self, indices: np.ndarray, distances: np.ndarray) -> np.ndarray:
        if not len(self.rims):
            return indices
        return np.where(distances > self.rims[indices], self.stand_ins[indices], indices)


def with_knots(geometry: Geometry, labels: np.ndarray) -> np.ndarray:
    labels = labels.copy()
    for nodes, around, _ in knots(geometry):
        sizes = np.bincount(labels)
        held = np.bincount(labels[nodes], minlength=len(sizes))
        held += np.bincount(labels[around], minlength=len(sizes)) * (2 * sizes < LEAST_NODES)
        # A knot draws the nodes around it into its own cluster, or into a speck beside it.
        is_kin = (2 * held > sizes)[labels]
        is_kin[nodes] = True
        others = labels[around[~is_kin[around]]]
        host = np.bincount(others).argmax() if len(others) else labels[nodes[0]]
        if sizes[host] >= LEAST_HOST * len(nodes):
            labels[is_kin], labels[nodes] = host, len(sizes)
    return renumbered(labels)


def knots(geometry: Geometry) -> Iterator[Knot]:
    """Ties hold across a density that changes by degrees, and break at the rim of a knot."""
    lists = geometry.neighborhood
    if geometry.is_thin or lists.n_nodes < LEAST_HOST * LEAST_NODES:
        return
    listed, radii = lists.indices[:, :NEIGHBOR], lists.radii(NEIGHBOR)
    starts, places = np.nonzero(lists.distances[:, :NEIGHBOR] <= TIE * radii[listed])
    ends, shape = listed[starts, places], (lists.n_nodes, lists.n_nodes)
    ties = sparse.coo_array((np.ones(len(starts)), (starts, ends)), shape)
    parts = csgraph.connected_components(ties, directed=False)[1]
    sizes = np.bincount(parts)[parts]
    if len(tried := np.flatnonzero((sizes >= LEAST_NODES) & (sizes * LEAST_HOST <= len(sizes)))):
        found = (_knot(geometry, tried[at]) for at in members_of(renumbered(parts[tried])))
        yield from filter(None, found)


def _knot(geometry: Geometry, nodes: np.ndarray) -> Knot | None:
    points, weights, tuning = geometry.points, geometry.weights, geometry.tuning.hidden
    center = points[nodes].mean(axis=0)
    distances = np.sqrt(np.maximum(geometry.squares - 2 * (points @ center) + center @ center, 0))
    own = np.linalg.norm(points[nodes] - center, axis=1)
    radius = max(np.quantile(own, 0.9), geometry.steps.max(), 1e-30)
    distances[nodes] = np.inf
    around = np.argpartition(distances, (NEIGHBOR, len(nodes)))[: len(nodes)]
    near = around[:NEIGHBOR]
    away = np.median(distances[near])
    contrast = np.log(weights[nodes].sum() / weights[near].sum())
    contrast += geometry.dimension * np.log(max(away / radius, 1))
    is_tight = away > tuning.knot_ratio * radius and contrast > np.log(tuning.knot_contrast)
    if not is_tight or away > TOUCHING * np.median(geometry.radii[near]):
        return None
    unit = geometry.neighborhood.radii(geometry.k)[near].sum() / geometry.radii[near].sum()
    return Knot(nodes, around, float(unit * np.sqrt(radius * away)))
