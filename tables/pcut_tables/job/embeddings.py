"""A refined job takes its texts' embeddings from the job before it."""

import numpy as np

from pcut.interface import carried_points
from pcut.slots import Values, Written
from pcut_tables.columns.encoding import Encoding
from pcut_tables.job.table_job import TableJob


def known_embeddings(job: TableJob, rows: np.ndarray, new: Encoding, planned: Values) -> Written:
    """`rows` are those of the job that the new one has."""
    if not new.text_columns or new.text_columns != job.encoding.text_columns:
        return {}
    return carried_points(job.result, rows, planned)
