"""Pairs that must share a cluster, or must not: must-link and cannot-link (Wagstaff 2001)."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pcut.errors import InputError
from pcut.steer.grouping import Grouping

Pair = tuple[int, int]
MOST_NAMED = 10


@dataclass(frozen=True)
class Pairs:
    """Of rows, points or nodes. Each has shape (n_pairs, 2)."""

    together: np.ndarray
    apart: np.ndarray

    @classmethod
    def of(cls, together: Sequence[Pair], apart: Sequence[Pair]) -> "Pairs":
        return cls(*(np.array(some, int).reshape(-1, 2) for some in (together, apart)))

    def at(self, places: np.ndarray) -> "Pairs":
        return Pairs(places[self.together], places[self.apart])

    @property
    def members(self) -> np.ndarray:
        return np.union1d(self.together, self.apart)

    def links(self, count: int) -> sparse.coo_array:
        return sparse.coo_array((np.ones(len(self.together)), self.together.T), (count, count))

    def chains(self, count: int) -> np.ndarray:
        """For each of so many, a number that it shares with all that it must be together with."""
        return np.asarray(csgraph.connected_components(self.links(count), directed=False)[1])


def check_pairs(rows: Pairs, places: np.ndarray) -> None:
    """`places` are the rows' points. Equal rows share one, and so always share a cluster."""
    points, count = rows.at(places), int(places.max()) + 1
    ends = points.chains(count)[points.apart]
    for at in np.flatnonzero(ends[:, 0] == ends[:, 1])[:1]:
        (first, second), path = rows.apart[at].tolist(), [points.apart[at, 1]]
        before = csgraph.breadth_first_order(points.links(count), places[first], False)[1]
        while before[path[-1]] >= 0:
            path.append(before[path[-1]])
        given = dict(zip(map(frozenset, points.together), rows.together.tolist(), strict=True))
        chain = [given[frozenset(step)] for step in pairwise(path[::-1])]
        named = ", ".join(map(str, chain[:MOST_NAMED])) + " and more" * (len(chain) > MOST_NAMED)
        has_equal = len({first, second, *np.ravel(chain).tolist()}) > len(path)
        reason = f"that contradicts together {named}" + ", since some rows are equal" * has_equal
        if not chain:
            reason = "they are equal in every column that is clustered on"
        raise InputError(
            "contradictory_pairs",
            f"Rows [{first}, {second}] cannot be apart: {reason}. Leave a pair out, or take an "
            "earlier one back with forget.",
        )


def held(grouping: Grouping, pairs: Pairs, liking: np.ndarray) -> np.ndarray:
    """The nodes' labels, with as few changed as it takes for every pair to hold.

    `liking` says how well each leaf fits each cluster, from 0 to 1. Each chain of nodes that are
    together takes the best cluster that is open to it, the most hemmed in first (Brélaz 1979).
    """
    labels, nodes = grouping.labels.copy(), pairs.members
    names, of_nodes = np.unique(labels), pairs.chains(len(labels))
    chains = np.unique(of_nodes[nodes])
    places = np.searchsorted(chains, of_nodes[nodes])
    votes = np.zeros((len(chains), len(names)))
    np.add.at(votes, places, liking[grouping.leaves[nodes]] + (labels[nodes, None] == names))
    rivals, closed = defaultdict(set), [set[int]() for _ in chains]
    for first, second in np.searchsorted(chains, of_nodes[pairs.apart]).tolist():
        rivals[first].add(second)
        rivals[second].add(first)
    chosen, spare = np.full(len(chains), -1), grouping.free_labels(len(chains))
    waiting = sorted((0, -surety, chain) for chain, surety in enumerate(votes.max(axis=1)))
    while waiting:
        if chosen[chain := heapq.heappop(waiting)[2]] >= 0:
            continue
        offers = np.r_[names[np.argsort(-votes[chain], kind="stable")], spare]
        chosen[chain] = next(label for label in offers if label not in closed[chain])
        for rival in rivals[chain]:
            closed[rival].add(chosen[chain])
            heapq.heappush(waiting, (-len(closed[rival]), -votes[rival].max(), rival))
    labels[nodes] = chosen[places]
    return labels
