"""Cuts of a tree that go deeper in some branches than in others."""

from collections.abc import Iterable

import numpy as np

from pcut.hierarchy.tree import Tree


def leaf_owners(tree: Tree, n_clusters: int, opened: Iterable[int]) -> np.ndarray:
    """Each leaf's group, when the `opened` nodes and all above them are divided beyond the level.

    Nodes are counted from the root, as in `outline`, and groups as in `Tree`.
    """
    parents, last = tree.parents(), 2 * tree.n_leaves - 2
    is_divided = np.arange(last + 1) > last - (n_clusters - 1)
    for node in opened:
        group = last - node
        while group >= 0 and not is_divided[group]:
            is_divided[group], group = True, parents[group]
    return tree.owners(np.flatnonzero(~is_divided[tree.n_leaves :]).tolist())
