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
    lists = (
        neighborhood.indices[:, :depth][wanted],
        np.cumsum(np.append(0, degrees), dtype=np.int32),
    )

    def from_both_ends(values: np.ndarray) -> sparse.csr_array:
        # Transposing sorts each node's edges, so that scipy never has cause to reorder them later.
        asked = sparse.csr_array((values, *lists), (len(degrees), len(degrees))).T.tocsr()
        return asked + asked.T

    lengths = neighborhood.distances[:, :depth][wanted]
    askers = from_both_ends(np.ones_like(lengths))
    # A sparse sum would drop a length of 0.
    sums = from_both_ends(np.maximum(lengths, np.finfo(lengths.dtype).tiny))
    return Edges(sums.indptr, sums.indices, sums.data / askers.data, askers.data == 2)
