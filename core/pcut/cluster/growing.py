"""Grow the tree around an answer: its clusters' parts below, and their unions above."""

import heapq
import math
from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy

from pcut.cluster.forest import Forest
from pcut.cluster.ground import Ground
from pcut.graph.partitions import common_refinement
from pcut.hierarchy.tree import Tree

# So many divisions below the answer are ordered by their evidence, and the rest by their ties.
ORDERED_SPLITS = 30
COARSER_LEVELS, FINER_LEVELS = 4, 3
# A level is a near tie if it turns on so small a margin, for so large a share of the rows.
NEAR_MARGIN, NEAR_SHARE = 0.2, 0.05


@dataclass(frozen=True)
class Grown:
    tree: Tree
    near_ties: list[int]  # The cluster counts that the data support almost as well.


def grow_tree(ground: Ground, pieces: np.ndarray, answer: np.ndarray) -> Grown:
    """Cutting the tree at as many clusters as `answer` has gives that partition, node for node."""
    leaves = common_refinement([answer, pieces])
    forest, n_leaves = Forest(ground, leaves), int(leaves.max()) + 1

    def home(group: int) -> int:
        return int(answer[forest.members[group][0]])

    forest.agglomerate(lambda first, second: home(first) == home(second))
    parts: dict[int, list[int]] = {}
    for group in forest.links:
        parts.setdefault(home(group), []).append(group)
    clusters = [_join_by_distance(forest, groups) for groups in parts.values()]
    n_inner = len(forest.merges)
    forest.agglomerate(lambda first, second: True)
    _join_by_distance(forest, list(forest.links))

    def apartness(merge: int) -> float:
        return forest.apartness(*forest.merges[merge], forest.cut(*forest.merges[merge]))

    splits = _best_splits(forest, n_leaves, clusters)
    unions = list(range(n_inner, n_leaves - 1))
    # The first union is of the two clusters that stand least apart.
    pairs = {at: apartness(at) for at in unions if max(forest.merges[at]) < n_leaves + n_inner}
    if pairs:
        unions.insert(0, unions.pop(min(pairs, key=pairs.__getitem__) - n_inner))
    order = [at for at in range(n_inner) if at not in splits] + [*splits][::-1] + unions

    n_clusters = len(clusters)
    # For each other level, the margin of the border that most speaks against it.
    against = np.maximum.accumulate([0.0, *(-margin for margin in splits.values())])[1:]
    margins = dict(enumerate(against[:FINER_LEVELS].tolist(), n_clusters + 1))
    for made in _natural_stops(forest, unions):
        last = max(apartness(unions[made - 1]), margins.get(n_clusters - 1, 0.0))
        margins[n_clusters - made] = last
    # Some division of one cloud always comes near by chance, so it must show a certain valley.
    real = [merge for merge in [*splits][:1] if forest.are_certainly_apart(*forest.merges[merge])]
    turns_on = {n_clusters - 1: unions[:1], n_clusters + 1: real}
    near_ties = [
        count
        for count, merges in turns_on.items()
        for merge in merges
        if margins[count] < NEAR_MARGIN
        and min(forest.sizes[part] for part in forest.merges[merge])
        >= NEAR_SHARE * forest.sizes[-1]
    ]
    scores = {count: math.exp(-margin) / 2 for count, margin in margins.items()}
    scores[n_clusters] = 1 - max(scores.values(), default=0.0)

    groups = np.r_[np.arange(n_leaves), n_leaves + np.array(order, int)]
    conductances = np.array(forest.boundaries) / np.array(forest.volumes)
    tree = Tree(
        leaves=leaves,
        merges=np.argsort(groups)[np.array(forest.merges, int).reshape(-1, 2)[order]].astype("i4"),
        separation=np.clip(1 - 2 * conductances[groups], 0, 1),
        levels=np.array(sorted(scores)),
        scores=np.array([scores[count] for count in sorted(scores)]),
        n_clusters=n_clusters,
    )
    return Grown(tree, near_ties)


def _join_by_distance(forest: Forest, groups: list[int]) -> int:
    """Make one group of several that share no tie."""
    groups = list(groups)
    if len(groups) > 1:
        centers = np.array([forest.centers[group] for group in groups])
        for first, second in hierarchy.linkage(centers, "average")[:, :2].astype(int):
            groups.append(forest.merge(groups[first], groups[second]))
    return groups[-1]


def _best_splits(forest: Forest, n_leaves: int, clusters: list[int]) -> dict[int, float]:
    """The merges to undo first, in order, each with its apartness."""
    waiting: list[tuple[float, int]] = []

    def offer(groups: list[int] | tuple[int, int]) -> None:
        for merge in (group - n_leaves for group in groups if group >= n_leaves):
            margin = forest.apartness(*forest.merges[merge], forest.cut(*forest.merges[merge]))
            heapq.heappush(waiting, (-margin, merge))

    offer(sorted(clusters, key=lambda group: -forest.sizes[group])[: 2 * ORDERED_SPLITS])
    splits: dict[int, float] = {}
    while waiting and len(splits) < ORDERED_SPLITS:
        against, merge = heapq.heappop(waiting)
        splits[merge] = -against
        offer(forest.merges[merge])
    return splits


def _natural_stops(forest: Forest, unions: list[int]) -> list[int]:
    """The numbers of unions after which the next is much weaker. One is always among them."""
    volumes = np.array(forest.volumes)
    ties = [
        forest.cut(*forest.merges[at]) / volumes[list(forest.merges[at])].prod() for at in unions
    ]
    drops = -np.diff(np.log(np.maximum(ties, 1e-30)))
    stops = np.argsort(-drops, kind="stable")[:COARSER_LEVELS]
    return sorted({1, *(stops[drops[stops] > 0] + 1).tolist()}) if unions else []
