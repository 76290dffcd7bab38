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
    # One sparse sum merges both directions: real parts count askers, imaginary parts add lengths.
    asked = sparse.csr_array(
        (
            1 + 1j * neighborhood.distances[:, :depth][wanted],
            neighborhood.indices[:, :depth][wanted],
            np.cumsum(np.append(0, degrees), dtype=np.int32),
        ),
        shape=(neighborhood.n_nodes, neighborhood.n_nodes),
    )
    # Transposing sorts each node's edges, so that scipy never has cause to reorder them later.
    asked = asked.T.tocsr()
    merged = asked + asked.T
    askers = merged.data.real
    return Edges(merged.indptr, merged.indices, merged.data.imag / askers, askers == 2)
