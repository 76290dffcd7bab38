"""How widely each column's values lie, measured so that groups and outliers do not mislead."""

from dataclasses import dataclass

import numpy as np

N_QUANTILES = 400
BLOCK_CELLS = 1_000_000
# In a normal distribution, the median span of a tenth of the values is 0.32 deviations.
WINDOW_SHARE, NORMAL_WINDOW = 0.1, 0.32
# In rough deviations: an empty stretch that separates groups, and the least width of the pieces.
GAP, LEAST_WITHIN = 1.0, 0.5


@dataclass(frozen=True)
class Spreads:
    """Each field has one entry per column. None depends on the order of the rows."""

    median: np.ndarray  # a value that occurs, so that integers stay integers when centred
    quartile_range: np.ndarray
    # Like a standard deviation, but of the stretches that hold values: the gap between two
    # groups, or the way out to a far one, does not count. Positive if the column varies.
    width: np.ndarray
    varies: np.ndarray
    zero_or_one: np.ndarray
    mean: np.ndarray  # this and the standard deviation are exact only `with_moments`
    deviation: np.ndarray


def measure_spreads(features: np.ndarray, with_moments: bool = False) -> Spreads:
    step = max(1, BLOCK_CELLS // len(features))
    blocks = [
        _measure_block(features[:, start : start + step].T, with_moments)
        for start in range(0, features.shape[1], step)
    ]
    return Spreads(*map(np.concatenate, zip(*blocks, strict=True)))


def _measure_block(columns: np.ndarray, with_moments: bool) -> tuple[np.ndarray, ...]:
    ordered = np.array(columns, order="C")
    ordered.sort(axis=1)
    n_rows = ordered.shape[1]
    size = min(n_rows, N_QUANTILES)
    quantiles = ordered[:, (2 * np.arange(size) + 1) * n_rows // (2 * size)].astype(np.float64)
    low, median, high = (ordered[:, at].astype(np.float64) for at in (0, (n_rows - 1) // 2, -1))
    quartile_range = quantiles[:, size - 1 - size // 4] - quantiles[:, size // 4]
    offsets = quantiles - median[:, None]
    mean, deviation = _moments(ordered - median[:, None] if with_moments else offsets)

    # The usual distance from the median, among the values that are not the median.
    distances = np.sort(np.abs(offsets), axis=1)
    n_tied = np.count_nonzero(distances == 0, axis=1)
    usual = distances[np.arange(len(distances)), np.minimum((n_tied + size) // 2, size - 1)]
    usual = np.where(usual > 0, usual, np.maximum(high - median, median - low))

    # With few distinct values, gaps are all there is.
    width = _deviation_between_gaps(quantiles)
    width = np.where(width > 0, width, usual)
    width = np.where(deviation > 0, np.minimum(width, deviation), width)
    zero_or_one = (low == 0) & (high == 1) & ((quantiles == 0) | (quantiles == 1)).all(axis=1)
    return median, quartile_range, width, low < high, zero_or_one, median + mean, deviation


def _deviation_between_gaps(quantiles: np.ndarray) -> np.ndarray:
    """Cut each sorted row at its gaps, and pool the deviations of the pieces. 0 if mostly tied."""
    n_columns, size = quantiles.shape
    window = min(max(int(WINDOW_SHARE * size), 3), size - 1)
    spans = np.sort(quantiles[:, window:] - quantiles[:, : size - window], axis=1)
    # A rough deviation, from how densely the values usually lie.
    rough = spans[:, spans.shape[1] // 2] * WINDOW_SHARE * size / max(window, 1) / NORMAL_WINDOW
    unit = np.where(rough > 0, rough, 1)[:, None]
    steps = np.minimum(np.diff(quantiles, prepend=quantiles[:, :1]), GAP * unit) / unit
    starts = steps >= GAP
    starts[:, 0] = True
    pieces, positions = np.cumsum(starts) - 1, steps.cumsum(axis=1).ravel()
    means = np.bincount(pieces, positions) / np.bincount(pieces)
    within = (positions - means[pieces]).reshape(n_columns, size).std(axis=1)
    return np.asarray(rough * np.maximum(within, LEAST_WITHIN))


def _moments(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and deviation of sorted rows, in a unit whose squares cannot over- or underflow."""
    unit = np.ldexp(0.5, np.frexp(np.maximum(-offsets[:, 0], offsets[:, -1]))[1])
    relative = np.divide(offsets, unit[:, None], order="C")
    return relative.mean(axis=1) * unit, relative.std(axis=1) * unit


def noise_floor(column: np.ndarray, zero_share: float = 0) -> float:
    """The size below which values are as good as zero, to two digits: the cofactor to use.

    `zero_share` is for a sparse matrix, whose zeros are not among its values.
    """
    if not column.any():
        return 1
    # Amounts fall on the wrong side of zero by noise, which shows how far that noise reaches.
    noise = min(-column[column < 0], column[column > 0], key=np.sum)
    if len(noise) * (1 - zero_share) > len(column) / 100:
        floor = 2 * np.quantile(noise, 0.95)
    else:
        # Where many values are zero, a small amount should not lie far from none.
        level = np.clip(zero_share or np.mean(column == 0), 0.02, 0.3)
        floor = np.quantile(np.abs(column[column != 0]), level)
    return float(f"{floor:.2g}")
