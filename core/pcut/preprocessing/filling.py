"""Fill in missing values from the most similar complete rows."""

import numpy as np

from pcut.neighbors.sample import row_hashes

MOST_DONORS = 2000
FILLING_BUDGET = 1e10  # multiplications: about a second
BLOCK_CELLS = 2**21


def n_donors(holes: np.ndarray) -> int:
    cells = np.count_nonzero(holes.any(axis=1)) * holes.shape[1]
    return int(np.clip(FILLING_BUDGET / max(cells, 1), 50, MOST_DONORS))


def pick_donors(matrix: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """A sample of the most complete rows that does not depend on their order."""
    shuffle = row_hashes(np.where(holes, 0, matrix))
    n_holes = holes.sum(axis=1)
    n_complete = np.count_nonzero(n_holes == 0)
    size = min(n_donors(holes), n_complete if n_complete >= min(50, len(matrix) / 2) else 50)
    donors = matrix[np.lexsort((shuffle, n_holes))[:size]].astype(np.float64)
    for feature in np.flatnonzero(np.isnan(donors).any(axis=0)):
        present = matrix[~holes[:, feature], feature]
        middle = np.quantile(present, 0.5, method="lower") if len(present) else 0
        donors[np.isnan(donors[:, feature]), feature] = middle
    return donors


def fill(matrix: np.ndarray, holes: np.ndarray, donors: np.ndarray, indicators: np.ndarray) -> None:
    """Copy into each hole from the donor nearest on the row's other columns.

    A column's median would put the rows of a small group far from that group, and rows with the
    same hole would line up as a cluster of their own.
    """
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
