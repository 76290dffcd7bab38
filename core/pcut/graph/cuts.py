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


def cuts_and_volumes(
    adjacency: sparse.csr_array, partitions: list[np.ndarray], n_clusters: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each of shape (n_partitions, n_clusters). One pass over the edges serves all partitions."""
    labels = np.ascontiguousarray(np.array(partitions, np.int32).T)
    return _cuts_and_volumes(*kernel_arrays(adjacency), labels, n_clusters)


@compiled
def _cuts_and_volumes(
    indptr: np.ndarray, indices: np.ndarray, data: np.ndarray, labels: np.ndarray, n_clusters: int
) -> tuple[np.ndarray, np.ndarray]:
    count = labels.shape[1]
    cuts, volumes = np.zeros((count, n_clusters)), np.zeros((count, n_clusters))
    leaving = np.zeros(count)
    for node in range(len(labels)):
        degree = 0.0
        for edge in range(indptr[node], indptr[node + 1]):
            other, weight = indices[edge], data[edge]
            degree += weight
            for at in range(count):
                leaving[at] += weight if labels[node, at] != labels[other, at] else 0.0
        for at in range(count):
            cuts[at, labels[node, at]] += leaving[at]
            volumes[at, labels[node, at]] += degree
            leaving[at] = 0
    return cuts, volumes


@compiled
def _links(
    indptr: np.ndarray, indices: np.ndarray, data: np.ndarray, labels: np.ndarray, n_clusters: int
) -> np.ndarray:
    between = np.zeros((n_clusters, n_clusters))
    for node in range(len(labels)):
        for edge in range(indptr[node], indptr[node + 1]):
            between[labels[node], labels[indices[edge]]] += data[edge]
    return between
