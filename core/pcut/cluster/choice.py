"""With K given: the further candidates that the proposals hold, and the score that ranks all."""

import numpy as np

from pcut.cluster.ensemble import rand_indices
from pcut.cluster.geometry import Geometry
from pcut.cluster.levels import grow_tree
from pcut.cluster.merging import merge_down
from pcut.cluster.method import Finding, without_small

MODELS = ("kmeans", "tied", "full")


def further_candidates(
    finding: Finding, n_clusters: int, least: float
) -> list[tuple[str, np.ndarray]]:
    """The models' partitions into K clusters, and cuts of the tree that was grown without K."""
    ensemble, geometry, tree = finding.ensemble, finding.ensemble.geometry, finding.tree
    has_count = np.flatnonzero(ensemble.counts == n_clusters)
    found = [(str(ensemble.families[at]), ensemble.partitions[at]) for at in has_count]
    found = [(family, labels) for family, labels in found if family in MODELS]
    if tree.n_leaves < n_clusters:
        n_nodes = len(tree.leaves)
        places = np.argsort(np.argsort(tree.leaves, kind="stable"))
        parts = places * min(n_nodes, 2 * n_clusters) // n_nodes
        tree = grow_tree(ensemble, parts, finding.labels)
    found.append(("tree", tree.cut(n_clusters)[tree.leaves]))
    finer = tree.cut(min(max(tree.n_clusters, n_clusters + 2), tree.n_leaves))[tree.leaves]
    for labels in (finer, finding.density):
        if (labels := without_small(geometry, labels, least)).max() >= n_clusters - 1:
            merged = merge_down(geometry.adjacency, labels, geometry.weights, n_clusters, least)
            found.append(("tree", merged))
    return found


def scores(
    geometry: Geometry,
    candidates: list[tuple[str, np.ndarray]],
    cuts: np.ndarray,
    groups: np.ndarray,
    least: float,
) -> np.ndarray:
    """Lower is better: a clean cut, and agreement with the other candidates and with the `groups`.

    Each family has one vote, which its candidates share, and a costly cut has less of a say. On a
    curve or a sheet the cut alone decides, since a graph shows the density there well.
    """
    if geometry.is_thin:
        return cuts
    tuning, weights = geometry.tuning, geometry.weights
    families, partitions = np.array([one[0] for one in candidates]), [one[1] for one in candidates]
    logs = np.log(np.maximum(cuts, 1e-300))
    votes = np.where(families == "spectral", tuning.spectral_votes, 1.0)
    votes /= (families[:, None] == families).sum(axis=1)
    is_large = np.array([np.bincount(labels, weights).min() >= least for labels in partitions])
    is_voter = is_large if is_large.any() else ~is_large
    votes *= is_voter * np.exp(-tuning.vote_cut_power * np.maximum(logs - logs[is_voter].min(), 0))
    rand = rand_indices(partitions, [*partitions, groups], weights)
    agreement = rand @ np.append(votes / votes.sum(), tuning.groups_vote)
    return np.asarray(np.exp(tuning.score_cut_power * logs - agreement))
