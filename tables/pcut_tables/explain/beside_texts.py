"""The texts of a table whose owner embedded them, and clustered the embedding."""

import numpy as np
import pyarrow as pa

from pcut.interface import Preparation, runs_of, words_of
from pcut_tables.base.cells import is_text
from pcut_tables.columns.encoding import Feature
from pcut_tables.job.planning import MATRIX
from pcut_tables.job.table_job import TableJob

LEAST_DIMENSIONS, N_ROWS = 16, 200
LEAST_WORDS = 2.2  # A name has about two.


def texts_beside_embedding(job: TableJob) -> tuple[list[Feature], list[str]] | None:
    """The other features, and the column of the longest sentences."""
    if not job.has_source or MATRIX in job.values or job.encoding.embedded_role:
        return None
    rows = np.arange(0, job.encoding.n_rows, job.encoding.n_rows // N_ROWS + 1)
    used = {one.name for one in job.shown_features} | {job.encoding.id_column}
    names = [name for name in job.source.names if name not in used]
    if not names or not (embedding := _embedding(job, rows)):
        return None
    lengths = {name: _n_words(cells) for name, cells in job.source.cells(rows, names).items()}
    if lengths[best := max(lengths, key=lengths.__getitem__)] < LEAST_WORDS:
        return None
    return [one for one in job.shown_features if one.name not in embedding], [best]


def _embedding(job: TableJob, rows: np.ndarray) -> set[str]:
    """Lists, or many numbered columns. Unlike answers and amounts, those are signed fractions."""
    features = job.shown_features
    found = {one.name for one in features if one.role == "vector"}
    for run in runs_of([one.name for one in features]):
        if len(run.places) >= LEAST_DIMENSIONS:
            values = job.read_features(rows, [features[at] for at in run.places[:LEAST_DIMENSIONS]])
            if np.mean(values < 0) > 0.2 and np.mean(values % 1 > 0) > 0.8:
                found |= {features[at].name for at in run.places}
    return set() if found and Preparation.of(job.values).series else found


def _n_words(cells: pa.ChunkedArray) -> float:
    """On average. 0 for categories, and for codes and addresses, which have no spaces."""
    if not is_text(cells) or len(cells.unique()) <= len(cells) / 2:
        return 0
    texts = [one or "" for one in cells.to_pylist()]
    is_prose = np.mean([" " in one or not one.isascii() for one in texts]) > 0.7
    return float(is_prose * np.mean([len(words_of(one)) for one in texts]))
