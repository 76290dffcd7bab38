"""From an edge's length to its weight."""

import numpy as np
from scipy import sparse

from pcut.graph.edges import Edges, Neighborhood
from pcut.graph.rmd import rmd_edges
from pcut.options import Weights

# Weights stop at about 1e-100, so that no degree is zero and products of two stay normal numbers.
LARGEST_EXPONENT = 230.0
SMALLEST_WIDTH = 1e-150


def rmd_graph(
    neighborhood: Neighborhood,
    k: int,
    lam: float,
    weights: Weights,
    sigma_scale: float = 1.0,
    one_way_weight: float = 1.0,
) -> sparse.csr_array:
    """A rank-modulated graph with its weights."""
    edges = rmd_edges(neighborhood, k, lam)
    return weigh(edges, neighborhood, weights, k, sigma_scale, one_way_weight)


def weigh(
    edges: Edges,
    neighborhood: Neighborhood,
    weights: Weights,
    k: int,
    sigma_scale: float = 1.0,
    one_way_weight: float = 1.0,
) -> sparse.csr_array:
    """Each σ below is a neighbour distance times `sigma_scale`.

    `rbf` is exp(-d²/2σ²), with the mean k-th distance. `local` is exp(-d²/σᵢσⱼ), with each end's
    k-th. `adaptive` is exp(-d²/2σ²), with the larger of the ends' spacings: an outlier, or a
    handful of them, stays tied to its neighbours, while a larger group beyond a gap comes loose.
    """
    if weights == "binary":
        values = np.ones(len(edges.lengths))
    else:
        radii = neighborhood.spacings if weights == "adaptive" else neighborhood.radii(k)
        widths = np.maximum(sigma_scale * radii, SMALLEST_WIDTH)
        if weights == "rbf":
            squares = 2 * widths.mean() ** 2
        elif weights == "adaptive":
            squares = 2 * np.maximum(edges.at_starts(widths), widths[edges.indices]) ** 2
        else:
            squares = edges.at_starts(widths) * widths[edges.indices]
        with np.errstate(over="ignore"):
            values = np.exp(-np.minimum(edges.lengths**2 / squares, LARGEST_EXPONENT))
    if one_way_weight != 1:
        values *= np.where(edges.mutual, 1.0, one_way_weight)
    if neighborhood.counts.max() > 1:
        # Repeated rows are one node. Its edges carry the density that merging took away.
        roots = np.sqrt(neighborhood.counts)
        values *= edges.at_starts(roots) * roots[edges.indices]
        # Its loop stands for the edges among its own rows.
        loops = neighborhood.counts * np.minimum(neighborhood.counts - 1.0, k)
        return sparse.csr_array(edges.adjacency(values) + sparse.diags_array(loops))
    return edges.adjacency(values)
