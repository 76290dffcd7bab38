"""Some rows of a job, or of those to be labelled, as the values whose drift is measured."""

from dataclasses import dataclass, replace

import numpy as np

from pcut.interface import REDUCTION, Preparation, corrected, side_preparation
from pcut.slots import Values
from pcut_tables.columns.encoding import Encoding
from pcut_tables.job.new_rows import NewRows
from pcut_tables.job.table_job import TableJob

MOST_JOB_ROWS, MOST_NEW_ROWS = 20_000, 2000
MOST_CELLS, LEAST_ROWS = 2_000_000, 500
# Texts and matrices have no values to compare, so this many coordinates of their points stand in.
LEADING = 8
# Components fit the rows that they were learned from best, so other rows differ by up to this much.
OVERFIT = 0.2


@dataclass(frozen=True)
class Sample:
    blocks: dict[int, np.ndarray]  # By their features' places. NaN where a value is missing.
    weights: np.ndarray
    n_rows: float  # The rows of equal weight that would tell as much.
    overfit: float = 0  # `OVERFIT`, if its points are made of such components.


def row_weights(job: TableJob) -> np.ndarray | None:
    """None if each row stands for one."""
    n_rows = job.encoding.n_rows
    weights = job.result.problem.count_rows(np.arange(n_rows), n_rows)
    return None if (weights == 1).all() else weights.astype(float)


def job_sample(job: TableJob, weights: np.ndarray | None) -> Sample:
    encoding, plain = job.encoding, job.plain_features
    rows, counts, n_rows = _draw(encoding, encoding.n_rows, MOST_JOB_ROWS, weights)
    if encoding.embedded_role:
        blocks = _leading(encoding, job.values, job.result.points(rows))
        blocks |= _split(encoding, job.read_features(rows, plain))
        return Sample(blocks, counts, n_rows, OVERFIT * REDUCTION.is_in(job.values))
    # As new rows have them: gaps stay only if the preparation is to fill them.
    has_gaps = Preparation.of(job.values).imputation and len(plain) == len(encoding.features)
    matrix = job.read_features(rows, plain) if has_gaps else job.result.rows(rows)
    return Sample(_split(encoding, matrix), counts, n_rows)


def new_sample(new: NewRows, encoding: Encoding, values: Values) -> Sample:
    rows, counts, n_rows = _draw(encoding, len(new.features), MOST_NEW_ROWS)
    preparation, matrix = Preparation.of(values), new.features[rows].astype(float)
    if not encoding.embedded_role:
        return Sample(_split(encoding, preparation.blanked(matrix)), counts, n_rows)
    batches = new.batches and replace(new.batches, codes=new.batches.codes[rows])
    points = preparation.by_feature(corrected(values, preparation.apply(matrix), batches))
    blocks = _leading(encoding, values, points)
    if new.side is not None:
        blocks |= _split(encoding, new.side[rows])
    return Sample(blocks, counts, n_rows, OVERFIT * REDUCTION.is_in(values))


def _draw(
    encoding: Encoding, n_rows: int, most: int, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, float]:
    """The rows, their weights and their effective number (Kish 1965)."""
    width = sum(one.width or LEADING for one in encoding.features)
    most, random = int(np.clip(MOST_CELLS / width, LEAST_ROWS, most)), np.random.default_rng(0)
    if weights is None:
        rows = np.sort(random.choice(n_rows, min(n_rows, most), replace=False))
        return rows, np.ones(len(rows)), len(rows)
    effective = float(weights.sum() ** 2 / (weights**2).sum())
    if len(rows := np.flatnonzero(weights)) <= most:
        return rows, weights[rows], effective
    rows, counts = np.unique(
        random.choice(n_rows, most, p=weights / weights.sum()), return_counts=True
    )
    return rows, counts, 1 / (1 / effective + 1 / most)


def _split(encoding: Encoding, matrix: np.ndarray) -> dict[int, np.ndarray]:
    ends = np.cumsum([one.width for one in encoding.features])
    blocks = np.split(np.asfortranarray(matrix, float), ends[:-1], axis=1)
    return {at: block for at, block in enumerate(blocks) if block.size}


def _leading(encoding: Encoding, values: Values, points: np.ndarray) -> dict[int, np.ndarray]:
    """Several columns of texts make one point, and so drift together."""
    # Without centring, the first component only says how well the others fit, and overfits most.
    first = int(REDUCTION.is_in(values) and not REDUCTION.parts["center"].read(values).any())
    end = points.shape[1] - len(side_preparation(values).point_sources())
    block = points[:, first:end][:, :LEADING].astype(float)
    block = np.pad(block, ((0, 0), (0, LEADING - block.shape[1])))
    return {at: block for at, one in enumerate(encoding.features) if one.is_embedded}
