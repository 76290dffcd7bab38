"""From pieces to a tree of groups."""

import numpy as np

from pcut.auto.baseline import Baseline
from pcut.auto.counting import count_clusters
from pcut.errors import Notice
from pcut.graphs.edges import Neighborhood
from pcut.options import Options
from pcut.tree.merging import common_pieces, merge_leaves
from pcut.tree.tree import Tree


def grow_tree(
    neighborhood: Neighborhood,
    weights: np.ndarray,
    proposals: list[np.ndarray],
    options: Options,
    chosen: np.ndarray | None = None,
) -> tuple[Tree, list[Notice]]:
    """`weights` are the rows that each node stands for, and `proposals` are partitions into pieces.

    If a partition of the nodes is already `chosen`, it is the tree's answer, node for node.
    """
    baseline = Baseline(neighborhood).adjacency
    if chosen is None:
        scores, chosen, notices = count_clusters(baseline, neighborhood, weights, options)
    else:
        scores, notices = {int(chosen.max()) + 1: 1.0}, []
    leaves = common_pieces([chosen, *proposals])
    merges, conductances = merge_leaves(baseline, leaves, chosen)
    levels = sorted(count for count in scores if count <= len(merges) + 1)
    tree = Tree(
        leaves=leaves,
        merges=merges,
        separation=np.clip(1 - 2 * conductances, 0, 1),
        levels=np.array(levels),
        scores=np.array([scores[count] for count in levels]),
        n_clusters=int(chosen.max()) + 1,
    )
    return tree, notices
