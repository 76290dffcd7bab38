"""Which large cluster each rare one lies beside."""

import numpy as np

from pcut.neighbors.search import nearest
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem

# A cluster is rare if the median row's own cluster is more than this many times as large.
RARE_RATIO = 4
MOST_ASKED, VOTERS = 30, 5


def rare_clusters(sizes: np.ndarray) -> np.ndarray:
    """By ratio and not by share, since none of a hundred equal clusters is rare."""
    ordered = np.sort(sizes)
    usual = ordered[np.searchsorted(ordered.cumsum(), sizes.sum() / 2, "right")]
    return RARE_RATIO * sizes < usual


def large_neighbors(problem: Problem, node_labels: np.ndarray, sizes: np.ndarray) -> dict[int, int]:
    """For each rare cluster, the large one that holds most of its nodes' nearest large nodes.

    Centres would not do: that of a long or curved cluster can be far from where it touches.
    """
    in_rare = rare_clusters(sizes)[node_labels]
    if in_rare.all() or not in_rare.any():
        return {}
    asked, found = _neighbors(problem, node_labels, in_rare)
    crosses = ~in_rare[found]
    own = np.broadcast_to(node_labels[asked, None], found.shape)[crosses]
    votes = node_labels[found[crosses]]
    return {int(one): int(np.bincount(votes[own == one]).argmax()) for one in np.unique(own)}


def _neighbors(
    problem: Problem, node_labels: np.ndarray, in_rare: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Some nodes of each rare cluster, and a row of neighbours for each."""
    if problem.options.input == "edges":  # Only an edge puts two nodes of a graph side by side.
        return np.flatnonzero(in_rare), storage.NODE_VOTERS.read(problem.values).indices[in_rare]
    points, large = problem.node_points(), np.flatnonzero(~in_rare)
    members = (np.flatnonzero(node_labels == label) for label in np.unique(node_labels[in_rare]))
    asked = np.concatenate([some[:: len(some) // MOST_ASKED + 1] for some in members])
    return asked, large[nearest(points[asked], points[large], min(VOTERS, len(large)))[0]]
