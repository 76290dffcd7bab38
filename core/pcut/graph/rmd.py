"""Rank-modulated-degree graphs, thick where the data are dense and thin where they are sparse."""

import numpy as np
from scipy import sparse

from pcut.graph.edges import Edges, Neighborhood


def rmd_degrees(ranks: np.ndarray, k: int, lam: float) -> np.ndarray:
    degrees = np.rint(k * (lam + 2 * (1 - lam) * ranks))
    return np.clip(degrees, 1, len(ranks) - 1).astype(np.int32)


def rmd_edges(neighborhood: Neighborhood, k: int, lam: float) -> Edges:
    """Link each node to a prefix of its list. At λ = 1 this is the k-nearest-neighbour graph."""
    degrees = np.minimum(rmd_degrees(neighborhood.ranks, k, lam), neighborhood.indices.shape[1])
    depth = int(degrees.max())
    wanted = np.arange(depth) < degrees[:, None]
    lengths = np.append(0.0, neighborhood.distances[:, :depth][wanted])
    # Each entry is the number of a request for an edge, from 1, since a sparse array drops zeros.
    asked = sparse.csr_array(
        (
            np.arange(1, len(lengths), dtype=np.int64),
            neighborhood.indices[:, :depth][wanted],
            np.cumsum(np.append(0, degrees), dtype=np.int32),
        ),
        shape=(neighborhood.n_nodes, neighborhood.n_nodes),
    )
    # Transposing sorts each node's edges, so that scipy never has cause to reorder them later.
    asked = asked.T.tocsr()
    # One sum merges both directions, with one end's request as the quotient and the other's as the
    # remainder. An end that did not ask has 0.
    merged = asked * len(lengths) + asked.T
    first, second = np.divmod(merged.data, len(lengths))
    is_mutual = (first > 0) & (second > 0)
    means = (lengths[first] + lengths[second]) / (1 + is_mutual)
    return Edges(
        merged.indptr, merged.indices, means.astype(neighborhood.distances.dtype), is_mutual
    )
