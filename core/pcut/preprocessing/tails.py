"""Compress heavy tails, so that 10 differs from 20 about as 1,000 does from 2,000."""

from dataclasses import dataclass

import numpy as np

from pcut.errors import Remedy
from pcut.preprocessing.counts import have_unit_length
from pcut.preprocessing.jitter import MOST_COLUMNS, busiest_step, jitters, resolutions
from pcut.preprocessing.mixture import N_QUANTILES, even_quantiles, log_likelihoods
from pcut.preprocessing.spreads import noise_floor
from pcut.preprocessing.state import AS_THEY_ARE, FitState
from pcut.tuning import PreparationTuning

CHANCE_GAIN = 5  # over all of a column's values
OUTLIER_SHARE = 0.015
LEAST_DISTINCT = 10
MOST_JUDGED = 100  # columns of a family


@dataclass(frozen=True)
class Arcsinh:
    """Even below the cofactor, and a logarithm above it. It takes zeros and negative values."""

    cofactors: np.ndarray  # (n_features,), 0 for a column that stays as it is
    zero_widths: np.ndarray  # (n_features,): how widely each column's zeros are then spread

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        columns, spread = np.flatnonzero(self.cofactors), np.flatnonzero(self.zero_widths)
        shifts = jitters(rows, spread) * self.zero_widths[spread] if len(spread) else 0
        rows[:, columns] = np.arcsinh(rows[:, columns] / self.cofactors[columns])
        rows[:, spread] += shifts * (rows[:, spread] == 0)
        return rows


@dataclass(frozen=True)
class Logarithm:
    columns: np.ndarray
    offsets: np.ndarray  # for each of those, 1 if it holds zeros and otherwise 0

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        shifted = rows[:, self.columns] + self.offsets
        rows[:, self.columns] = np.log(np.maximum(shifted, np.finfo(float).tiny))
        return rows


def compress_tails(state: FitState) -> None:
    columns = np.setdiff1d(state.numbers, state.circles)
    is_open = state.options.metric == "euclidean"
    if not len(columns):
        return
    if state.transform == "log":
        state.refuse_negative()
        has_zeros = state.sample[:, columns].min(axis=0) == 0
        state.add(Logarithm(columns, has_zeros.astype(float)))
        state.tell(columns[has_zeros], "compared by ratios, not differences, after adding 1")
        state.tell(columns[~has_zeros], "compared by ratios, not differences")
    elif state.transform == "arcsinh":
        _take_arcsinh(state, columns)
    elif state.transform == "auto" and is_open and not _are_positions(state.sample[:, columns]):
        # A share has no tail, and its logarithm would set the rows with a share of 0 apart.
        if not len(columns := columns[[not _is_share(state, column) for column in columns]]):
            return
        if not len(columns := columns[heavy_tails(state.sample[:, columns], state.tuning)]):
            return
        _take_arcsinh(state, columns)
        summary = (
            f"A few large values would outweigh the rest in {state.named(columns)}, so values were "
            "compared by their ratios, not their differences."
        )
        state.note("tails_compressed", summary, "Set transform=none to prevent this.", AS_THEY_ARE)
    else:
        return
    for column in columns[state.resolution[columns] > 0]:
        state.resolution[column] = busiest_step(state.sample[:, column])


def _is_share(state: FitState, column: int) -> bool:
    values = state.sample[:, column]
    return state.names[column].endswith(" share") and 0 <= values.min() <= values.max() <= 1


def _are_positions(sample: np.ndarray) -> bool:
    """Zero is no special place for coordinates on both sides of it, or for unit vectors."""
    is_signed = (sample.min(axis=0) < 0) & (sample.max(axis=0) > 0)
    return bool(len(is_signed) <= 3 and is_signed.all()) or have_unit_length(sample)


def _take_arcsinh(state: FitState, columns: np.ndarray) -> None:
    cofactors, widths = np.zeros((2, len(state.indicators)))
    cofactors[columns] = state.options.cofactor or noise_floors(state.sample[:, columns])
    if state.transform == "auto" and len(columns) <= state.tuning.most_spread_columns:
        chosen = for_sparse_amounts(state.sample[:, columns], cofactors[columns])
        cofactors[columns], widths[columns] = chosen
    for column in columns:
        floor = f"{float(f'{cofactors[column]:.6g}'):,.15g}"
        state.tell([column], f"compared by ratios, not differences, above about {floor}")
    if len(spread := np.flatnonzero(widths)):
        state.tell(spread, "with its zeros spread out, so that they make no gaps")
        summary = (
            f"Most values are zero in {state.named(spread)}. The zeros were spread out, so that "
            "no rows are a group just for lacking the same things."
        )
        remedy = Remedy("Keep the zeros together", {"transform": "arcsinh"})
        state.note("zeros_spread", summary, "Set transform=arcsinh to prevent this.", remedy)
    state.add(Arcsinh(cofactors, widths))


def noise_floors(sample: np.ndarray) -> np.ndarray:
    """Each column's. Very many columns are taken to be measured alike, and share one."""
    if sample.shape[1] <= MOST_COLUMNS:
        return np.array(list(map(noise_floor, sample.T)))
    some = sample[:, :: sample.shape[1] // MOST_JUDGED]
    return np.full(sample.shape[1], noise_floor(some.ravel()))


def for_sparse_amounts(sample: np.ndarray, floors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cofactors, and the widths over which zeros are spread if most amounts are zero.

    Whether a row has a thing then says more than how much. But the rows that lack the same things
    would pass for a group, so zeros are spread up to half of the way to the usual amount.
    """
    cofactors, widths = floors.copy(), np.zeros(len(floors))
    if sample.min() < 0 or np.mean(sample == 0) < 0.5:
        return cofactors, widths
    has_both = sample.any(axis=0) & ~sample.all(axis=0)
    # Small counts are left to the jitter of their steps.
    for at in np.flatnonzero(has_both & (10 * resolutions(sample) < floors)):
        cofactors[at] /= 4
        amounts = np.arcsinh(sample[sample[:, at] > 0, at] / cofactors[at])
        widths[at] = min(np.median(amounts), 4 * amounts.std())  # A tight group keeps its gap.
    return cofactors, widths


def heavy_tails(sample: np.ndarray, tuning: PreparationTuning) -> np.ndarray:
    """Which columns scatter more widely the larger their values are.

    Columns are often measured alike, so all are heavy if most are. A family goes all one way.
    """
    sizes = np.abs(sample).mean(axis=0)
    is_family = np.sum(sizes * tuning.unlike_ratios[1] > sizes.max()) >= tuning.family_size
    some = sample[:, :: 1 + len(sizes) // MOST_JUDGED] if is_family else sample
    gains = _gains(some, resolutions(some))
    n_values = np.count_nonzero(some, axis=0)
    share = n_values[gains > tuning.least_tail_gain].sum() / max(
        n_values[~np.isnan(gains)].sum(), 1
    )
    if is_family:
        is_flag = ((sample == 0) | (sample == 1)).all(axis=0)
        return np.asarray((share > 0.25) & ~is_flag)
    if share > 0.5:
        return np.asarray(~np.isnan(gains))
    return np.asarray(gains > tuning.least_tail_gain)


def _gains(sample: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """By how much compressing improves each fit, beyond chance. NaN with too few values to tell.

    A group that stands far out is no tail, since it is fitted as a group. Nor are a few outliers.
    """
    plain, chance = np.zeros((len(steps), N_QUANTILES)), np.full(len(steps), np.nan)
    for at, column in enumerate(sample.T):
        ordered = np.sort(column[column != 0])
        if np.count_nonzero(np.diff(ordered)) >= LEAST_DISTINCT:
            n_outliers = max(3, int(OUTLIER_SHARE * len(ordered)))
            inner = ordered[n_outliers:-n_outliers]
            plain[at] = even_quantiles(inner, steps[at]) / noise_floor(ordered)
            chance[at] = CHANCE_GAIN / len(ordered)
    as_it_is, compressed = (log_likelihoods(one).max(axis=1) for one in (plain, np.arcsinh(plain)))
    stretch = np.log(np.hypot(1, plain)).mean(axis=1)
    return np.asarray(compressed - stretch - as_it_is - chance)
