"""Join pieces two at a time, the most strongly tied first."""

import heapq
from itertools import pairwise

import numpy as np
from scipy import sparse


def common_pieces(partitions: list[np.ndarray]) -> np.ndarray:
    """The largest pieces that none of the partitions divides."""
    pieces = np.zeros(len(partitions[0]), np.int64)
    for labels in partitions:
        pieces = np.unique(pieces * (int(labels.max()) + 1) + labels, return_inverse=True)[1]
    return pieces


def merge_leaves(
    adjacency: sparse.csr_array, leaves: np.ndarray, clusters: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A tree's merges, and each group's conductance.

    A tie is cut / (volume × volume). Each of `clusters`, a partition of the nodes that divides no
    leaf, is whole before any two are joined.
    """
    members = sparse.csr_array((np.ones(len(leaves)), (leaves, np.arange(len(leaves)))))
    between = sparse.lil_array(members @ adjacency @ members.T)
    volumes = (members @ adjacency.sum(axis=1) + 1e-100).tolist()
    homes = clusters[np.unique(leaves, return_index=True)[1]].tolist()
    links = {
        leaf: {other: weight for other, weight in zip(*row, strict=True) if other != leaf}
        for leaf, row in enumerate(zip(between.rows, between.data, strict=True))
    }
    cuts = [sum(weights.values()) for weights in links.values()]

    def offer(group: int, other: int, weight: float) -> tuple[bool, float, int, int]:
        return homes[group] != homes[other], -weight / volumes[group] / volumes[other], group, other

    # A chain of ties with no weight joins what the graph leaves apart.
    chain = np.argsort(homes, kind="stable").tolist()
    for leaf, other in pairwise(chain):
        links[leaf][other] = links[other][leaf] = links[leaf].get(other, 0.0)
    offers = sorted(offer(leaf, *link) for leaf in links for link in links[leaf].items())
    merges = []
    while len(links) > 1:
        *_, first, second = heapq.heappop(offers)
        if first not in links or second not in links:
            continue
        group = len(volumes)
        joined: dict[int, float] = {}
        for part in (first, second):
            for other, weight in links.pop(part).items():
                if other not in (first, second):
                    joined[other] = joined.get(other, 0.0) + weight
                    del links[other][part]
        merges.append((first, second))
        volumes.append(volumes[first] + volumes[second])
        homes.append(homes[first])
        cuts.append(sum(joined.values()))
        links[group] = joined
        for other, weight in joined.items():
            links[other][group] = weight
            heapq.heappush(offers, offer(group, other, weight))
    return np.array(merges, np.int32).reshape(-1, 2), np.divide(cuts, volumes)
