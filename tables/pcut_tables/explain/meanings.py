"""Where words lie among a job's texts."""

from collections.abc import Sequence

import numpy as np

from pcut.interface import TEXT_MODEL, Texts
from pcut_tables.job.table_job import TableJob

N_CENTRAL_ROWS = 100


def has_sentence_model(job: TableJob) -> bool:
    return TEXT_MODEL.name in job.values and TEXT_MODEL.read(job.values).digest is not None


def meanings(job: TableJob, phrases: Sequence[str]) -> np.ndarray:
    """Unit vectors, as the job made them of its texts."""
    return _unit(Texts.embed_plain(job.values, phrases))


def row_meanings(job: TableJob, rows: np.ndarray, width: int) -> np.ndarray:
    """Any ordinary columns come after the texts' `width` coordinates."""
    return _unit(job.result.rows(rows)[:, :width])


def cluster_meanings(job: TableJob, members: Sequence[np.ndarray], width: int) -> np.ndarray:
    some = [rows[:: len(rows) // N_CENTRAL_ROWS + 1] for rows in members]
    centers = np.zeros((len(members), width))
    labels = np.repeat(np.arange(len(some)), list(map(len, some)))
    np.add.at(centers, labels, row_meanings(job, np.concatenate(some), width))
    return _unit(centers)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12))
