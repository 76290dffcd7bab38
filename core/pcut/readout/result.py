"""A finished job: its candidates, and what each says about the rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pcut.errors import InputError, Notice
from pcut.job import selection
from pcut.job.problem import Problem, Values
from pcut.job.selection import Candidate
from pcut.readout.confidence import follower_confidence, node_confidence
from pcut.readout.extension import VOTERS, vote, vote_weights
from pcut.readout.rows import outer_voters, row_labels, unreached_rows
from pcut.space.neighbors import in_metric, nearest
from pcut.space.ranks import density_ranks

__all__ = ["Candidate", "Prediction", "Result", "candidates_of"]

MOST_RIVALS = 8
# A new row is far if its nearest node is this many times further than nearly any node's last voter.
FAR = 1.75


@dataclass(frozen=True)
class Prediction:
    labels: np.ndarray
    confidence: np.ndarray
    far: np.ndarray
    notices: list[Notice]


def candidates_of(result: dict[str, Any], has_labels: bool) -> list[Candidate]:
    candidates = []
    for record in result["candidates"]:
        sizes = result["sizes"].get(record.get("partition"), [])
        candidates.append(
            Candidate(
                id=record["id"],
                parameters=record["parameters"],
                cut=record.get("cut"),
                cluster_sizes=sizes if has_labels else sorted(sizes, reverse=True),
                feasible=selection.meets(sizes, result["fraction"]),
                selected=record["id"] == result["selected"],
                error=record.get("error"),
            )
        )
    return candidates


class Result:
    """A lazy view on a finished job's values. It reads only those that a question needs."""

    def __init__(self, values: Values) -> None:
        self._values = values

    @cached_property
    def _problem(self) -> Problem:
        return Problem(self._values)

    @cached_property
    def _record(self) -> dict[str, Any]:
        return self._problem.record("result")

    @cached_property
    def candidates(self) -> list[Candidate]:
        return candidates_of(self._record, self._problem.has_labels)

    @property
    def notices(self) -> list[Notice]:
        return [Notice(**notice) for notice in self._record["notices"]]

    @property
    def cluster_counts(self) -> list[dict[str, Any]]:
        """If K was chosen: it and its runners-up, best first, each with its score."""
        if self._problem.options.n_clusters:
            return []
        return list(self._problem.record("counts")["counts"])

    def select(self, min_cluster_fraction: float | None = None) -> Candidate:
        if min_cluster_fraction is None:
            min_cluster_fraction = self._record["fraction"]
        return selection.least_cut(self.candidates, min_cluster_fraction)

    def candidate(self, id: str) -> Candidate:
        found = next((candidate for candidate in self.candidates if candidate.id == id), None)
        if found is None:
            raise InputError("unknown_candidate", f"The job has no candidate {id[:40]!r}.")
        if found.error is not None:
            raise InputError("unsolved_candidate", f"Candidate {id} has no labels: {found.error}.")
        return found

    def curve(self) -> dict[str, Any]:
        records = self._record["candidates"]
        boundaries = {
            record["id"]: record["boundary"] for record in records if "boundary" in record
        }
        return selection.curve(self.candidates, boundaries)

    def labels(self, candidate: Candidate) -> np.ndarray:
        problem = self._problem
        return row_labels(problem, self._node_labels(candidate), list(outer_voters(problem)))

    def confidence(self, candidate: Candidate) -> np.ndarray:
        problem, labels = self._problem, self._node_labels(candidate)
        of_nodes = self._node_confidence(candidate)
        outer = [
            follower_confidence(*voters, vote(*voters, labels), labels, of_nodes)
            for voters in outer_voters(problem)
        ]
        confidence = np.concatenate([of_nodes, *outer])[problem.array("places")].astype(float)
        if problem.has_labels:
            confidence[self.unreached()] = 0
            confidence[problem.array("known") >= 0] = 1
        return confidence.round(4)

    def ranks(self) -> np.ndarray:
        problem = self._problem
        of_nodes = problem.array("nodes/sparseness")
        outer = [problem.array(f"outer/{block}/sparseness") for block in range(problem.n_blocks)]
        ranks = density_ranks(
            np.concatenate([of_nodes, *outer]), of_nodes, problem.array("nodes/counts")
        )
        return ranks[problem.array("places")]

    def unreached(self) -> np.ndarray:
        problem = self._problem
        if not problem.has_labels:
            return np.zeros(problem.n_rows, bool)
        return unreached_rows(problem, problem.array("nodes/unreached"))

    def points(self, indices: np.ndarray | None = None) -> np.ndarray:
        """Rows as they were clustered: after their preparation."""
        problem = self._problem
        places = problem.array("places")[slice(None) if indices is None else indices]
        points = np.empty((len(places), problem.array("nodes/points").shape[1]))
        names = ["nodes/points", *(f"outer/{block}/points" for block in range(problem.n_blocks))]
        ends = np.cumsum([problem.n_nodes, *problem.facts["blocks"]])
        holders = np.searchsorted(ends, places, "right")
        for holder in np.unique(holders):
            held = problem.array(names[holder])
            points[holders == holder] = held[places[holders == holder] - ends[holder]]
        return points

    def rows(self, indices: np.ndarray | None = None) -> np.ndarray:
        """Rows of the feature matrix, as they were before their preparation."""
        return self._problem.preparation.restore(self.points(indices))

    def predict(self, features: np.ndarray, candidate: Candidate) -> Prediction:
        """Label new rows by the vote of their nearest nodes."""
        problem, node_labels = self._problem, self._node_labels(candidate)
        nodes = problem.node_points()
        points = problem.preparation.apply(features, nodes.dtype)
        indices, distances = nearest(in_metric(points, problem.options.metric), nodes, VOTERS)
        weights = vote_weights(distances)
        labels = vote(indices, weights, node_labels)
        confidence = follower_confidence(
            indices, weights, labels, node_labels, self._node_confidence(candidate)
        )
        far = distances[:, 0] > FAR * np.quantile(problem.array("nodes/distances")[:, -1], 0.99)
        confidence[far] = 0
        notices = []
        if far.any():
            detail = (
                f"{far.sum():,} of the rows lie far from all the job's data (the first is row "
                f"{far.argmax() + 1}, counting from 1). They carry the nearest cluster, with "
                "confidence 0."
            )
            notices.append(Notice("far_rows", detail))
        return Prediction(labels, confidence.astype(float).round(4), far, notices)

    @cached_property
    def _partition_names(self) -> dict[str, str]:
        return {record["id"]: record.get("partition") for record in self._record["candidates"]}

    def _node_labels(self, candidate: Candidate) -> np.ndarray:
        name = self._partition_names[candidate.id]
        labels = self._problem.array(name).astype(np.int32)
        if self._problem.has_labels:
            return labels
        by_size = np.argsort(-np.array(self._record["sizes"][name]), kind="stable")
        return np.argsort(by_size).astype(np.int32)[labels]

    def _node_confidence(self, candidate: Candidate) -> np.ndarray:
        problem = self._problem
        others = [other for other in self.candidates if other.feasible and other != candidate]
        rivals = sorted(others, key=lambda other: other.cut or 0.0)[:MOST_RIVALS]
        neighborhood = problem.neighborhood_of(
            problem.array("nodes/indices"), problem.array("nodes/distances")
        )
        confidence = node_confidence(
            neighborhood, self._node_labels(candidate), list(map(self._node_labels, rivals))
        )
        if problem.has_labels:
            confidence[problem.array("nodes/unreached")] = 0
        return confidence
