"""A few general ways to look at a series. Each gives numbers whose distances mean something."""

from typing import NamedTuple

import numpy as np

from pcut.series.patterns import fitted_biases, pattern_shares
from pcut.series.steps import pooled, standardized
from pcut.series.warping import warped_distances

# Stored jobs name a view by its place here.
VIEWS = ("profile", "changes", "warps", "patterns", "frequencies")
MOST_STEPS, MOST_WARPED_STEPS, LEAST_CHANGES = 256, 64, 12
N_LANDMARKS, N_EXAMPLES = 96, 16


class Viewer(NamedTuple):
    """What the views take from a job's own rows."""

    n_changes: int
    landmarks: np.ndarray
    biases: np.ndarray

    @classmethod
    def fit(cls, rows: np.ndarray) -> "Viewer":
        profiles = standardized(rows)
        landmarks = pooled(profiles[:: -(-len(rows) // N_LANDMARKS)], MOST_WARPED_STEPS)
        examples = pooled(profiles[:: -(-len(rows) // N_EXAMPLES)], MOST_STEPS)
        return cls(_n_changes(rows), landmarks.astype(np.float32), fitted_biases(examples))

    def __call__(self, view: str, rows: np.ndarray) -> np.ndarray:
        if view == "changes":
            return standardized(np.diff(pooled(rows, self.n_changes)))
        rows = standardized(rows)
        if view == "warps":
            return warped_distances(pooled(rows, MOST_WARPED_STEPS), self.landmarks)
        if view == "frequencies":
            return np.sqrt(np.abs(np.fft.rfft(rows)[:, 1:MOST_STEPS]))
        profiles = pooled(rows, MOST_STEPS)
        if view == "patterns":
            return np.arcsin(np.sqrt(pattern_shares(profiles, self.biases)))
        return profiles


def _n_changes(rows: np.ndarray) -> int:
    """The most steps at which a change is not mostly noise, which the next change takes back."""
    count = min(rows.shape[1], 4 * MOST_STEPS)
    while count > LEAST_CHANGES:
        changes = standardized(np.diff(pooled(rows[:200], count)))
        if np.median((changes[:, 1:] * changes[:, :-1]).mean(axis=1)) > -0.1:
            break
        count = int(count / 1.4)
    return count
