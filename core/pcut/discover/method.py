"""The whole method, on arrays. docs/method.md has the same steps in the same order.

A job calls the same functions, with the proposers in batches. `given_count.py` adds what K needs.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit

from pcut.discover.atoms import Atoms, find_atoms
from pcut.discover.ensemble import Ensemble
from pcut.discover.favoured import trimmed
from pcut.discover.finding import Finding
from pcut.discover.judge.answer import best_groups, without_specks
from pcut.discover.judge.groups import group_measures, group_odds
from pcut.discover.judge.members import settled
from pcut.discover.judge.network import logit, networks, stacked
from pcut.discover.judge.pairs import chances_of
from pcut.discover.judge.population import population_measures
from pcut.discover.judge.table import table_measures
from pcut.discover.levels import Chances
from pcut.discover.proposers import Proposal, propose, proposers
from pcut.discover.remarks import remarks
from pcut.errors import Notice
from pcut.evidence.verdicts import is_distinct
from pcut.graph.partitions import memberships
from pcut.hierarchy.linkage import merges_of
from pcut.hierarchy.spans import Spans
from pcut.hierarchy.tree import Tree
from pcut.nodes.clusters import Clusters, without_small
from pcut.nodes.copies import LEAST_COPIES, Items
from pcut.nodes.dataset import Dataset
from pcut.nodes.geometry import Geometry
from pcut.nodes.rims import Rims
from pcut.slots import compact


@dataclass(frozen=True)
class Answer:
    """Of a job's nodes, with the near-copies that were clustered as one set apart again."""

    tree: Tree
    chances: Chances  # Its `atoms` are those of the tree's leaves.
    notices: list[Notice]
    rims: Rims = field(default_factory=Rims)


def discover(nodes: Dataset, items: Items, finding: Finding) -> Answer:
    """Without K. `items` are the nodes with near-copies joined, and `finding` is about those."""
    if items.are_the_groups(finding.atoms.geometry.adjacency, finding.labels):
        finding = find_groups(nodes)
        groups = without_small(finding.atoms.geometry, items.owners, LEAST_COPIES)
        items = Items(nodes, np.arange(len(groups)))
        finding = replace(finding, groups=groups, has_groups=True)
    geometry, labels = finding.atoms.geometry, finding.labels
    if nodes.is_sample:
        labels = trimmed(geometry, labels)
    tree = finding.tree_around(labels)
    answer = _answer(items, finding, tree, remarks(finding, tree))
    if nodes.is_sample and len((rims := Rims.of(geometry, labels)).rims):
        firsts = items.of_items(np.arange(len(items.owners), dtype=np.int32))
        return replace(
            answer, rims=Rims(rims.rims[items.owners], firsts[rims.stand_ins[items.owners]])
        )
    return answer


def around(items: Items, finding: Finding, chosen: np.ndarray) -> Answer:
    """With K given, once a partition of the nodes is `chosen`."""
    return _answer(items, finding, finding.tree_around(items.of_items(chosen)), [])


def _answer(items: Items, finding: Finding, tree: Tree, notices: list[Notice]) -> Answer:
    """Each leaf goes by the atom that holds most of its nodes."""
    shared = memberships(tree.leaves).T @ memberships(finding.atoms.labels)
    return Answer(
        replace(tree, leaves=compact(tree.leaves[items.owners])),
        Chances(shared.argmax(axis=1), finding.chances.matrix),
        [*items.notices, *notices],
    )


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
