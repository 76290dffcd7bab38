"""An answer while it is being corrected."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcut.discover.levels import Chances, tree_over, with_levels
from pcut.graph.partitions import common_refinement, memberships, renumbered
from pcut.hierarchy.tree import Tree
from pcut.nodes.geometry import Geometry


@dataclass(frozen=True)
class Grouping:
    """Leaves are divided where a correction needs it, and never joined."""

    geometry: Geometry
    leaves: np.ndarray  # Each node's.
    labels: np.ndarray  # Each node's, as the user sees it. Some numbers may be unused.
    chances: np.ndarray  # The judge's, for each two leaves.
    anchor: np.ndarray  # The nodes' labels before any pair was learned from, or at the last edit.
    is_chosen: bool  # Whether those were the user's own choice.
    taken: Collection[int] = ()  # Labels that a new cluster must not get.

    @cached_property
    def firsts(self) -> np.ndarray:
        """A node of each leaf."""
        return np.unique(self.leaves, return_index=True)[1]

    @property
    def homes(self) -> np.ndarray:
        """Each leaf's label."""
        return self.labels[self.firsts]

    @cached_property
    def rows(self) -> np.ndarray:
        return np.bincount(self.leaves, self.geometry.weights)

    @cached_property
    def centers(self) -> np.ndarray:
        sums = memberships(self.leaves).T @ self.geometry.components
        return np.asarray(sums / np.bincount(self.leaves)[:, None])

    def divided(self, parts: np.ndarray) -> "Grouping":
        """With no leaf in two of these parts of the nodes."""
        leaves = common_refinement([self.leaves, parts])
        before = self.leaves[np.unique(leaves, return_index=True)[1]]
        return replace(self, leaves=leaves, chances=self.chances[np.ix_(before, before)])

    def relabelled(self, labels: np.ndarray) -> "Grouping":
        return replace(self.divided(labels), labels=labels)

    def edited(self, labels: np.ndarray) -> "Grouping":
        return replace(self.relabelled(labels), anchor=labels, is_chosen=True)

    def free_labels(self, count: int) -> np.ndarray:
        return free_labels([*self.taken, *np.unique(self.labels)], count)

    def tree(self) -> Tree:
        """Its answer is the labels, which its cut numbers in an order of its own."""
        tree = tree_over(self.geometry, self.leaves, self.chances, renumbered(self.labels))
        return with_levels(tree, Chances(self.leaves, self.chances), self.geometry.weights)


def free_labels(taken: Collection[int], count: int) -> np.ndarray:
    """The lowest, since those have the clearest colours."""
    return np.setdiff1d(np.arange(len(taken) + count), list(taken))[:count]
