"""Partitions of a graph's nodes, each given as one label for every node."""

import numpy as np
from scipy import sparse

from pcut.compiled import compiled
from pcut.linalg.linear import kernel_arrays


def memberships(labels: np.ndarray) -> sparse.csr_array:
    """Of shape (n_nodes, n_labels), with a 1 at each node's label."""
    return sparse.csr_array((np.ones(len(labels)), labels, np.arange(len(labels) + 1)))


def contracted(adjacency: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    """The graph with one node for each label. The edges within it become its loop."""
    count, (indptr, indices, weights) = int(labels.max()) + 1, kernel_arrays(adjacency)
    arrays = indptr, indices, weights.astype(float, copy=False), labels.astype(np.uint32)
    return sparse.csr_array(_contracted(*arrays, count), shape=(count, count))


@compiled
def _contracted(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, labels: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    firsts, nexts = np.full(count, -1), np.empty(len(labels), np.int64)
    for node in range(len(labels) - 1, -1, -1):  # A linked list of each label's nodes.
        nexts[node], firsts[labels[node]] = firsts[labels[node]], node
    most = min(len(indices), count * count) + 1
    sums, others, starts = np.empty(most), np.empty(most, np.int32), np.zeros(count + 1, np.int32)
    totals, end = np.zeros(count), 0
    for label in range(count):
        node, loop = firsts[label], 0.0
        while node >= 0:
            for edge in range(indptr[node], indptr[node + 1]):
                other = labels[indices[edge]]
                if other == label:
                    loop += weights[edge]
                    continue
                others[end] = other
                end += totals[other] == 0 and weights[edge] != 0
                totals[other] += weights[edge]
            node = nexts[node]
        others[end], totals[label] = label, loop
        end += loop != 0
        for at in range(starts[label], end):
            sums[at], totals[others[at]] = totals[others[at]], 0
        starts[label + 1] = end
    return sums[:end], others[:end], starts


def renumbered(labels: np.ndarray) -> np.ndarray:
    """From 0, with no number unused."""
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def members_of(labels: np.ndarray) -> list[np.ndarray]:
    """For each label, its nodes in rising order."""
    ends = np.bincount(labels).cumsum().tolist()
    # Narrow integers are sorted by their digits, which is several times quicker.
    order = np.argsort(labels.astype(np.min_scalar_type(len(ends))), kind="stable")
    return [order[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def common_refinement(partitions: list[np.ndarray]) -> np.ndarray:
    """The largest sets of nodes that none of the partitions divides."""
    common = np.zeros(len(partitions[0]), np.int64)
    for labels in partitions:
        common = np.unique(common * (int(labels.max()) + 1) + labels, return_inverse=True)[1]
    return common
