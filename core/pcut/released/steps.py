"""Steps that earlier releases stored. None is chosen any more, but each must still be applied."""

from dataclasses import dataclass

import numpy as np

from pcut.preprocessing.codes import MissingCodes
from pcut.preprocessing.counts import EmptyRows as EmptyRows
from pcut.preprocessing.jitter import Jitter

Blur = Jitter
BLOCK_CELLS = 2**21


@dataclass(frozen=True)
class Codes(MissingCodes):
    donors: np.ndarray
    indicators: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return fill(super().__call__(rows), self.donors, self.indicators)


@dataclass(frozen=True)
class Shares:
    """The square root of each count's share of its row."""

    columns: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        counts = np.maximum(rows[:, self.columns], 0)
        totals = counts.sum(axis=1, keepdims=True)
        rows[:, self.columns] = np.sqrt(counts / np.where(totals > 0, totals, 1))
        return rows


def fill(matrix: np.ndarray, donors: np.ndarray, indicators: np.ndarray) -> np.ndarray:
    """Copy into each NaN from the complete donor that is nearest on the row's other columns."""
    if not (holes := np.isnan(matrix)).any():
        return matrix
    center = np.median(donors, axis=0)
    spread = np.abs(donors - center).mean(axis=0)
    spread[spread == 0] = np.inf
    spread[indicators] = 1
    scaled = (donors - center) / spread
    typical = np.abs(scaled).sum(axis=1).argmin()
    incomplete = np.flatnonzero(holes.any(axis=1))
    step = max(1, BLOCK_CELLS // max(donors.shape))
    for start in range(0, len(incomplete), step):
        rows = incomplete[start : start + step]
        gaps, block = holes[rows], matrix[rows]
        with np.errstate(over="ignore"):
            known = np.where(gaps, 0, (block - center) / spread).clip(-1e12, 1e12)
        distances = ~gaps @ (scaled**2).T - 2 * known @ scaled.T
        nearest = np.where(gaps.all(axis=1), typical, distances.argmin(axis=1))
        matrix[rows] = np.where(gaps, donors[nearest], block)
    return matrix


KINDS = {"Blur": Blur, "Codes": Codes, "Shares": Shares}
