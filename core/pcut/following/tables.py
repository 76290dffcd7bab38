"""Two tables' points in one space, and who is near whom."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

from pcut.neighbors.search import nearest, nearest_others

POOLED = 15  # The neighbours, from both tables together, among which each table's share is taken.
LINKS = 10  # The neighbours within one table that count as a point's edges.

Lists = tuple[np.ndarray, np.ndarray]  # Indices and distances, the nearest first.


@dataclass(frozen=True)
class Tables:
    old: np.ndarray  # (n_old, n_dimensions): the model's nodes.
    old_labels: np.ndarray
    new: np.ndarray  # (n_new, n_dimensions)
    counts: np.ndarray  # (n_new,): the equal rows at each.
    new_to_new: Lists
    new_to_old: Lists
    compared: int | None = None  # As for `nearest`.

    @cached_property
    def old_to_old(self) -> Lists:
        return nearest_others(self.old, range(len(self.old)), POOLED, compared=self.compared)

    @cached_property
    def old_to_new(self) -> Lists:
        return nearest(self.old, self.new, POOLED, compared=self.compared)

    @cached_property
    def new_around_new(self) -> np.ndarray:
        """For each new point, how many of its pooled neighbours are new too."""
        return _own_among_pooled(self.new_to_new[1], self.new_to_old[1])

    @cached_property
    def old_around_old(self) -> np.ndarray:
        """For each old point, the share of its pooled neighbours that are old too."""
        return _own_among_pooled(self.old_to_old[1], self.old_to_new[1]) / self.n_pooled

    @property
    def n_pooled(self) -> int:
        return min(POOLED, len(self.old) + len(self.new) - 1)

    def by_cluster(self, of_old: np.ndarray) -> np.ndarray:
        """Each of the model's clusters' median."""
        clusters = np.arange(self.old_labels.max() + 1)
        return np.asarray(ndimage.median(of_old, self.old_labels, clusters))


def _own_among_pooled(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """At equal distances, the other table's point comes first."""
    order = np.argsort(np.hstack([other[:, :POOLED], own[:, :POOLED]]), axis=1, kind="stable")
    return np.asarray((order[:, :POOLED] >= other[:, :POOLED].shape[1]).sum(axis=1))


def edges(indices: np.ndarray, lengths: np.ndarray | int = LINKS) -> sparse.csr_array:
    """From each point to so many of its neighbours."""
    is_edge = np.arange(indices.shape[1]) < np.broadcast_to(lengths, len(indices))[:, None]
    ends = np.nonzero(is_edge)[0], indices[is_edge]
    return sparse.csr_array((np.ones(len(ends[0])), ends), shape=(len(indices),) * 2)


def crossings(indices: np.ndarray, labels: np.ndarray, n_labels: int) -> np.ndarray:
    """Entry (a, b) counts the edges from the points of label a to those of label b."""
    ends = labels[indices[:, :LINKS]]
    pairs = labels[:, None].astype(np.int64) * n_labels + ends
    return np.bincount(pairs.ravel(), minlength=n_labels**2).reshape(n_labels, n_labels)
