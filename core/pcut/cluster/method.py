"""The whole method, on arrays. docs/method.md has the same steps in the same order.

A job calls the same functions, with the proposers in batches.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pcut.cluster.borders import Clusters
from pcut.cluster.crossing import LEAST_NODES
from pcut.cluster.dataset import Dataset
from pcut.cluster.density import majority_groups
from pcut.cluster.ensemble import Ensemble
from pcut.cluster.geometry import Geometry
from pcut.cluster.hidden import with_hidden_groups
from pcut.cluster.judge import Judge, overlay
from pcut.cluster.knots import with_knots
from pcut.cluster.levels import grow_tree
from pcut.cluster.proposers import Proposal, propose, proposers
from pcut.cluster.rare import join_clumps, with_rare_groups
from pcut.cluster.significance import merge_chance_clusters
from pcut.cluster.strays import is_scattered, join_loose_halves, with_strays_returned
from pcut.hierarchy.tree import Tree


@dataclass(frozen=True)
class Finding:
    ensemble: Ensemble
    density: np.ndarray  # The groups that the graphs propose.
    n_groups: int  # Of the answer, before any was merged for being below δ.
    labels: np.ndarray
    tree: Tree


def find_groups(dataset: Dataset) -> Finding:
    geometry = Geometry(dataset)
    proposals = [one for by in proposers(dataset.options) for one in propose(geometry, by)]
    return decide(geometry, proposals)


def decide(geometry: Geometry, proposals: list[Proposal]) -> Finding:
    density = graph_groups(geometry, proposals)
    ensemble = Ensemble(geometry, proposals)
    micro = of_family(proposals, "micro")
    groups = with_knots(geometry, judged_groups(ensemble, density))
    groups = with_hidden_groups(geometry, groups, micro)
    least = (geometry.dataset.options.min_cluster_fraction or 0) * geometry.weights.sum()
    labels = without_small(geometry, groups, least)
    tree = grow_tree(ensemble, micro[-1], labels)
    return Finding(ensemble, density, int(groups.max()) + 1, labels, tree)


def judged_groups(ensemble: Ensemble, density: np.ndarray) -> np.ndarray:
    clusters = Judge(ensemble, density, overlay(ensemble, density))
    clusters.merge_unless(clusters.stands)
    clusters.dissolve(partial(_is_no_group, clusters), clusters.nearest)
    merge_chance_clusters(clusters, ensemble)
    join_loose_halves(clusters)
    join_clumps(clusters)
    return with_strays_returned(ensemble.geometry, clusters.labels())


def graph_groups(geometry: Geometry, proposals: list[Proposal]) -> np.ndarray:
    groups = majority_groups(geometry, of_family(proposals, "density"))
    return with_rare_groups(geometry, groups, of_family(proposals, "micro"))


def _is_no_group(clusters: Clusters, cluster: int) -> bool:
    return clusters.sizes[cluster] < LEAST_NODES or is_scattered(clusters, cluster)


def of_family(proposals: list[Proposal], family: str) -> list[np.ndarray]:
    return [one.labels for one in proposals if one.family == family]


def without_small(geometry: Geometry, labels: np.ndarray, least: float) -> np.ndarray:
    """The clusters, with none of fewer than `least` rows."""
    clusters = Clusters(geometry, labels)
    clusters.dissolve(lambda cluster: clusters.sizes[cluster] < least, clusters.nearest)
    return clusters.labels()
