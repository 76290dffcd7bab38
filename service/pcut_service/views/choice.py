"""A finished job, and the partition of it that a reply shows."""

from collections.abc import Mapping
from dataclasses import dataclass

from pcut.pipeline.result import Candidate
from pcut_store.encoding import Value
from pcut_store.record import JobRecord
from pcut_tables.job_table import TableResult


@dataclass(frozen=True)
class Swept:
    """A job whose sweep is over. Reading `values` or `result` blocks, so do it in a thread."""

    job: JobRecord
    values: Mapping[str, Value]
    result: TableResult


@dataclass(frozen=True)
class Choice(Swept):
    candidate: Candidate
