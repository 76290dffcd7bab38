"""Random walks on a graph. They give its nodes the places that pictures and confidence need."""

import numpy as np
from scipy import sparse

DIMENSIONS, STEPS = 64, 3
CHUNK_EDGES = 50_000


def walk_step(adjacency: sparse.csr_array) -> sparse.csr_array:
    """One step of a random walk. A node without edges stays where it is."""
    degrees = adjacency.sum(axis=1)
    step = sparse.diags_array(1 / np.where(degrees > 0, degrees, 1)) @ adjacency
    return sparse.csr_array(step + sparse.diags_array((degrees == 0).astype(float)))


def places(adjacency: sparse.csr_array, seed: int) -> np.ndarray:
    """A unit vector for each node. Two are close if short walks from them end alike."""
    n_nodes, step = adjacency.shape[0], walk_step(adjacency).astype(np.float32)
    if n_nodes <= DIMENSIONS:
        vectors = np.eye(n_nodes, dtype=np.float32)
    else:  # Random directions keep the angles of those n columns, nearly.
        vectors = np.random.default_rng(seed).standard_normal((n_nodes, DIMENSIONS), np.float32)
    degrees = adjacency.sum(axis=1)
    # Every walk drifts to the hubs, which says nothing about where it began.
    vectors /= np.sqrt(np.where(degrees > 0, degrees, degrees.max()) / degrees.max())[:, None]
    vectors -= (degrees / degrees.sum()) @ vectors
    for _ in range(STEPS):
        vectors = 0.3 * vectors + 0.7 * (step @ vectors)
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-30))


def edge_starts(adjacency: sparse.csr_array) -> np.ndarray:
    return np.repeat(np.arange(adjacency.shape[0]), np.diff(adjacency.indptr))


def edge_lengths(adjacency: sparse.csr_array, points: np.ndarray) -> np.ndarray:
    starts, lengths = edge_starts(adjacency), np.empty(adjacency.nnz, np.float32)
    for first in range(0, adjacency.nnz, CHUNK_EDGES):
        chunk = slice(first, first + CHUNK_EDGES)
        gaps = points[starts[chunk]] - points[adjacency.indices[chunk]]
        lengths[chunk] = np.sqrt(np.einsum("ij,ij->i", gaps, gaps))
    return lengths


def sparseness(adjacency: sparse.csr_array, lengths: np.ndarray) -> np.ndarray:
    """η: the mean length of each node's edges. Without any, it is the greatest possible."""
    degrees = adjacency.sum(axis=1)
    totals = np.bincount(edge_starts(adjacency), adjacency.data * lengths, len(degrees))
    return np.divide(totals, degrees, where=degrees > 0, out=np.full(len(degrees), 2.0))
