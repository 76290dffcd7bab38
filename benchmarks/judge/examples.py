"""What each of the judge's networks learns from one task: measures, targets and weights."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from benchmarks.judge.tasks import Task
from pcut.discover.atoms import Atoms, find_atoms
from pcut.discover.ensemble import Ensemble
from pcut.discover.judge.answer import best_groups
from pcut.discover.judge.groups import group_measures
from pcut.discover.judge.members import move_measures
from pcut.discover.judge.network import Network, stacked
from pcut.discover.judge.pairs import atom_measures, of_pairs, pair_measures
from pcut.discover.judge.table import table_measures
from pcut.discover.proposers import Proposal
from pcut.graph.partitions import renumbered
from pcut.hierarchy.linkage import merges_of
from pcut.hierarchy.spans import Spans

N_PAIRS, N_MOVES = 300, 300


class Examples(NamedTuple):
    names: list[str]
    measures: np.ndarray
    targets: np.ndarray  # With a column for each output, as the weights have.
    weights: np.ndarray


@dataclass
class Lesson:
    task: Task

    def __post_init__(self) -> None:
        proposals = [Proposal(one.family, one.labels.astype(int)) for one in self.task.proposals]
        ensemble = Ensemble(self.task.geometry(), proposals)
        self.atoms = Atoms(ensemble, find_atoms(ensemble))
        self.classes, every = self.table(self.atoms.labels), np.arange(len(self.atoms.rows))
        self.has_groups = np.count_nonzero(self.classes.sum(axis=0)) > 1
        self.firsts, self.seconds = np.triu_indices(len(every))
        measures = pair_measures(self.atoms, every), atom_measures(self.atoms, every)
        found = of_pairs(*measures, self.firsts, self.seconds)
        self.of_table = table_measures(self.atoms)
        self.pair_names, self.pair_measures = list(found), stacked(found)

    def table(self, labels: np.ndarray) -> np.ndarray:
        """The rows of each cluster in each class."""
        task, known = self.task, self.task.classes >= 0
        table = np.zeros((labels.max() + 1, task.truth.max() + 1))
        np.add.at(table, (labels[known], task.classes[known]), task.weights[known])
        return table

    def pairs(self) -> Examples:
        """A row of a small class counts more. Half of the pairs that are drawn are of one class."""
        shares, at = _shares(self.classes), (self.firsts, self.seconds)
        same, worth = (
            (shares @ shares.T)[at],
            self.classes @ (self.classes.sum(axis=0) + 1e-9) ** -0.5,
        )
        worth = worth / worth.sum() + self.classes.sum(axis=1) / self.classes.sum()
        weights = np.outer(worth, worth)[at] * (1 + (self.firsts != self.seconds))
        rate = np.average(same, weights=weights)
        chances = weights * (same / (rate + 0.02) + (1 - same) / (1.02 - rate))
        drawn = np.random.default_rng(0).choice(len(same), N_PAIRS, p=chances / chances.sum())
        weights = weights[drawn] / chances[drawn]
        weights *= self.has_groups / weights.sum() / (rate * (1 - rate) + 0.05) ** 0.5
        return Examples(
            self.pair_names, self.pair_measures[drawn], same[drawn, None], weights[:, None]
        )

    def groups(self, pairs: Network) -> tuple[Examples, Spans]:
        """Whether each group is a class, and how often its two parts are of one."""
        chances, at = np.zeros(self.atoms.links.shape, np.float32), (self.firsts, self.seconds)
        chances[at] = chances[at[::-1]] = expit(pairs(self.pair_measures)[:, 0])
        spans = Spans(merges_of(chances, self.atoms.rows, "average"))
        found, classes = group_measures(self.atoms, chances, spans), spans.totals(self.classes)
        f1 = 2 * classes / (classes.sum(axis=1)[:, None] + classes[-1] + 1e-9)
        # A class is the group that matches it best, or nearly so, if that match is a good one.
        is_class = (
            expit(30 * (f1 / (f1.max(axis=0) + 1e-9) - 0.86)) * expit(15 * (f1 - 0.55))
        ).max(axis=1)
        across = np.prod(_shares(classes)[spans.children], axis=1).sum(axis=1)
        # The groups that could be chosen count most, and the merges that join many pairs.
        is_known = classes.sum(axis=1) > 0.3 * spans.totals(self.atoms.rows)
        promise = expit(found["chances: complete"]) + expit(-found["chances: with sibling"]) / 3
        promise = (promise + found["proposals: often"] + 0.01) * np.minimum(
            spans.totals(self.atoms.n_nodes), 30
        )
        weights = is_known[:, None] * np.c_[promise, spans.pairs(self.atoms.rows) ** 0.4]
        found |= self.of_table
        examples = Examples(
            list(found),
            stacked(found).astype("f2"),
            np.c_[is_class, across],
            (weights / weights.sum(axis=0)).astype("f4"),
        )
        return examples, spans

    def moves(self, groups: Examples, spans: Spans) -> Examples | None:
        """From the best answer that the tree holds, the moves that bring a node to its class."""
        labels = renumbered(best_groups(spans, self.atoms.rows, *groups.targets.T))[
            self.atoms.labels
        ]
        if not self.has_groups or labels.max() * len(labels) > 200_000:
            return None
        nodes, rivals, found = move_measures(self.atoms.ensemble, labels)
        majority, sizes = self.table(labels).argmax(axis=1), np.bincount(labels)
        was, becomes = (majority[at] == self.task.classes[nodes] for at in (labels[nodes], rivals))
        if not len(
            some := np.random.default_rng(0).permutation(np.flatnonzero(was != becomes))[:N_MOVES]
        ):
            return None
        weights = np.minimum(sizes[rivals], sizes[labels[nodes]])[some, None] ** -0.5
        return Examples(
            list(found),
            stacked(found)[some],
            becomes[some, None] * 1.0,
            weights / weights.sum() ** 0.5,
        )


def _shares(table: np.ndarray) -> np.ndarray:
    return table / (table.sum(axis=1, keepdims=True) + 1e-9)
