"""Divide the nodes into many more pieces than there are groups, by Louvain's method."""

import numpy as np
from scipy import sparse

from pcut.cluster.grid import Graph
from pcut.cluster.ties import fitted_degree, ties
from pcut.compiled import compiled
from pcut.graph import FAMILIES
from pcut.graph.edges import Neighborhood
from pcut.options import Options

# Modularity's resolution is the number of nodes over this, within these bounds.
PIECE_SCALE = 60
RESOLUTIONS = 10, 20
# It is raised to K only if that leaves fewer pieces than this, since many are slow to join.
PIECES_PER_CLUSTER = 3
MOST_PASSES = 30


def propose_pieces(
    neighborhood: Neighborhood, graph: Graph, options: Options, random: np.random.Generator
) -> np.ndarray:
    """Each node's piece. May raise SolveError."""
    k = fitted_degree(graph.k, neighborhood)
    edges = FAMILIES[options.graph].edges(neighborhood, k, graph.lam)
    resolution = float(np.clip(neighborhood.n_nodes / PIECE_SCALE, *RESOLUTIONS))
    adjacency, n_clusters = ties(edges, neighborhood, k), options.n_clusters or 0
    pieces = communities(adjacency, resolution, random)
    if n_clusters > resolution and pieces.max() < PIECES_PER_CLUSTER * n_clusters:
        return communities(adjacency, n_clusters, random)
    return pieces


def communities(
    adjacency: sparse.csr_array, resolution: float, random: np.random.Generator
) -> np.ndarray:
    """Move nodes, then whole communities, and at last nodes again, while modularity rises."""
    price = resolution / max(adjacency.sum(), 1e-300)

    def improved(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
        lists = graph.indptr.astype(np.int64), graph.indices.astype(np.int64), graph.data
        _move(*lists, graph.sum(axis=1), labels, price, random.permutation(len(labels)))
        return renumbered(labels)

    labels, graph = np.arange(adjacency.shape[0]), adjacency
    while (joined := improved(graph, np.arange(graph.shape[0]))).max() + 1 < len(joined):
        labels, graph = joined[labels], contracted(graph, joined)
    return improved(adjacency, labels)


def contracted(adjacency: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    """The graph with one node for each label. The edges within it become its loop."""
    members = memberships(labels)
    return sparse.csr_array(members.T.tocsr() @ (adjacency @ members))


def memberships(labels: np.ndarray) -> sparse.csr_array:
    """Of shape (n_nodes, n_labels), with a 1 at each node's label."""
    return sparse.csr_array((np.ones(len(labels)), labels, np.arange(len(labels) + 1)))


def renumbered(labels: np.ndarray) -> np.ndarray:
    """From 0, with no number unused."""
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


@compiled
def _move(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    degrees: np.ndarray,
    labels: np.ndarray,
    price: float,
    order: np.ndarray,
) -> None:
    volumes, pulls = np.zeros(len(labels)), np.zeros(len(labels))
    for node in order:
        volumes[labels[node]] += degrees[node]
    settled = np.zeros(len(labels), np.bool_)
    for _ in range(MOST_PASSES):
        for node in order:
            if settled[node]:
                continue
            own = best = labels[node]
            volumes[own] -= degrees[node]
            for edge in range(indptr[node], indptr[node + 1]):
                if indices[edge] != node:
                    pulls[labels[indices[edge]]] += weights[edge]
            most = pulls[own] - price * degrees[node] * volumes[own] + 1e-12 * degrees[node]
            for edge in range(indptr[node], indptr[node + 1]):
                label = labels[indices[edge]]
                gain = pulls[label] - price * degrees[node] * volumes[label]
                if gain > most:
                    best, most = label, gain
            for edge in range(indptr[node], indptr[node + 1]):
                pulls[labels[indices[edge]]] = 0
                if best != own:
                    settled[indices[edge]] = False
            volumes[best] += degrees[node]
            labels[node], settled[node] = best, True
