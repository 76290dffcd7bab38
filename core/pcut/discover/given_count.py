"""With K given: the partitions that the judge offers, and how it scores any partition."""

import numpy as np

from pcut.discover.finding import Finding
from pcut.discover.judge.members import settled
from pcut.discover.judge.network import networks
from pcut.discover.levels import grow_tree
from pcut.graph.partitions import renumbered
from pcut.nodes.clusters import Clusters, without_small

CUT_POWER = 0.1


def with_count(finding: Finding, n_clusters: int, least: float) -> list[tuple[str, np.ndarray]]:
    """Partitions into K clusters, each with its family: proposals, and cuts of two trees."""
    atoms, ensemble = finding.atoms, finding.atoms.ensemble
    judge = networks(atoms.geometry.tuning.judge)
    has_count = np.flatnonzero(ensemble.counts == n_clusters)
    found = [(str(ensemble.families[at]), ensemble.partitions[at]) for at in has_count]
    for groups in (without_small(atoms.geometry, finding.groups, least), 0 * finding.groups):
        tree = grow_tree(atoms, finding.chances, groups, n_clusters)
        labels = tree.cut(n_clusters)[tree.leaves]
        moved = settled(ensemble, labels, judge["members"])
        found.append(("tree", moved if moved.max() == labels.max() else labels))
    return found


def score(finding: Finding, labels: np.ndarray, cut: float) -> float:
    """Of a partition into K clusters, given its cut of the baseline graph. Lower is better.

    The cut counts most in few dimensions, where a graph shows the density well.
    """
    geometry = finding.atoms.geometry
    expected = finding.chances.expected_rand(labels, geometry.weights)
    return float(cut ** (CUT_POWER + (2 / geometry.dimension) ** 2) * np.exp(-expected))


def without_empty(finding: Finding, empty: np.ndarray, n_clusters: int) -> np.ndarray | None:
    """K clusters from the tree, of which empty droplets take no real group's place. `empty` is
    each node's share of such rows.

    They are one of the clusters if there are fewer than K real groups, and else join the nearest.
    """
    geometry = finding.atoms.geometry

    def are_real(labels: np.ndarray) -> np.ndarray:
        return np.asarray(np.bincount(labels, (empty - 0.5) * geometry.weights) < 0)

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
