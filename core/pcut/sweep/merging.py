"""Reach K clusters from more, without leaving one too small."""

from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.sparse import csgraph

from pcut.graph.edges import Neighborhood
from pcut.graph.partitions import memberships, renumbered
from pcut.graph.unreached import fill_unlabelled
from pcut.hierarchy.aggregate import AggregateGraph

# An edge lighter than this does not hold an island to the mainland.
FAINT_EDGE = 1e-3
MOST_UNLINKED = 40


def merge_down(
    adjacency: sparse.csr_array,
    labels: np.ndarray,
    counts: np.ndarray,
    n_clusters: int,
    least: float,
) -> np.ndarray:
    """Merge the pair that most lowers Σ cut/volume, taking clusters under `least` rows first."""
    graph = AggregateGraph(adjacency, renumbered(labels), counts)
    cuts, volumes, sizes = graph.boundaries, graph.volumes, graph.sizes

    def gain(first: int, second: int, cut: float) -> float:
        before = cuts[first] / volumes[first] + cuts[second] / volumes[second]
        after = (cuts[first] + cuts[second] - 2 * cut) / (volumes[first] + volumes[second])
        return before - after + (10 if min(sizes[first], sizes[second]) < least else 0)

    while len(graph.links) > n_clusters:
        for pair in combinations(sorted(graph.links, key=sizes.__getitem__)[:MOST_UNLINKED], 2):
            graph.link(*pair)
        graph.agglomerate(linkage=gain, n_left=n_clusters)
    return graph.labels()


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
