"""The answer after some pairs were given. Each pair holds, and the rest learns from them."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from pcut.graph.partitions import memberships, renumbered
from pcut.hierarchy.linkage import merges_of
from pcut.hierarchy.spans import Spans
from pcut.steer.beliefs import beliefs, likeness
from pcut.steer.grouping import Grouping
from pcut.steer.pairs import Pairs, held

LEAST_ROWS, MOST_DIVIDING = 3, 200
SAME_CLUSTER = 1 / 3  # A cluster keeps its label from this Jaccard index on.


def learned(grouping: Grouping, pairs: Pairs, n_clusters: int | None, least: float) -> Grouping:
    """`least` is the rows that a cluster must have."""
    grouping = _divided_between(grouping, pairs.apart)
    chances, rows = beliefs(grouping, pairs, likeness(grouping)), grouping.rows
    # Average linkage, while a merge is likelier right than wrong.
    spans = Spans(merges_of(chances, rows, "average"))
    homes = _cut(spans, int(np.sum(spans.mean_across(chances, rows)[len(rows) :] > 0.5)))
    homes = _without_small(homes, chances, rows, max(least, LEAST_ROWS))
    if n_clusters and n_clusters != homes.max() + 1:
        spans = Spans(merges_of(chances, rows, "ward", homes))
        homes = _cut(spans, max(len(rows) - n_clusters, 0))
    grouping = grouping.relabelled(_as_before(grouping, homes[grouping.leaves]))
    liking = _liking(renumbered(grouping.homes), chances, rows)
    return grouping.relabelled(held(grouping, pairs, liking))


def _divided_between(grouping: Grouping, apart: np.ndarray) -> Grouping:
    """Where two nodes of one leaf are apart, each takes the part of it that is nearest."""
    leaves, points = grouping.leaves, grouping.geometry.components
    ends = np.unique(apart[leaves[apart[:, 0]] == leaves[apart[:, 1]]][:MOST_DIVIDING])
    parts = np.zeros(len(leaves), int)
    for leaf in np.unique(leaves[ends]):
        nodes = leaves == leaf
        parts[nodes] = cdist(points[nodes], points[ends[leaves[ends] == leaf]]).argmin(axis=1)
    return grouping.divided(parts)


def _cut(spans: Spans, n_merges: int) -> np.ndarray:
    return renumbered((spans.meetings < spans.n_leaves + n_merges).argmax(axis=1))


def _liking(homes: np.ndarray, chances: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each leaf's mean chance with the rows of each cluster."""
    return np.asarray(chances * rows @ memberships(homes) / np.bincount(homes, rows))


def _without_small(
    homes: np.ndarray, chances: np.ndarray, rows: np.ndarray, least: float
) -> np.ndarray:
    sizes = np.bincount(homes, rows)
    is_kept = sizes >= min(least, sizes.max())
    best = np.where(is_kept, _liking(homes, chances, rows), -1).argmax(axis=1)
    return renumbered(np.where(is_kept[homes], homes, best))


def _as_before(grouping: Grouping, clusters: np.ndarray) -> np.ndarray:
    """The nodes' labels, where a cluster that is much as it was keeps its own."""
    names, before = np.unique(grouping.labels, return_inverse=True)
    shared = (memberships(clusters).T * grouping.geometry.weights @ memberships(before)).toarray()
    overlap = shared / (np.add.outer(shared.sum(axis=1), shared.sum(axis=0)) - shared)
    new, old = linear_sum_assignment(overlap, maximize=True)
    labels, is_same = np.full(len(shared), -1), overlap[new, old] >= SAME_CLUSTER
    labels[new[is_same]] = names[old[is_same]]
    labels[labels < 0] = grouping.free_labels(int(np.sum(labels < 0)))
    return labels[clusters]
