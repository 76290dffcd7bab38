"""Reach K clusters from more, without leaving one too small."""

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.sparse import csgraph

from pcut.graph.cuts import cluster_cuts, links
from pcut.graph.edges import Neighborhood
from pcut.graph.partitions import memberships
from pcut.graph.reach import fill_unlabelled

# An edge lighter than this does not hold an island to the mainland.
FAINT_EDGE = 1e-3


def merge_down(
    adjacency: sparse.csr_array,
    labels: np.ndarray,
    counts: np.ndarray,
    n_clusters: int,
    least: float,
) -> np.ndarray:
    """Merge the pair that most lowers Σ cut/volume, taking clusters under `least` rows first."""
    labels = np.unique(labels, return_inverse=True)[1]
    sizes = np.bincount(labels, counts)
    between = links(adjacency, labels, len(sizes))
    owners = np.arange(len(sizes))
    while len(sizes) > n_clusters:
        cuts, volumes = cluster_cuts(between), between.sum(axis=1) + 1e-300
        joined = (cuts[:, None] + cuts - 2 * between) / (volumes[:, None] + volumes)
        gains = (cuts / volumes)[:, None] + cuts / volumes - joined
        np.fill_diagonal(gains, -np.inf)
        if sizes.min() < least:
            gains[np.arange(len(sizes)) != sizes.argmin()] = -np.inf
        gone, kept = np.unravel_index(gains.argmax(), gains.shape)
        between[kept] += between[gone]
        between[:, kept] += between[:, gone]
        sizes[kept] += sizes[gone]
        between = np.delete(np.delete(between, gone, 0), gone, 1)
        sizes = np.delete(sizes, gone)
        owners[owners == gone] = kept
        owners[owners > gone] -= 1
    return owners[labels]


def group_islands(
    adjacency: sparse.csr_array, neighborhood: Neighborhood, n_clusters: int, least: float
) -> np.ndarray | None:
    """If the graph falls into K or more pieces of `least` rows, group them by distance.

    Every grouping of pieces cuts nothing, so the graph cannot tell the sensible one.
    """
    pieces = csgraph.connected_components(adjacency > FAINT_EDGE, directed=False)[1]
    large = np.flatnonzero(np.bincount(pieces, neighborhood.counts) >= least)
    if len(large) < n_clusters:
        return None
    members = memberships(pieces).T.tocsr()[large]
    centers = members @ neighborhood.load_points() / members.sum(axis=1)[:, None]
    groups = np.full(pieces.max() + 1, -1)
    groups[large] = hierarchy.cut_tree(hierarchy.linkage(centers, "average"), n_clusters)[:, 0]
    return fill_unlabelled(groups[pieces], neighborhood)
