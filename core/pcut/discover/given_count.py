"""With K given: the partitions that the judge offers, and how it scores any partition."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pcut.discover.finding import Finding
from pcut.discover.judge.members import settled
from pcut.discover.judge.network import networks
from pcut.discover.levels import grow_tree
from pcut.evidence.verdicts import is_distinct
from pcut.graph.partitions import common_refinement, memberships, renumbered
from pcut.nodes.clusters import Clusters, without_small

# In the consensus, a partition whose score is e times the best one's counts e to this power less.
SHARPNESS, LEAST_SAY = 5, 0.01
N_STARTS, MOST_STEPS = 3, 20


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


def pieces(finding: Finding, n_clusters: int, least: float) -> np.ndarray | None:
    """The graph's connected components, if there are just K and each is distinct. In many
    dimensions, a score may rather cut between a large group's clumps than keep a rare one apart."""
    geometry = finding.atoms.geometry
    count, labels = connected_components(geometry.adjacency)
    if not 1 < n_clusters == count or np.bincount(labels, geometry.weights).min() < least:
        return None
    clusters = Clusters(geometry, labels := labels.astype(int))
    return labels if all(is_distinct(clusters, one) for one in clusters.links) else None


def score(finding: Finding, labels: np.ndarray, cut: float) -> float:
    """Of a partition into K clusters, given its cut of the baseline graph. Lower is better.

    The cut counts most in few dimensions, where a graph shows the density well.
    """
    geometry = finding.atoms.geometry
    expected = finding.chances.expected_rand(labels, geometry.weights)
    return float(cut ** (2 / geometry.dimension) ** 2 * np.exp(-expected))


def consensus(partitions: list[np.ndarray], scores: np.ndarray) -> np.ndarray:
    """The partition that is nearest to the good ones, by k-means on their memberships (Topchy et
    al. 2003). Which of several near ties scores best is luck, and this does not turn on it."""
    says = (scores.min() / scores) ** SHARPNESS
    kept = np.flatnonzero(says > LEAST_SAY)
    cells = common_refinement([partitions[at] for at in kept])
    firsts, count = np.unique(cells, return_index=True)[1], int(partitions[0].max()) + 1
    votes = sparse.hstack([memberships(partitions[at][firsts]) * says[at] ** 0.5 for at in kept])
    sizes, best = np.bincount(cells)[:, None], (np.inf, partitions[scores.argmin()])
    for at in kept[np.argsort(scores[kept], kind="stable")[:N_STARTS]]:
        labels = partitions[at][firsts]
        for _ in range(MOST_STEPS):
            members = memberships(labels) * sizes
            centers = (votes.T @ members).toarray() / members.sum(axis=0)
            distances = (centers**2).sum(axis=0) - 2 * (votes @ centers)
            moved = distances.argmin(axis=1)
            if (moved == labels).all() or len(np.unique(moved)) < count:
                break
            labels = moved
        inertia = sizes[:, 0] @ distances[np.arange(len(labels)), labels]
        best = min(best, (inertia, labels[cells]), key=lambda one: one[0])
    return best[1]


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
