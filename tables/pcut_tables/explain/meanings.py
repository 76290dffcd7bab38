"""Where words lie among a job's texts."""

from collections.abc import Sequence

import numpy as np

from pcut.interface import TEXT_MODEL, Preparation, Texts, runs_of, words_of
from pcut_tables.base.cells import is_text
from pcut_tables.columns.encoding import Feature
from pcut_tables.job.planning import MATRIX
from pcut_tables.job.table_job import TableJob

N_CENTRAL_ROWS = 100
LEAST_DIMENSIONS, LEAST_WORDS = 16, 2.2  # A name has about two words.


def has_sentence_model(job: TableJob) -> bool:
    return TEXT_MODEL.name in job.values and TEXT_MODEL.read(job.values).digest is not None


def texts_beside_embedding(job: TableJob) -> tuple[list[Feature], list[str]] | None:
    """If an embedding was clustered, and the table also has sentences: the other features, and the
    column of the longest sentences."""
    features = job.shown_features
    numbered = [
        run.places for run in runs_of([one.name for one in features]) if not run.is_calendar
    ]
    places = {at for some in numbered if len(some) >= LEAST_DIMENSIONS for at in some}
    others = [
        one
        for at, one in enumerate(features)
        if at not in places and (one.role != "vector" or one.is_series)
    ]
    if (
        len(others) == len(features)
        or not job.has_source
        or MATRIX in job.values
        or Preparation.of(job.values).series
    ):
        return None
    names = [name for name in job.source.names if name not in {one.name for one in features}]
    rows = np.arange(0, job.encoding.n_rows, job.encoding.n_rows // 200 + 1)
    lengths = {
        name: np.mean([len(words_of(one or "")) for one in cells.to_pylist()])
        for name, cells in (job.source.cells(rows, names) if names else {}).items()
        if is_text(cells)
        and len(cells.unique()) > len(cells) / 2
        and np.mean([" " in (one or "") or not (one or "").isascii() for one in cells.to_pylist()])
        > 0.7
    }
    best = max(lengths, key=lengths.__getitem__, default="")
    return (others, [best]) if lengths.get(best, 0) > LEAST_WORDS else None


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
