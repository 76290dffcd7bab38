"""Jobs of formats 1 and 2 stored no way to fill gaps. They copied from the nearest whole row."""

from collections.abc import Callable

import numpy as np

from pcut.interface import Preparation, row_hashes
from pcut.released.steps import fill


def filled_as_released(
    preparation: Preparation,
    matrix: np.ndarray,
    indicators: np.ndarray,
    donors: Callable[[int], np.ndarray] | None = None,
) -> bool:
    """If the job is of such a format, fills the gaps from `donors`, or else from the matrix."""
    if is_released := preparation.order is None and bool(np.isnan(matrix).any()):
        fill(matrix, donors(_n_donors(matrix)) if donors else _pick_donors(matrix), indicators)
    return is_released


def _n_donors(matrix: np.ndarray) -> int:
    cells = np.count_nonzero(np.isnan(matrix).any(axis=1)) * matrix.shape[1]
    return int(np.clip(1e10 / max(cells, 1), 50, 2000))


def _pick_donors(matrix: np.ndarray) -> np.ndarray:
    """The most complete rows, with medians in their own gaps."""
    n_holes = np.isnan(matrix).sum(axis=1)
    n_complete = np.count_nonzero(n_holes == 0)
    size = min(_n_donors(matrix), n_complete if n_complete >= min(50, len(matrix) / 2) else 50)
    donors = matrix[np.lexsort((row_hashes(np.nan_to_num(matrix)), n_holes))[:size]].astype(float)
    for feature in np.flatnonzero(np.isnan(donors).any(axis=0)):
        present = matrix[~np.isnan(matrix[:, feature]), feature]
        middle = np.quantile(present, 0.5, method="lower") if len(present) else 0
        donors[np.isnan(donors[:, feature]), feature] = middle
    return donors
