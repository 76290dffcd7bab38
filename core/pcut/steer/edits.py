"""Merge, split and move. Each changes the labels of the clusters that it names, and no others."""

from collections.abc import Mapping, Sequence

import numpy as np

from pcut.graph.partitions import renumbered
from pcut.linalg.kmeans import kmeans
from pcut.nodes.copies import Items
from pcut.nodes.geometry import Geometry
from pcut.steer.grouping import Grouping
from pcut.steer.kinds import kind_of
from pcut.steer.pairs import Pairs


def merged(grouping: Grouping, labels: Sequence[int]) -> Grouping:
    """They take the first one's label."""
    return grouping.edited(np.where(np.isin(grouping.labels, labels), labels[0], grouping.labels))


def split(grouping: Grouping, label: int, count: int, pairs: Pairs) -> Grouping:
    """Along the tree. The largest part keeps the label."""
    nodes, geometry = np.flatnonzero(grouping.labels == label), grouping.geometry
    if len(np.unique(grouping.leaves[nodes])) < count:  # The tree goes no deeper.
        random = np.random.default_rng(geometry.dataset.options.seed)
        parts = kmeans(geometry.components[nodes], count, random)
    else:
        tree = grouping.tree()
        cuts = (
            tree.cut(at)[tree.leaves[nodes]] for at in range(tree.n_clusters, tree.n_leaves + 1)
        )
        parts = next(cut for cut in cuts if len(np.unique(cut)) == count)
    # Nodes that must be together go with the first of them.
    chains = pairs.chains(len(grouping.labels))[nodes]
    _, firsts, places = np.unique(chains, return_index=True, return_inverse=True)
    parts, labels = renumbered(parts[firsts][places]), grouping.labels.copy()
    ranks = np.argsort(np.argsort(-np.bincount(parts, geometry.weights[nodes]), kind="stable"))
    labels[nodes] = np.r_[label, grouping.free_labels(count - 1)][ranks[parts]]
    return grouping.edited(labels)


def moved(
    grouping: Grouping, items: Items, targets: Mapping[int, int], pairs: Pairs, alone: bool
) -> Grouping:
    """`targets` has a label for some nodes. Each takes along those of its kind in its cluster,
    unless they go `alone`."""
    before, labels = grouping.labels, grouping.labels.copy()
    seeds, goals = np.array(list(targets.items())).T
    is_joined = len(items.dataset.weights) < len(before)
    geometry = Geometry(items.dataset) if is_joined else grouping.geometry
    for source, goal in sorted({*zip(before[seeds], goals, strict=True)}):
        if source != goal and not alone:
            own, others = (
                items.owners[seeds[(before[seeds] == source) & is_ours]]
                for is_ours in (goals == goal, goals != goal)
            )
            members = np.unique(items.owners[before == source])
            kind = kind_of(geometry, members, own, others, is_new=goal not in before)
            labels[np.isin(items.owners, kind) & (before == source)] = goal
    # A node that is in a pair follows only a node that it must be together with.
    labels[pairs.members], chains = before[pairs.members], pairs.chains(len(before))
    for seed, goal in targets.items():
        labels[chains == chains[seed]] = goal
    return grouping.edited(labels)
