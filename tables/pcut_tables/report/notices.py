"""What is said about a job when it ends, by a worker or by `pcut run`."""

from pcut.errors import Notice
from pcut_tables.explain.samples.diagnosis import diagnose
from pcut_tables.job.table_job import TableJob
from pcut_tables.models.drift import drift_notices


def closing_notices(job: TableJob) -> list[Notice]:
    return [*job.result.notices, *diagnose(job), *drift_notices(job)]
