"""With K given, rows that are known to be junk must not take a real group's place."""

import numpy as np

from pcut.discover.method import Finding
from pcut.graph.partitions import renumbered
from pcut.nodes.clusters import Clusters


def past_junk(finding: Finding, junk: np.ndarray, n_clusters: int) -> np.ndarray | None:
    """K clusters from the tree. `junk` is each node's share of such rows.

    They are one of the clusters if there are fewer than K real groups, and else join the nearest.
    """
    geometry = finding.atoms.geometry

    def are_real(labels: np.ndarray) -> np.ndarray:
        return np.asarray(np.bincount(labels, (junk - 0.5) * geometry.weights) < 0)

    if (real := are_real(finding.labels)).all():
        return None
    tree = finding.tree_around(finding.labels)
    has_room = bool(real.sum() < n_clusters)
    for count in range(n_clusters, tree.n_leaves + 1):
        real = are_real(labels := tree.cut(count)[tree.leaves])
        if real.sum() == n_clusters - has_room and not real.all():
            break
    else:
        return None
    clusters = Clusters(geometry, renumbered(np.where(real[labels], labels + 1, 0)))
    if not has_room:
        clusters.merge(0, clusters.nearest(0))
    return clusters.labels()
