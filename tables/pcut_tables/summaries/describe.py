"""Clusters in the user's units and categories."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pcut.job.plan import Value
from pcut.job.problem import Problem
from pcut.job.storage import compact
from pcut.readout.result import Candidate, Result
from pcut_tables.summaries.contrast import Contrast
from pcut_tables.summaries.profile import profile_columns
from pcut_tables.summaries.rows import describe_rows, table_result

N_TYPICAL_ROWS = 3
# Up to here every row counts. Beyond, the largest clusters are sampled, and sentences say "about".
MOST_CELLS, MOST_ROWS, LEAST_ROWS = 5_000_000, 200_000, 20


class Description:
    """What can be said of one partition of a job's table."""

    def __init__(
        self, values: Mapping[str, Value], candidate: Candidate, result: Result | None = None
    ) -> None:
        self.job, self.candidate = table_result(values, result), candidate
        self.problem, self.labels = Problem(values), self.job.labels(candidate)
        sizes = np.bincount(self.labels, minlength=len(self.job.encoding.classes or []))
        self.totals = self.problem.count_rows(self.labels, len(sizes))
        by_label = np.argsort(compact(self.labels), kind="stable")
        self.members = np.split(by_label, np.cumsum(sizes)[:-1])

    def clusters(self) -> list[dict[str, Any]]:
        job, classes = self.job, self.job.encoding.classes
        confidence = job.confidence(self.candidate)
        # A typical row lies where rows are dense, and well inside its cluster.
        typicality = confidence * (1 + job.ranks())
        typical = [
            rows[np.argsort(-typicality[rows], kind="stable")[:N_TYPICAL_ROWS]]
            for rows in self.members
        ]
        described = iter(describe_rows(job.values, np.concatenate(typical), job))
        branches = job.branches(self.candidate)
        return [
            {
                "label": label if classes is None else classes[label],
                "size": int(self.totals[label]),
                "fraction": float(self.totals[label] / self.totals.sum()),
                "node": branches[label][0] if branches else None,
                "separation": branches[label][1] if branches else None,
                "confidence": round(float(confidence[rows].mean()), 3) if len(rows) else None,
                "typical_rows": [next(described) for _ in typical[label]],
                "distinguishing_columns": self._contrast.distinguishing_columns(label),
            }
            for label, rows in enumerate(self.members)
        ]

    def profile(self, limit: int) -> list[dict[str, Any]]:
        return profile_columns(self._contrast, limit)

    @cached_property
    def _contrast(self) -> Contrast:
        features = self.job.plain_features
        room = min(MOST_CELLS // max(sum(feature.width for feature in features), 1), MOST_ROWS)
        quota = max(_quota([len(rows) for rows in self.members], room), LEAST_ROWS)
        random = np.random.default_rng(0)
        drawn = [random.choice(rows, min(quota, len(rows)), False) for rows in self.members]
        sample = np.sort(np.concatenate(drawn))
        weights = self.problem.count_rows(np.arange(len(sample)), len(sample), sample)
        rows, is_released = self.job.read_features(sample, features), not self.job.has_source
        return Contrast(rows, self.labels[sample], weights, self.totals, features, is_released)


def describe_clusters(
    values: Mapping[str, Value], candidate: Candidate, result: Result | None = None
) -> list[dict[str, Any]]:
    """Each cluster's size, its most typical rows, and the columns that set it apart.

    `result` is for a job whose outcome is not among `values`, as after `run_plan`.
    """
    return Description(values, candidate, result).clusters()


def _quota(sizes: list[int], room: int) -> int:
    """The most rows that any one cluster may give, if smaller ones give all theirs."""
    for place, size in enumerate(sorted(sizes)):
        if size * (len(sizes) - place) > room:
            return room // (len(sizes) - place)
        room -= size
    return max(sizes)
