"""The edge weights of the graphs on which groups are found, after UMAP's (McInnes et al. 2018)."""

import math

import numpy as np
from scipy import sparse

from pcut.graph.edges import Edges, Neighborhood
from pcut.tuning import Tuning

FULL_DEGREE_NODES = 3000
FAINTEST = 1e-12


def fitted_degree(k: int, neighborhood: Neighborhood) -> int:
    """A small table has small groups, which a long list of neighbours would span."""
    n_nodes = min(max(neighborhood.n_nodes, 100), FULL_DEGREE_NODES)
    degree = max(
        round(k * (1 + math.log(n_nodes / FULL_DEGREE_NODES) / 6)),
        min(5, neighborhood.n_nodes // 3),
        1,
    )
    return min(degree, neighborhood.indices.shape[1])


def affinities(
    edges: Edges, neighborhood: Neighborhood, k: int, tuning: Tuning
) -> sparse.csr_array:
    """Lengths count from a node's nearest neighbour: in many columns all are much the same.

    An edge is as strong as the less willing of its ends allows, plus a little for the other.
    """
    nearest = neighborhood.distances[:, 0]
    widths = np.maximum(neighborhood.distances[:, :k].mean(axis=1) - nearest, 1e-3 * nearest)
    rates = tuning.affinity_decay / np.maximum(widths, 1e-150)
    forth, back = (
        np.exp(-np.maximum(edges.lengths - at(nearest), 0) * at(rates))
        for at in (edges.at_starts, lambda values: values[edges.indices])
    )
    weaker, share = np.minimum(forth, back) * edges.mutual, tuning.one_way_affinity
    strengths = share * np.maximum(forth, back) + (1 - share) * weaker
    return edges.adjacency(np.maximum(strengths, FAINTEST))
