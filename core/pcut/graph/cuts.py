"""The cut of a partition on a graph."""

import numpy as np
from scipy import sparse

from pcut.compiled import compiled
from pcut.linalg.linear import kernel_arrays


def links(adjacency: sparse.csr_array, labels: np.ndarray, n_clusters: int) -> np.ndarray:
    """The weight between every two clusters. A row sums to its cluster's volume."""
    return _links(*kernel_arrays(adjacency), labels.astype(np.int32), n_clusters)


def cluster_cuts(between: np.ndarray) -> np.ndarray:
    """Cut(Cᵢ, rest), summed without the diagonal: subtracting it would round small cuts away."""
    return between.sum(axis=1, where=~np.eye(len(between), dtype=bool))


def total_cut(adjacency: sparse.csr_array, labels: np.ndarray, n_clusters: int) -> float:
    return float(cluster_cuts(links(adjacency, labels, n_clusters)).sum())


@compiled
def _links(
    indptr: np.ndarray, indices: np.ndarray, data: np.ndarray, labels: np.ndarray, n_clusters: int
) -> np.ndarray:
    between = np.zeros((n_clusters, n_clusters))
    for node in range(len(labels)):
        for edge in range(indptr[node], indptr[node + 1]):
            between[labels[node], labels[indices[edge]]] += data[edge]
    return between
