"""The comparison graphs that start from the distance between every two nodes."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from pcut.graph.edges import Edges, Neighborhood

# At this size a complete graph has nine million entries, and a worker needs about a gigabyte.
MOST_NODES = 3000


def all_distances(neighborhood: Neighborhood) -> np.ndarray:
    return squareform(pdist(neighborhood.load_points()))


def edges_where(linked: np.ndarray, distances: np.ndarray) -> Edges:
    """The edges that a symmetric mask marks. Its diagonal is ignored."""
    linked = linked & ~np.eye(len(linked), dtype=bool)
    indptr = np.append(0, np.cumsum(linked.sum(axis=1))).astype(np.int32)
    indices = np.nonzero(linked)[1].astype(np.int32)
    return Edges(indptr, indices, distances[linked], np.ones(len(indices), bool))


def epsilon_edges(neighborhood: Neighborhood, k: int, lam: float) -> Edges:
    """Link nodes within the mean k-th neighbour distance. Outliers are left without an edge."""
    distances = all_distances(neighborhood)
    # On a lattice many distances equal ε, and rounding must not pick among them.
    epsilon = neighborhood.radii(k).mean() * (1 + 1e-6)
    return edges_where(distances <= epsilon, distances)


def complete_edges(neighborhood: Neighborhood, k: int, lam: float) -> Edges:
    """Link all nodes. k matters only to the weights."""
    distances = all_distances(neighborhood)
    return edges_where(np.ones(distances.shape, bool), distances)
