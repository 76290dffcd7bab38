"""Tight groups that lie within or against a cluster, where no line shows a valley around them."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pcut.cluster.geometry import Geometry
from pcut.graph.partitions import members_of, renumbered

LEAST_NODES, LEAST_HOST = 20, 10
# Nodes are tied if they lie within so many times the radius of each: its distance to this neighbour.
TIE, NEIGHBOR = 1.3, 8


def with_knots(geometry: Geometry, labels: np.ndarray) -> np.ndarray:
    """Ties hold across a density that changes by degrees, and break at the rim of a knot."""
    lists, found = geometry.neighborhood, labels.copy()
    if geometry.is_thin or lists.indices.shape[1] < NEIGHBOR:
        return labels
    listed, radii = lists.indices[:, :NEIGHBOR], lists.radii(NEIGHBOR)
    starts, places = np.nonzero(lists.distances[:, :NEIGHBOR] <= TIE * radii[listed])
    ties = sparse.coo_array(
        (np.ones(len(starts)), (starts, listed[starts, places])), (len(radii),) * 2
    )
    parts, sizes = csgraph.connected_components(ties, directed=False)[1], np.bincount(labels)
    large = np.flatnonzero(np.bincount(parts)[parts] >= LEAST_NODES)
    for members in members_of(renumbered(parts[large])) if len(large) else []:
        nodes = large[members]
        host = np.bincount(labels[nodes]).argmax()
        if _is_knot(geometry, nodes, sizes[host]):
            found[nodes] = found.max() + 1
    return renumbered(found)


def _is_knot(geometry: Geometry, nodes: np.ndarray, n_host: int) -> bool:
    if n_host < LEAST_HOST * len(nodes):
        return False
    points, weights, tuning = geometry.points, geometry.weights, geometry.tuning.hidden
    distances = np.linalg.norm(points - points[nodes].mean(axis=0), axis=1)
    radius = max(np.quantile(distances[nodes], 0.9), geometry.steps.max())
    distances[nodes] = np.inf
    around = np.argpartition(distances, NEIGHBOR)[:NEIGHBOR]
    ratio = np.median(distances[around]) / radius
    contrast = ratio**geometry.dimension * weights[nodes].sum() / weights[around].sum()
    return bool(ratio > tuning.knot_ratio and contrast > tuning.knot_contrast)
