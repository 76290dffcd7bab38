"""Louvain's method for communities of high modularity (Blondel et al. 2008).

It is our own because the well-kept libraries are under the GPL.
"""

import numpy as np
from scipy import sparse

from pcut.compiled import compiled
from pcut.graph.partitions import contracted, renumbered

MOST_PASSES = 30


def louvain(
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
