"""Small groups beside a large one, which the valley rule merges for lying so near to it."""

import numpy as np

from pcut.cluster.crossing import valley_between
from pcut.cluster.geometry import Geometry
from pcut.graph.partitions import contracted, members_of, renumbered

LEAST_NODES, MOST_SHARE, LEAST_HOST = 8, 0.02, 4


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
