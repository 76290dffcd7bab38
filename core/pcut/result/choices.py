"""The partitions that a finished job offers: its candidates, and any cut of its tree."""

import re
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from pcut.errors import InputError
from pcut.hierarchy.branches import leaf_owners
from pcut.hierarchy.outline import outline
from pcut.hierarchy.tree import Tree
from pcut.pipeline import selection, storage
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Attempt, Verdict
from pcut.pipeline.rows import Division, row_leaves
from pcut.pipeline.selection import Candidate
from pcut.result.curve import curve, level_curve
from pcut.slots import Values


class Choices:
    """A lazy view on a finished job's values. It reads only those that a question needs."""

    def __init__(self, values: Values) -> None:
        self.values = values

    def __getstate__(self) -> dict[str, Any]:
        """What it has worked out is left out, so pickles outlast changes to that."""
        return {"_values": self.values}

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).__init__(self, state["_values"])

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.values)

    @cached_property
    def _verdict(self) -> Verdict:
        return storage.VERDICT.read(self.values)

    @cached_property
    def _tree(self) -> Tree:
        self.require_tree()
        return storage.TREE.read(self.values)

    def require_tree(self) -> None:
        if not self.has_tree:
            raise InputError("no_tree", f"The job has no tree: {self._why_no_tree()}.")

    @property
    def has_tree(self) -> bool:
        return self._verdict.has_tree

    @cached_property
    def candidates(self) -> list[Candidate]:
        return selection.candidates_of(self._verdict, self.problem.has_labels)

    @property
    def cluster_counts(self) -> list[dict[str, Any]]:
        """If K was chosen: it and its runners-up, best first, each with its score."""
        if self.problem.options.n_clusters:
            return []
        return [vars(count) for count in storage.COUNTS.read(self.values).counts]

    def choose(
        self, candidate: str | None, min_cluster_fraction: float | None, n_clusters: int | None
    ) -> Candidate:
        """By whichever one is given. With none, the job's own answer."""
        asked = {
            "candidate": candidate,
            "min_cluster_fraction": min_cluster_fraction,
            "n_clusters": n_clusters,
        }
        given = [name for name, value in asked.items() if value is not None]
        if len(given) > 1:
            raise InputError("invalid_parameter", f"Give {given[0]} or {given[1]}, not both.")
        if candidate is not None:
            return self.candidate(candidate)
        return self.select(min_cluster_fraction) if n_clusters is None else self.level(n_clusters)

    def select(self, min_cluster_fraction: float | None = None) -> Candidate:
        fraction = self._verdict.fraction if min_cluster_fraction is None else min_cluster_fraction
        if not (self.problem.facts.tree_chooses and self.has_tree):
            return selection.least_cut(self.candidates, fraction)
        return selection.finest_level(self.candidates, self._tree.n_clusters, fraction)

    def candidate(self, id: str) -> Candidate:
        found = next((candidate for candidate in self.candidates if candidate.id == id), None)
        if found is None and self.has_tree:
            level = re.fullmatch(r"k([1-9][0-9]{0,8})((?:\.[0-9]{1,9})*)", id)
            opened = {int(node) for node in level[2].split(".")[1:]} if level else set()
            if level and max([int(level[1]) - 2, *opened]) < self._tree.n_leaves - 1:
                return self._opened(int(level[1]), opened)
        if found is None:
            raise InputError("unknown_candidate", f"The job has no candidate {id[:40]!r}.")
        if found.error is not None:
            raise InputError("unsolved_candidate", f"Candidate {id} has no labels: {found.error}.")
        return found

    def level(self, n_clusters: int) -> Candidate:
        """That many clusters from the tree. The job's own number gives its own answer."""
        if not 1 <= n_clusters <= self._tree.n_leaves:
            raise InputError(
                "too_many_clusters" if n_clusters > 0 else "invalid_parameter",
                f"n_clusters can be from 1 to {self._tree.n_leaves}, the number of leaves in the "
                "job's tree. For more, send a new job with that n_clusters.",
            )
        attempt = selection.level_attempt(n_clusters)
        for found in self.candidates:
            if found.id == attempt.id or (
                found.selected and len(found.cluster_sizes) == n_clusters
            ):
                return found
        return self._cut_candidate(attempt.id, attempt.parameters)

    def _opened(self, n_clusters: int, opened: Collection[int]) -> Candidate:
        """A level in which some more of the tree's nodes are divided."""
        if not (further := sorted(node for node in opened if node >= n_clusters - 1)):
            return self.level(n_clusters)
        level = selection.level_attempt(n_clusters)
        id = ".".join([level.id, *map(str, further)])
        return self._cut_candidate(id, level.parameters | {"opened": further})

    def _cut_candidate(self, id: str, parameters: dict[str, Any]) -> Candidate:
        _, sizes = self._cut(parameters["n_clusters"], parameters.get("opened", []))
        feasible = selection.meets(sizes, self._verdict.fraction)
        return Candidate(id, parameters, None, sorted(sizes, reverse=True), feasible, False)

    def branches(self, candidate: Candidate) -> list[tuple[int, float]]:
        """If the partition is a cut of the tree: each cluster's node, and its separation."""
        division = self._division(candidate)
        if (tree := division.tree) is None:
            return []
        owners = leaf_owners(tree, *self._level_of(candidate))[tree.leaves]
        groups = owners[np.unique(division.node_labels, return_index=True)[1]].tolist()
        last = len(tree.separation) - 1
        return [(last - group, round(float(tree.separation[group]), 4)) for group in groups]

    def cluster_labels(self, candidate: Candidate) -> list[int]:
        """The number that each cluster goes by. After a correction the clusters keep theirs."""
        kept = self.problem.steering.labels if candidate.selected else []
        return kept or list(range(len(candidate.cluster_sizes)))

    def node_labels(self, candidate: Candidate) -> np.ndarray:
        """In those numbers."""
        return np.array(self.cluster_labels(candidate))[self._division(candidate).node_labels]

    def leaves(self) -> np.ndarray:
        """For each row, the id of its leaf among the tree's nodes."""
        return 2 * self._tree.n_leaves - 2 - row_leaves(self.problem, self._tree).astype(np.int32)

    def curve(self) -> dict[str, Any]:
        if self.problem.facts.tree_chooses and self.has_tree:
            return level_curve(self.candidates, self._tree.n_clusters)
        attempts = self._verdict.candidates
        boundaries = {one.id: one.boundary for one in attempts if one.boundary is not None}
        conductances = {one.id: one.conductance for one in attempts if one.conductance is not None}
        return curve(self.candidates, boundaries, conductances)

    def tree(self) -> dict[str, Any]:
        """The groups, each parent before its children, and the natural levels."""
        tree, leaf_sizes = self._tree, storage.LEAF_SIZES.read(self.values)
        return outline(tree, leaf_sizes, len(self.select().cluster_sizes))

    @cached_property
    def _attempts(self) -> dict[str, Attempt]:
        return {attempt.id: attempt for attempt in self._verdict.candidates}

    def _is_swept(self, candidate: Candidate) -> bool:
        return candidate.id in self._attempts and self._attempts[candidate.id].level is None

    def _division(self, candidate: Candidate) -> Division:
        """Its clusters are numbered by falling size, unless they are the user's classes."""
        if self._is_swept(candidate):
            name = str(self._attempts[candidate.id].partition)
            labels, sizes = storage.PARTITION.read(self.values, name), self._verdict.sizes[name]
            tree = self._tree if candidate.selected and self.has_tree else None
        else:
            tree, (of_leaves, sizes) = self._tree, self._cut(*self._level_of(candidate))
            labels = of_leaves[tree.leaves]
        if not (self.problem.has_labels or self._verdict.keeps_order):
            labels = np.argsort(np.argsort(-np.array(sizes), kind="stable"))[labels]
        return Division(self.problem, labels.astype(np.int32), tree)

    def _level_of(self, candidate: Candidate) -> tuple[int, list[int]]:
        if "opened" in candidate.parameters:
            return candidate.parameters["n_clusters"], candidate.parameters["opened"]
        return len(candidate.cluster_sizes), []

    def _cut(self, n_clusters: int, opened: list[int]) -> tuple[np.ndarray, list[int]]:
        """Each leaf's cluster, and each cluster's size."""
        clusters = np.unique(leaf_owners(self._tree, n_clusters, opened), return_inverse=True)[1]
        sizes = np.bincount(clusters, storage.LEAF_SIZES.read(self.values))
        return clusters, sizes.astype(int).tolist()

    def _why_no_tree(self) -> str:
        if self.problem.has_labels:
            return "it spread given labels"
        if self._verdict.keeps_order:
            return "it follows a model, and has that model's level"
        if self.problem.options.preset == "paper":
            return "preset=paper grows none. Send the table with the default preset"
        if not self._verdict.selected:
            return "it selected no candidate to grow one around"
        return "it was stored by an earlier version. Send the table again"
