"""A tree from merges that are listed in any order of one's choosing."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pcut.graph.partitions import contracted
from pcut.hierarchy.tree import Tree


class Merge(NamedTuple):
    """Two clusters, each named by any of its leaves, so that merges can change places."""

    height: float
    first: int
    second: int
    cut: float  # The weight of the edges between them.


def tree_of(
    adjacency: sparse.csr_array, leaves: np.ndarray, merges: list[Merge], n_clusters: int
) -> Tree:
    """Makes the merges in the order given. Its one level is the answer, of `n_clusters`.

    A cluster's separation is 1 - 2 × its conductance, or 0 if most of its edges leave it.
    """
    graph = contracted(adjacency, leaves)
    volumes, inner = graph.sum(axis=1).tolist(), graph.diagonal().tolist()
    parents, pairs = list(range(2 * len(volumes) - 1)), []

    def root(cluster: int) -> int:
        while parents[cluster] != cluster:
            parents[cluster] = parents[parents[cluster]]
            cluster = parents[cluster]
        return cluster

    for merge in merges:
        first, second = root(merge.first), root(merge.second)
        parents[first] = parents[second] = len(volumes)
        pairs.append((first, second))
        volumes.append(volumes[first] + volumes[second])
        inner.append(inner[first] + inner[second] + 2 * merge.cut)
    kept = np.divide(inner, volumes, where=np.array(volumes) > 0, out=np.ones(len(inner)))
    separation, levels = np.clip(2 * kept - 1, 0, 1), np.array([n_clusters])
    children = np.array(pairs, np.int32).reshape(-1, 2)
    return Tree(leaves, children, separation, levels, np.ones(1), n_clusters)
