"""Nodes that no given label reaches."""

import numpy as np
from scipy.sparse import csgraph

from pcut.graph.edges import Neighborhood
from pcut.graph.rmd import rmd_edges
from pcut.neighbors.search import nearest

REACH_NEIGHBORS = 10
# A link that is this many times longer than one end's neighbourhood spans a gap.
GAP = 4.0
STRAY = 10.0


def unreached_nodes(neighborhood: Neighborhood, seeds: np.ndarray) -> np.ndarray:
    """The nodes of groups that stand apart from the rest, and hold no label."""
    edges = rmd_edges(neighborhood, REACH_NEIGHBORS, 1.0)
    radii = neighborhood.radii(REACH_NEIGHBORS // 2)
    near = edges.lengths <= GAP * np.maximum(edges.at_starts(radii), radii[edges.indices])
    graph = edges.adjacency(near.astype(float))
    graph.eliminate_zeros()
    groups = csgraph.connected_components(graph, directed=False)[1]
    return ~np.isin(groups, groups[seeds >= 0])


def stray_seeds(neighborhood: Neighborhood, seeds: np.ndarray) -> np.ndarray:
    """The labelled nodes that are outliers, and so say nothing about their distant neighbours."""
    around = np.median(neighborhood.spacings[neighborhood.indices[:, :REACH_NEIGHBORS]], axis=1)
    strays = (seeds >= 0) & (neighborhood.distances[:, 0] > STRAY * around)
    return strays if (strays != (seeds >= 0)).any() else np.zeros_like(strays)


def fill_unlabelled(labels: np.ndarray, neighborhood: Neighborhood) -> np.ndarray:
    """Give each node marked -1 the label of the nearest node that has one."""
    missing = labels < 0
    if not missing.any():
        return labels
    listed = labels[neighborhood.indices[missing]]
    found = listed[np.arange(len(listed)), (listed >= 0).argmax(axis=1)]
    far = found < 0
    if far.any():
        points = neighborhood.load_points()
        closest = nearest(points[missing][far], points[~missing], 1)[0][:, 0]
        found[far] = labels[~missing][closest]
    filled = labels.copy()
    filled[missing] = found
    return filled
