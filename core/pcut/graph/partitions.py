"""Partitions of a graph's nodes, each given as one label for every node."""

import numpy as np
from scipy import sparse

SETTLING_STEPS = 5
# Chances below this share of the best are dropped, which keeps a walk among many clusters sparse.
LEAST_CHANCE = 0.01


def memberships(labels: np.ndarray) -> sparse.csr_array:
    """Of shape (n_nodes, n_labels), with a 1 at each node's label."""
    return sparse.csr_array((np.ones(len(labels)), labels, np.arange(len(labels) + 1)))


def contracted(adjacency: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    """The graph with one node for each label. The edges within it become its loop."""
    members = memberships(labels)
    return sparse.csr_array(members.T.tocsr() @ (adjacency @ members))


def renumbered(labels: np.ndarray) -> np.ndarray:
    """From 0, with no number unused."""
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def members_of(labels: np.ndarray) -> list[np.ndarray]:
    """For each label, its nodes in rising order."""
    return np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])


def common_refinement(partitions: list[np.ndarray]) -> np.ndarray:
    """The largest sets of nodes that none of the partitions divides."""
    common = np.zeros(len(partitions[0]), np.int64)
    for labels in partitions:
        common = np.unique(common * (int(labels.max()) + 1) + labels, return_inverse=True)[1]
    return common


def settled(adjacency: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Each node takes the label at which a short random walk from it most likely ends."""
    degrees = adjacency.sum(axis=1)
    step = sparse.diags_array(1 / np.maximum(degrees, 1e-300)) @ adjacency
    step += sparse.diags_array((degrees == 0).astype(float))
    chances = memberships(labels)
    for _ in range(SETTLING_STEPS):
        chances = step @ chances
        best = np.maximum.reduceat(chances.data, chances.indptr[:-1])
        chances.data[chances.data < LEAST_CHANCE * np.repeat(best, np.diff(chances.indptr))] = 0
        chances.eliminate_zeros()
    tops = np.flatnonzero(chances.data == np.repeat(best, np.diff(chances.indptr)))
    return renumbered(chances.indices[tops[np.searchsorted(tops, chances.indptr[:-1])]])
