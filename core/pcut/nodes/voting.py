"""Carry what is known about the nodes to other points, through their nearest nodes."""

import numpy as np

from pcut.compiled import compiled
from pcut.hierarchy.tree import Tree

VOTERS = 15
# Near a border, most neighbours belong to the larger cluster by sheer numbers, and a plain vote
# eats into the smaller. So a vote counts for its cluster's share of the nodes to this power.
SHARE_POWER = -0.4
LEAST_SHARE = 0.05


def vote_weights(distances: np.ndarray) -> np.ndarray:
    """Shares that sum to 1 a row. A point that is a node is decided by that node alone."""
    squares = distances.astype(np.float32)
    squares /= np.maximum(squares[:, -1:], np.finfo(np.float32).tiny)
    squares **= 2
    weights = np.exp(-4 * squares)
    weights[distances[:, 0] == 0, 1:] = 0
    return weights / weights.sum(axis=1, keepdims=True)


def vote(indices: np.ndarray, weights: np.ndarray, node_labels: np.ndarray) -> np.ndarray:
    """Each point's label of greatest weight among its voters."""
    node_labels = node_labels.astype(np.int32)
    shares = np.maximum(np.bincount(node_labels) / len(node_labels), LEAST_SHARE)
    indices = np.require(indices, np.int32, ["C", "W"])
    return _vote(indices, weights, node_labels, shares**SHARE_POWER)


def vote_leaves(indices: np.ndarray, weights: np.ndarray, tree: Tree) -> np.ndarray:
    """Each point's leaf. It is chosen within the cluster that wins at the tree's own level, or a
    cluster of many leaves would lose by dividing its vote."""
    return vote_within(indices, weights, tree.cut(tree.n_clusters)[tree.leaves], tree.leaves)


def vote_within(
    indices: np.ndarray, weights: np.ndarray, clusters: np.ndarray, leaves: np.ndarray
) -> np.ndarray:
    """The same, from each node's cluster and leaf."""
    in_winner = clusters[indices] == vote(indices, weights, clusters)[:, None]
    return vote(indices, weights * in_winner, leaves)


@compiled
def _vote(
    indices: np.ndarray, weights: np.ndarray, node_labels: np.ndarray, worth: np.ndarray
) -> np.ndarray:
    labels = np.empty(len(indices), np.int32)
    totals = np.zeros(len(worth))
    for point in range(len(indices)):
        best = node_labels[indices[point, 0]]
        for place in range(indices.shape[1]):
            label = node_labels[indices[point, place]]
            totals[label] += weights[point, place] * worth[label]
            if totals[label] > totals[best]:
                best = label
        labels[point] = best
        for place in range(indices.shape[1]):
            totals[node_labels[indices[point, place]]] = 0
    return labels
