"""A binary tree over small pieces of the data, from which any number of clusters can be cut."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Tree:
    """Its groups are numbered as in SciPy: the leaves, and then one for each merge."""

    leaves: np.ndarray  # (n_nodes,): each graph node's leaf. No leaf is empty.
    merges: np.ndarray  # (n_leaves - 1, 2), in order: undoing the last K - 1 gives K clusters.
    separation: np.ndarray  # (2 * n_leaves - 1,): how clearly each group stands apart, 0 to 1.
    levels: np.ndarray  # The cluster counts of the natural divisions, rising.
    scores: np.ndarray  # For each level, the evidence for it. More is better.
    n_clusters: int  # The answer, which is one of the levels.

    @property
    def n_leaves(self) -> int:
        return len(self.merges) + 1

    def cut(self, n_clusters: int) -> np.ndarray:
        """Each leaf's cluster, from 0 to `n_clusters` - 1."""
        owners = self.owners(range(self.n_leaves - n_clusters))
        return np.unique(owners, return_inverse=True)[1].astype(np.int32)

    def owners(self, made: Sequence[int]) -> np.ndarray:
        """Each leaf's group, if only these merges, in rising order, are made."""
        n_leaves, merges = self.n_leaves, self.merges.tolist()
        owners = list(range(2 * n_leaves - 1))
        for merge in reversed(made):
            first, second = merges[merge]
            owners[first] = owners[second] = owners[n_leaves + merge]
        return np.array(owners[:n_leaves])

    def parents(self) -> np.ndarray:
        """Each group's parent, and -1 for the root."""
        parents = np.full(2 * self.n_leaves - 1, -1)
        parents[self.merges] = self.n_leaves + np.arange(len(self.merges))[:, None]
        return parents

    def totals(self, of_leaves: np.ndarray) -> np.ndarray:
        """For each group, the sum over its leaves."""
        totals = of_leaves.tolist()
        for first, second in self.merges.tolist():
            totals.append(totals[first] + totals[second])
        return np.array(totals)

    def cluster_sizes(self, n_clusters: int, leaf_sizes: np.ndarray) -> list[int]:
        return np.bincount(self.cut(n_clusters), leaf_sizes).astype(int).tolist()

    def smallest_clusters(self, leaf_sizes: np.ndarray) -> np.ndarray:
        """The size of the smallest cluster at each level, from that of one cluster on."""
        totals = self.totals(leaf_sizes)
        return np.minimum.accumulate(np.r_[totals[-1], totals[self.merges[::-1]].min(axis=1)])

    def level_scores(self) -> dict[int, float]:
        return dict(zip(self.levels.tolist(), self.scores.round(3).tolist(), strict=True))
