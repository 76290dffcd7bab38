"""Numbers such as -999 that stand for a missing value."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pcut.errors import Remedy
from pcut.preprocessing.dropouts import LEAST_COLUMNS, find_dropouts, have_pattern
from pcut.preprocessing.state import AS_THEY_ARE, FitState

# Nines, as typists and survey software write them, and the ends of 16- and 32-bit integers.
NINES = [10.0**digits - less for digits in range(2, 10) for less in (1, 2, 3, 0.1, 0.01)]
KNOWN_CODES = np.array(
    [*NINES, *np.negative(NINES), -1, -9, 2**15 - 1, -(2**15), 2**16 - 1, 2**31 - 1, -(2**31)]
)
IN_EITHER_PRECISION = np.union1d(KNOWN_CODES, KNOWN_CODES.astype(np.float32))
MOST_CODED = 0.5  # filling in more of a column would be making it up


@dataclass(frozen=True)
class MissingCodes:
    """Replaces each code by NaN."""

    columns: np.ndarray
    values: np.ndarray  # the code in each of those; a column with two codes is listed twice

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        for column, value in zip(self.columns, self.values, strict=True):
            rows[rows[:, column] == value, column] = np.nan
        return rows


def blank_codes(state: FitState) -> None:
    if state.transform != "auto" or not len(state.numbers):
        return
    numbers = state.numbers
    sample = state.sample[:, numbers]
    found = find_codes(sample, state.tuning.family_size)
    found += [(int(at), 0.0) for at in np.flatnonzero(find_dropouts(sample))]
    if found := sorted({*found, *own_codes(sample)}):
        places, values = map(np.array, zip(*found, strict=True))
        state.add(MissingCodes(numbers[places], values))
        is_met = (sample[:, places] == values).any(axis=0)
        columns, values = numbers[places[is_met]], values[is_met]
        for column, value in zip(columns, values, strict=True):
            state.tell([column], f"{value:.10g} read as missing and filled in")
        listed = " or ".join(f"{value:.10g}" for value in np.unique(values))
        summary = (
            f"In {state.named(columns)}, {listed} lies far from every other value, so it was read "
            "as missing and filled in from the most similar rows."
        )
        advice = "If it is a real value, set transform=none."
        state.warn("missing_code_filled", summary, advice, AS_THEY_ARE)
    if found := possible_codes(state.sample[:, numbers]):
        exact = [np.format_float_positional(value, trim="-") for _, value in found]
        summary = (
            f"One value, such as {exact[0]}, recurs far from all others in "
            f"{state.named(numbers[at] for at, _ in found)}. It was taken as it stands."
        )
        advice = "If it means missing, list it in missing_values."
        remedy = Remedy("Read it as missing", {"missing_values": list(dict.fromkeys(exact))})
        state.warn("possible_missing_code", summary, advice, remedy)


def find_codes(sample: np.ndarray, family_size: int) -> list[tuple[int, float]]:
    """Each column and customary code that lies where no measurement of that column could.

    A far group is not taken for one, because its values differ from each other.
    """
    lows, highs = np.fmin.reduce(sample), np.fmax.reduce(sample)
    is_family = len(highs) >= family_size
    is_unsigned = is_family and bool(((lows >= 0) | _is_known(lows)).all())
    # In a family such as pixels or counts, a value that most columns surpass is an ordinary one,
    # and so is a large value that a column has only once.
    return [
        (int(at), code)
        for at in np.flatnonzero(_is_known(lows) | _is_known(highs))
        for code in _codes_of(sample[:, at], is_unsigned)
        if not is_family
        or code < 0
        or (code >= np.nanmedian(highs) and np.sum(sample[:, at] == code) > 1)
    ]


def _codes_of(column: np.ndarray, is_unsigned: bool) -> list[float]:
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    known = _is_known(values)
    if np.count_nonzero(~known) < 2:
        return []
    low, high = values[~known][[0, -1]]
    far = (values < low - (high - low)) | (values > high + (high - low))
    # Below zero, nines are out of place among amounts, however widely those lie.
    # So is -1 in a family that has no other negative values, unless it ends a short scale.
    far |= (values <= (-1 if is_unsigned and high > 3 else -99)) & (low >= 0)
    is_code = known & far
    return values[is_code].tolist() if counts[is_code].sum() <= MOST_CODED * len(column) else []


def own_codes(sample: np.ndarray) -> list[tuple[int, float]]:
    """Any other value that lies far out in several columns, and in rows that share nothing else."""
    columns_of = defaultdict(list)
    for column, value in possible_codes(sample):
        columns_of[value].append(column)
    return [
        (int(column), value)
        for value, columns in columns_of.items()
        if len(columns) >= LEAST_COLUMNS
        for column in np.extract(~have_pattern(sample, np.array(columns), value), columns)
    ]


def possible_codes(sample: np.ndarray) -> list[tuple[int, float]]:
    """Other values that recur far from all the rest: a code of the user's own, or a real group."""
    found = []
    for ends in (np.fmin.reduce(sample), np.fmax.reduce(sample)):
        repeats = np.count_nonzero(sample == ends, axis=0)
        for at in np.flatnonzero((repeats > 3) & (repeats <= MOST_CODED * len(sample))):
            away = np.abs(sample[:, at] - ends[at])
            away = np.unique(away[away > 0])
            if len(away) > 2 and away[0] > 2 * np.ptp(away):
                found.append((int(at), float(ends[at])))
    return found


def _is_known(values: np.ndarray) -> np.ndarray:
    places = np.minimum(IN_EITHER_PRECISION.searchsorted(values), len(IN_EITHER_PRECISION) - 1)
    return np.asarray(IN_EITHER_PRECISION[places] == values)
