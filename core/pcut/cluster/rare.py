"""Small groups, which the valley rule merges into a large neighbour, or cuts into clumps."""

import numpy as np

from pcut.cluster.borders import Border, Clusters
from pcut.cluster.crossing import valley_between
from pcut.cluster.geometry import Geometry
from pcut.graph.partitions import contracted, members_of, renumbered

LEAST_NODES, MOST_SHARE, LEAST_HOST = 8, 0.02, 4
# The neighbour lists of fewer nodes than this reach across any gap.
LEAST_CLUMP = 12


def with_rare_groups(
    geometry: Geometry, groups: np.ndarray, micro_clusterings: list[np.ndarray]
) -> np.ndarray:
    """The groups, less each micro-cluster that is far better cut off than its group's others, and
    that lies many deviations from the rest of its group."""
    labels, hosts, tuning = groups.copy(), members_of(groups), geometry.tuning
    for micro in [] if geometry.is_thin else micro_clusterings:
        graph, members = contracted(geometry.adjacency, micro), members_of(micro)
        leaks = 1 - graph.diagonal() / np.maximum(graph.sum(axis=1), 1e-300)
        homes = np.array([np.bincount(groups[nodes]).argmax() for nodes in members])
        usual = {home: np.median(leaks[homes == home]) for home in set(homes.tolist())}
        for nodes, leak, home in zip(members, leaks, homes, strict=True):
            most = min(MOST_SHARE * len(groups), len(hosts[home]) / (LEAST_HOST + 1))
            if not LEAST_NODES <= len(nodes) <= most or leak >= tuning.rare_leak * usual[home]:
                continue
            valley = valley_between(geometry, nodes, np.setdiff1d(hosts[home], nodes))
            is_new = np.mean(labels[nodes] == home) > 0.5
            if is_new and valley and valley.deviations_apart() > tuning.rare_deviations:
                labels[nodes] = labels.max() + 1
    return renumbered(labels)


def join_clumps(clusters: Clusters) -> None:
    """Two rare clusters are one group if they lie close, and link mainly to each other."""
    geometry, tuning = clusters.geometry, clusters.geometry.tuning
    most = MOST_SHARE * geometry.weights.sum()

    def shared(first: int, second: int, cut: float) -> float:
        return cut / (clusters.boundaries[first] * clusters.boundaries[second] + 1e-300) ** 0.5

    def are_clumps(*pair: int) -> bool:
        if any(clusters.sizes[at] > most or len(clusters.members[at]) < LEAST_CLUMP for at in pair):
            return False
        border = Border(clusters, *pair)
        gap = (clusters.centers[border.small] - clusters.centers[border.large]) @ geometry.axes
        return bool(
            shared(border.small, border.large, clusters.cut(*pair)) > tuning.clump_share
            and border.conductance > tuning.clump_conductance
            and np.linalg.norm(gap) < tuning.clump_distance
        )

    if not geometry.is_thin:
        clusters.agglomerate(are_clumps, shared)
