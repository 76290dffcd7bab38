"""Grow the tree around an answer: its clusters' parts below, and their unions above.

The linkage is Ward's, on the clusters' profiles. So each level comes as close as it can to what the
trusted proposals say, large groups part at the top, and specks come later.
"""

from dataclasses import replace

import numpy as np

from pcut.cluster.borders import Clusters, squared_distance
from pcut.cluster.ensemble import Ensemble
from pcut.graph.partitions import common_refinement
from pcut.hierarchy.dendrogram import Merge, tree_of
from pcut.hierarchy.tree import Tree

# The leaves follow the borders of the best proposal for each of these counts, but hold this many
# nodes, unless an answer's cluster has fewer.
FOLLOWED_COUNTS, LEAST_LEAF = (2, 3, 4, 5, 6, 8), 3
NEAREST_OFFERED = 8
# The best level in each of these spans is always on offer.
OVERVIEWS = range(3, 9), range(9, 21)
N_NATURAL, N_FINER = 4, 2


class _Ward(Clusters):
    """Merges only clusters of the same `home`."""

    def __init__(self, ensemble: Ensemble, labels: np.ndarray, homes: np.ndarray) -> None:
        super().__init__(ensemble.geometry, labels)
        self.homes = [int(homes[members[0]]) for members in self.members]
        for cluster, links in self.links.items():
            for other in [at for at in links if self.homes[at] != self.homes[cluster]]:
                del links[other]
        tuning, firsts = self.geometry.tuning, [int(members[0]) for members in self.members]
        # Each count of clusters has a say, the low ones most, and mainly by its best proposal.
        best = {count: ensemble.trust[ensemble.counts == count].max() for count in ensemble.counts}
        lags = ensemble.trust - np.array([best[count] for count in ensemble.counts])
        weights = np.exp(tuning.level_sharpness * lags) / ensemble.counts
        places = ensemble.profiles(labels) * np.sqrt(weights / weights.sum())[ensemble.owners]
        # The centres count a little, to order what no proposal tells apart.
        centers = np.array(self.centers) @ self.geometry.axes * tuning.level_centers
        self.places, self.nodes = list(np.hstack([places, centers])), firsts

    def merge(self, first: int, second: int) -> int:
        self.places.append(self.mean_of(self.places, first, second))
        self.homes.append(self.homes[first])
        self.nodes.append(self.nodes[first])
        return super().merge(first, second)

    def linkage(self, first: int, second: int, cut: float) -> float:
        square, sizes = squared_distance(self.places[first], self.places[second]), self.sizes
        return -square / (1 / sizes[first] + 1 / sizes[second])

    def link_nearest(self) -> None:
        """A speck that no edge reaches would otherwise be merged last, and so stand at the top."""
        names = np.array(list(self.links))
        centers, homes = np.array(self.centers)[names], np.array(self.homes)[names]
        squares = (centers**2).sum(axis=1) - 2 * centers @ centers.T
        squares[(homes[:, None] != homes) | np.eye(len(names), dtype=bool)] = np.inf
        nearest = np.argsort(squares, axis=1, kind="stable")[:, :NEAREST_OFFERED]
        for at, other in np.argwhere(np.take_along_axis(squares, nearest, 1) < np.inf):
            self.link(int(names[at]), int(names[nearest[at, other]]))

    def all_merges(self, leaves: np.ndarray) -> list[Merge]:
        while len(self.links) > len(set(self.homes)):
            self.link_nearest()
            self.agglomerate(linkage=self.linkage)
        return [
            Merge(0, leaves[self.nodes[first]], leaves[self.nodes[second]], self.cut(first, second))
            for first, second in self.merges
        ]


def grow_tree(ensemble: Ensemble, micro: np.ndarray, answer: np.ndarray) -> Tree:
    """Cutting the tree at as many clusters as `answer` has gives that partition, node for node."""
    leaves, n_clusters = _leaves(ensemble, micro, answer), int(answer.max()) + 1
    merges = _Ward(ensemble, leaves, answer).all_merges(leaves)
    merges += _Ward(ensemble, answer, np.zeros_like(answer)).all_merges(leaves)
    tree = tree_of(ensemble.geometry.adjacency, leaves, merges, n_clusters)
    scores = _level_scores(ensemble, tree)
    levels = sorted(scores)
    return replace(tree, levels=np.array(levels), scores=np.array([scores[at] for at in levels]))


def _leaves(ensemble: Ensemble, micro: np.ndarray, answer: np.ndarray) -> np.ndarray:
    followed = [
        ensemble.partitions[np.where(ensemble.counts == count, ensemble.trust, -np.inf).argmax()]
        for count in FOLLOWED_COUNTS
        if count in ensemble.counts
    ]
    whole = common_refinement([answer, micro])
    parts = common_refinement([whole, *followed])
    sizes = np.bincount(parts)[parts]
    # A sliver goes to the largest part of its micro-cluster.
    largest = np.empty(whole.max() + 1, np.int64)
    by_size = np.lexsort((parts, sizes))
    largest[whole[by_size]] = parts[by_size]
    least = max(LEAST_LEAF, len(answer) // 1000)
    return common_refinement([np.where(sizes < least, largest[whole], parts)])


def _level_scores(ensemble: Ensemble, tree: Tree) -> dict[int, float]:
    """The natural levels are those that the proposals agree with more than with their neighbours.

    Another level's score is half of that agreement, and the answer's is 1 less the best of those.
    """
    answer = tree.n_clusters
    near = range(max(2, answer - 1), min(answer + N_FINER, tree.n_leaves) + 1)
    counts = sorted({*range(2, min(OVERVIEWS[-1].stop, tree.n_leaves + 1)), *near} - {answer})
    if not counts:
        return {answer: 1.0}
    agreement = ensemble.agreement_with([tree.cut(count)[tree.leaves] for count in counts])
    by_count = dict(zip(counts, agreement.clip(0).tolist(), strict=True))
    best_first = sorted(counts, key=lambda count: -by_count[count])
    peaks = [
        count
        for count in best_first
        if by_count[count] >= max(by_count.get(count + step, 0) for step in (-1, 1))
    ]
    overviews = [next((at for at in best_first if at in span), answer) for span in OVERVIEWS]
    chosen = {*peaks[:N_NATURAL], *overviews, *near} - {answer}
    scores = {count: by_count[count] / 2 for count in chosen}
    return scores | {answer: 1 - max(scores.values(), default=0.0)}
