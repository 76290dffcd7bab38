"""How strongly neighbours are tied, on the graphs from which groups are found."""

import math

import numpy as np
from scipy import sparse

from pcut.graph.edges import Edges, Neighborhood

# A tie falls by e to this power from a node's nearest neighbour to its average one.
DECAY = 1.6
ONE_WAY_WEIGHT = 0.2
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


def ties(edges: Edges, neighborhood: Neighborhood, k: int) -> sparse.csr_array:
    """Lengths count from a node's nearest neighbour: in many columns all are much the same.

    An edge is as strong as the less willing of its ends allows, plus a little for the other.
    """
    nearest = neighborhood.distances[:, 0]
    widths = np.maximum(neighborhood.distances[:, :k].mean(axis=1) - nearest, 1e-3 * nearest)
    rates = DECAY / np.maximum(widths, 1e-150)
    forth, back = (
        np.exp(-np.maximum(edges.lengths - at(nearest), 0) * at(rates))
        for at in (edges.at_starts, lambda values: values[edges.indices])
    )
    weaker = np.minimum(forth, back) * edges.mutual
    strengths = ONE_WAY_WEIGHT * np.maximum(forth, back) + (1 - ONE_WAY_WEIGHT) * weaker
    return edges.adjacency(np.maximum(strengths, FAINTEST))
