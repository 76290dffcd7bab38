"""Sums over a tree's groups. With the leaves in the tree's order, each group is a span of them."""

from functools import cached_property

import numpy as np


class Spans:
    """Groups are numbered as in SciPy. The root is its own parent and its own sibling, and
    a leaf is both of its own children."""

    def __init__(self, merges: np.ndarray) -> None:
        self.merges, self.n_leaves, self.root = merges, len(merges) + 1, 2 * len(merges)
        self.parents, self.siblings = np.full((2, self.root + 1), self.root)
        self.parents[merges] = self.n_leaves + np.arange(len(merges))[:, None]
        self.siblings[merges] = merges[:, ::-1]
        pairs, sizes, starts = merges.tolist(), [1] * self.n_leaves, [0] * (self.root + 1)
        for first, second in pairs:
            sizes.append(sizes[first] + sizes[second])
        for group, (first, second) in reversed(list(enumerate(pairs, self.n_leaves))):
            starts[first], starts[second] = starts[group], starts[group] + sizes[first]
        self.starts, self.ends = np.array(starts), np.add(starts, sizes)
        self.children = np.r_[np.tile(np.arange(self.n_leaves), (2, 1)).T, merges]
        self.order = np.argsort(self.starts[: self.n_leaves])

    def leaves(self, group: int) -> np.ndarray:
        return self.order[self.starts[group] : self.ends[group]]

    def pairs(self, rows: np.ndarray) -> np.ndarray:
        """The share of all pairs of rows that first meet in each group."""
        shares = np.prod(self.totals(rows)[self.children] / rows.sum(), axis=1)
        return np.asarray(shares * (1 + (np.arange(len(shares)) >= self.n_leaves)))

    @cached_property
    def meetings(self) -> np.ndarray:
        """For each two leaves, the smallest group that holds both."""
        found = np.empty((self.n_leaves, self.n_leaves), np.int32)
        for group, (first, second) in enumerate(self.children.tolist()):
            one, other = (slice(self.starts[at], self.ends[at]) for at in (first, second))
            found[one, other] = found[other, one] = group
        return found[np.ix_(*[self.starts[: self.n_leaves]] * 2)]

    def holds(self) -> np.ndarray:
        """Of shape (n_groups, n_leaves)."""
        places = self.starts[: self.n_leaves]
        return np.asarray((self.starts[:, None] <= places) & (places < self.ends[:, None]))

    def totals(self, of_leaves: np.ndarray) -> np.ndarray:
        sums = np.insert(of_leaves[self.order].cumsum(axis=0), 0, 0, axis=0)
        return np.asarray(sums[self.ends] - sums[self.starts])

    def between(self, of_pairs: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
        """For each group, the sum over its leaves and those of another, or else its own."""
        sums = np.pad(of_pairs[np.ix_(self.order, self.order)].cumsum(0).cumsum(1), (1, 0))
        low, high = (at if others is None else at[others] for at in (self.starts, self.ends))
        upper = sums[self.ends, high] - sums[self.ends, low]
        return np.asarray(upper - sums[self.starts, high] + sums[self.starts, low])

    def mean_across(self, of_pairs: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """For each group, the mean over the pairs of rows that first meet in it."""
        meetings, weights = self.meetings.ravel(), np.outer(rows, rows).ravel()
        return np.bincount(meetings, of_pairs.ravel() * weights) / np.bincount(meetings, weights)

    def greatest_below(self, of_groups: np.ndarray) -> np.ndarray:
        """For each group, the greatest value among its descendants, or 0."""
        found, values = [0.0] * self.n_leaves, of_groups.tolist()
        for first, second in self.merges.tolist():
            found.append(max(found[first], found[second], values[first], values[second]))
        return np.array(found)
