"""A finished job, and the partition of it that a reply shows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from pcut.errors import InputError
from pcut.evidence.verdicts import Evidence
from pcut.pipeline.problem import Problem
from pcut.result.mapping import map_nodes
from pcut.result.result import Candidate
from pcut_service.problems import as_problem
from pcut_store.encoding import Value
from pcut_store.record import JobRecord
from pcut_tables.job.table_job import TableResult

Level = tuple[str | None, float | None, int | None]  # candidate, min_cluster_fraction, n_clusters
OWN_LEVEL: Level = (None, None, None)
# Gives what is known of this job under a name, and calls the function only if nothing is.
Recall = Callable[[str, Callable[[], Any]], Any]


class RecalledResult(TableResult):
    """The parts that take seconds, and that several routes show, are worked out once."""

    def __init__(self, values: Mapping[str, Value], job: JobRecord, recall: Recall) -> None:
        super().__init__(values, job.names)
        self._recall = recall

    def evidence(self, candidate: Candidate) -> list[Evidence]:
        return self._recall(f"evidence {candidate.id}", partial(super().evidence, candidate))

    def map_nodes(self, problem: Problem) -> np.ndarray:
        return self._recall("map", partial(map_nodes, problem))


@dataclass
class Choice:
    """The API knows only `job` and `level`. A reader opens it, and then has the rest."""

    job: JobRecord
    level: Level = OWN_LEVEL
    result: RecalledResult = field(init=False, repr=False)

    def open(self, values: Mapping[str, Value], recall: Recall) -> None:
        self.result = RecalledResult(values, self.job, recall)

    @property
    def values(self) -> Mapping[str, Value]:
        return self.result.values

    @cached_property
    def candidate(self) -> Candidate:
        try:
            return self.result.choose(*self.level)
        except InputError as error:
            problem = as_problem(error)
            if self.level == OWN_LEVEL:
                problem.status = 409  # The request is sound. It is the job that has no choice.
            raise problem from None

    @property
    def any_candidate(self) -> Candidate | None:
        """None if the request names no partition, and the job selected none."""
        return None if self.level == OWN_LEVEL and not self.job.outcome.result else self.candidate
