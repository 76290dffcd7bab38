"""Louvain's method for communities of high modularity (Blondel et al. 2008).

It is our own because the well-kept libraries are under the GPL.
"""

import numpy as np
from scipy import sparse

from pcut.compiled import compiled
from pcut.graph.partitions import contracted, renumbered
from pcut.linalg.linear import kernel_arrays

MOST_PASSES = 30


def louvain(
    adjacency: sparse.csr_array, resolution: float, random: np.random.Generator
) -> np.ndarray:
    """Move nodes, then whole communities, and at last nodes again, while modularity rises."""
    price = resolution / max(adjacency.sum(), 1e-300)

    def improved(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
        labels, order = labels.astype(np.uint32), random.permutation(len(labels))
        _move(*kernel_arrays(graph), graph @ np.ones(len(labels)), labels, price, order)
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
    settled, met = np.zeros(len(labels), np.bool_), np.empty(len(labels) + 1, np.uint32)
    is_met = np.zeros(len(labels), np.bool_)
    for _ in range(MOST_PASSES):
        for node in order:
            if settled[node]:
                continue
            own = best = labels[node]
            volumes[own] -= degrees[node]
            n_met = 0
            for edge in range(indptr[node], indptr[node + 1]):
                label = met[n_met] = labels[indices[edge]]
                n_met += not is_met[label]
                is_met[label] = True
                pulls[label] += weights[edge] if indices[edge] != node else 0.0
            most = pulls[own] - price * degrees[node] * volumes[own] + 1e-12 * degrees[node]
            for at in range(n_met):
                label = met[at]
                gain = pulls[label] - price * degrees[node] * volumes[label]
                if gain > most:
                    best, most = label, gain
                pulls[label], is_met[label] = 0, False
            if best != own:
                for edge in range(indptr[node], indptr[node + 1]):
                    settled[indices[edge]] = False
            volumes[best] += degrees[node]
            labels[node], settled[node] = best, True
