"""Take each row's own level out of a table whose columns all rise and fall together."""

import warnings
from dataclasses import dataclass

import numpy as np

from pcut.preprocessing.state import FitState

LEAST_COLUMNS, LEAST_CORRELATION = 4, 0.5


@dataclass(frozen=True)
class Levels:
    """Standardises some columns, and subtracts each row's mean over them."""

    columns: np.ndarray
    floors: np.ndarray  # If they are positive, logarithms are taken first, of at least these.
    center: np.ndarray
    spread: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        rows[:, self.columns] = self.profiles(rows[:, self.columns])
        return rows

    def profiles(self, values: np.ndarray) -> np.ndarray:
        values = np.log(np.maximum(values, self.floors)) if self.floors.all() else values
        values = (values - self.center) / self.spread
        return np.asarray(values - np.nansum(values, axis=1, keepdims=True) / len(self.columns))


def have_level(values: np.ndarray, least: float = LEAST_CORRELATION) -> bool:
    """Whether one factor, such as size or a liking for high marks, raises all these columns."""
    if not LEAST_COLUMNS <= values.shape[1] < len(values):
        return False
    with warnings.catch_warnings(action="ignore"):  # A column may be constant, empty or vast.
        values = np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))
    loadings = values.T @ values.mean(axis=1) / len(values)  # Each column's mean correlation.
    own = (loadings * len(loadings) - 1) / (len(loadings) - 1)
    return bool(own.mean() >= least and own.min() > least / 2)


def remove_levels(state: FitState) -> None:
    if state.options.compare_by != "profile" or state.series or len(state.numbers) < 2:
        return
    values = state.sample[:, state.numbers]
    scaled = values / (values.std(axis=0) + 1e-300)
    # A size multiplies, so that larger rows also vary more. A level adds.
    is_size = values.min() > 0 and np.corrcoef(scaled.mean(axis=1), scaled.std(axis=1))[0, 1] > 0.5
    logs = np.log(values) if is_size else values
    floors, spread = values.min(axis=0) / 10 * is_size, logs.std(axis=0)
    state.add(Levels(state.numbers, floors, logs.mean(axis=0), np.where(spread, spread, 1)))
    state.tell(state.numbers, "taken against the row's own level")
    state.transform = "none"
