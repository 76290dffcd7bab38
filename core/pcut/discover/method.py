"""The whole method, on arrays. docs/method.md has the same steps in the same order.

A job calls the same functions, with the proposers in batches.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pcut.discover.atoms import Atoms, find_atoms
from pcut.discover.ensemble import Ensemble
from pcut.discover.judge.answer import best_groups, without_specks
from pcut.discover.judge.groups import group_measures, group_odds
from pcut.discover.judge.members import settled
from pcut.discover.judge.network import logit, networks, stacked
from pcut.discover.judge.pairs import chances_of
from pcut.discover.judge.population import population_measures
from pcut.discover.judge.table import table_measures
from pcut.discover.levels import Chances, grow_tree, with_levels
from pcut.discover.proposers import Proposal, propose, proposers
from pcut.evidence.verdicts import is_distinct
from pcut.hierarchy.linkage import merges_of
from pcut.hierarchy.spans import Spans
from pcut.hierarchy.tree import Tree
from pcut.nodes.clusters import Clusters, without_small
from pcut.nodes.dataset import Dataset
from pcut.nodes.geometry import Geometry

CUT_POWER = 0.1


@dataclass(frozen=True)
class Finding:
    atoms: Atoms
    chances: Chances
    groups: np.ndarray  # Each node's, if the table has groups at all.
    has_groups: bool

    @property
    def labels(self) -> np.ndarray:
        return np.asarray(self.groups * self.has_groups)

    def tree_around(self, answer: np.ndarray) -> Tree:
        tree = grow_tree(self.atoms, self.chances, answer)
        return with_levels(tree, self.chances, self.atoms.geometry.weights)


def find_groups(dataset: Dataset) -> Finding:
    geometry = Geometry(dataset)
    proposals = [one for by in proposers(dataset.options) for one in propose(geometry, by)]
    return decide(geometry, proposals)


def decide(geometry: Geometry, proposals: list[Proposal]) -> Finding:
    judge, ensemble = networks(geometry.tuning.judge), Ensemble(geometry, proposals)
    atoms = Atoms(ensemble, find_atoms(ensemble))
    chances = chances_of(atoms, judge["pairs"])
    spans = Spans(merges_of(chances, atoms.rows, "average"))

    measures, table = group_measures(atoms, chances, spans), table_measures(atoms)
    odds = group_odds(judge["groups"], measures | table)
    is_class, across = expit(odds.T)
    chances = expit(logit(chances) + (odds[:, 1] - measures["chances: across"])[spans.meetings])
    groups = without_specks(
        atoms, best_groups(spans, atoms.rows, is_class, across), is_class, chances
    )
    labels = settled(ensemble, groups[atoms.labels], judge["members"])

    whole = population_measures(measures, odds, spans.pairs(atoms.rows))
    has_groups = bool(judge["population"](stacked(whole, table))[0, 0] > 0)
    if labels.any() and not has_groups:  # A valley that passes the test against chance is proof.
        clusters = Clusters(geometry, labels)
        has_groups = any(is_distinct(clusters, cluster) for cluster in clusters.links)
    return Finding(atoms, Chances(atoms.labels, chances), labels, has_groups)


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
