"""Categories of hundreds of values, by multiple correspondence analysis (Greenacre 2017).

Two rows seldom share such a value, so indicators would leave every row equally far from the rest.
Here values that occur with the same other values get like coordinates, and a row gets their sum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pcut.linalg.components import principal_axes
from pcut.preprocessing.jitter import normal_jitters
from pcut.preprocessing.state import FitState

MOST_AXES = 20
BEYOND_CHANCE = 1.05  # An axis counts if it is this much wider than any of a shuffled table.


@dataclass(frozen=True)
class Correspondence:
    """Takes away columns that number their categories from 0, and appends coordinates."""

    columns: np.ndarray
    starts: np.ndarray  # where each column's categories begin in `coordinates`, and the last's end
    coordinates: np.ndarray  # (n_categories, n_axes)
    noise: np.ndarray  # (1,)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        scores = _indicators(rows[:, self.columns], self.starts) @ self.coordinates
        shifts = normal_jitters(rows, np.arange(scores.shape[1]))
        return np.hstack([np.delete(rows, self.columns, axis=1), scores + self.noise * shifts])


def embed_categories(state: FitState) -> None:
    columns = np.flatnonzero(state.indicators & (state.sample.max(axis=0) > 1))
    if not len(columns):
        return
    codes = np.unique(state.sample, axis=0)[:, columns]
    starts = np.cumsum([0, *codes.max(axis=0) + 1]).astype(int)
    coordinates, variances = _axes(codes, starts)
    # Parallel analysis (Horn 1965).
    chance = _axes(np.random.default_rng(0).permuted(codes, axis=0), starts)[1][0]
    # Within a small group chance makes wider axes than that, but far narrower than the first.
    n_axes = int(np.sum(variances > max(BEYOND_CHANCE * chance, (chance + variances[0]) / 2)))
    if not n_axes and len(columns) < len(state.names):
        state.tell(columns, "given no weight, as it has nothing to do with the other such columns")
        summary = (
            f"No weight was given to {state.named(columns)}, whose many values show no pattern."
        )
        state.note("categories_ignored", summary)
    else:
        n_axes = n_axes or min(2, len(variances))
        state.tell(columns, "placed by the values that it occurs with")
    # Together they weigh what so many ordinary categories do.
    unit = np.sqrt(len(columns) / max(variances[:n_axes].sum(), 1e-12))
    # Jitter of half the step that one cell makes, or rows with one unusual cell would be a group.
    noise = unit * np.sqrt(variances[:1]) / max(len(columns), 4)
    state.replace(Correspondence(columns, starts, unit * coordinates[:, :n_axes], noise), columns)


def _axes(codes: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each category's coordinates, and the variance of the rows along each axis."""
    indicators = _indicators(codes, starts)
    factors = 1 / np.sqrt(np.maximum(indicators.sum(axis=0), 1))
    rows = sparse.csr_array(indicators * factors)
    axes = principal_axes(rows, rows.mean(axis=0), MOST_AXES)
    return factors[:, None] * axes, (rows @ axes).var(axis=0)


def _indicators(codes: np.ndarray, starts: np.ndarray) -> sparse.csr_array:
    row, column = np.nonzero((codes >= 0) & (codes < np.diff(starts)))
    places = starts[column] + codes[row, column].astype(int)
    return sparse.csr_array((np.ones(len(row)), (row, places)), shape=(len(codes), starts[-1]))
