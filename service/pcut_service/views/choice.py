"""A finished job, and the partition of it that a reply shows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from pcut.errors import InputError
from pcut.interface import Candidate, Recall, Result
from pcut_service.problems import as_problem
from pcut_store.encoding import Value
from pcut_store.record import JobRecord
from pcut_tables.job.table_job import TableJob

Level = tuple[str | None, float | None, int | None]  # candidate, min_cluster_fraction, n_clusters
OWN_LEVEL: Level = (None, None, None)


@dataclass
class Choice:
    """The API knows only `job` and `level`. A reader opens it, and then has the rest."""

    job: JobRecord
    level: Level = OWN_LEVEL
    table: TableJob = field(init=False, repr=False)

    def open(self, values: Mapping[str, Value], recall: Recall) -> None:
        self.table = TableJob(values, self.job.names, recall)

    @property
    def result(self) -> Result:
        return self.table.result

    @property
    def values(self) -> Mapping[str, Value]:
        return self.table.values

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
