"""Fill gaps with values from similar rows: random hot-deck imputation (Andridge and Little 2010).

A mean would line up the rows that have the same gap, and one donor for a whole row would leave
clumps of near copies. So each cell is drawn by itself from a row's neighbours.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pcut.neighbors.sample import row_hashes, stir
from pcut.preprocessing.state import FitState

N_NEIGHBORS = 60
# A neighbour gives no value if its squared distance is this many times that of the third nearest.
FURTHEST = 2.4
# How much the first values count in finding the neighbours. In full they would draw the row to
# where the sample happens to be dense. A power of two, so that its sums are exact.
FILLED_WEIGHT = 1 / 16
MOST_DONORS, MOST_DONOR_CELLS, LEAST_DONORS = 10_000, 500_000, 200
MOST_PAIRS = 3e7  # of a row and a donor: about a second
MOST_TESTED_COLUMNS, LEAST_TESTED_ROWS = 100, 50
BLOCK_CELLS = 2**19


@dataclass(frozen=True)
class Imputation:
    """Replaces NaN. The draws depend on a row's values alone, so equal rows stay equal."""

    donors: np.ndarray  # (n_donors, n_features), with gaps of their own
    owners: np.ndarray  # equal for the features of one category, which take one donor
    center: np.ndarray
    spread: np.ndarray
    n_decks: np.ndarray  # (1,): where many rows have gaps, each meets only one deck of donors
    independent: np.ndarray  # the features that depend on no other, for which any donor serves

    @classmethod
    def fit(cls, sample: np.ndarray, owners: np.ndarray, n_incomplete: float) -> "Imputation":
        """`sample` is shuffled, and `n_incomplete` is about how many rows are to be filled."""
        size = int(np.clip(MOST_DONOR_CELLS / sample.shape[1], LEAST_DONORS, MOST_DONORS))
        donors = sample[:: -(-len(sample) // size)].copy()
        unseen = np.isnan(donors).all(axis=0)
        donors[0, unseen] = np.nan_to_num(np.fmax.reduce(sample[:, unseen]))
        center = np.nanmedian(donors, axis=0)
        # A quantile, since one wild value would widen a mean. A column of many ties has none.
        spread = np.nanquantile(np.abs(donors - center), 0.75, axis=0)
        spread = np.where(spread > 0, spread, np.fmax.reduce(np.abs(donors - center)))
        spread[spread == 0] = np.inf
        deck = max(MOST_PAIRS / max(n_incomplete, 1), LEAST_DONORS)
        n_decks = np.array([max(1, int(len(donors) / deck))])
        scaled = np.arcsinh((donors - center) / spread)
        return cls(donors, owners, center, spread, n_decks, _independent(scaled, owners))

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        incomplete = np.flatnonzero(np.isnan(rows).any(axis=1))
        hashes = row_hashes(np.nan_to_num(rows[incomplete], nan=np.pi))
        n_decks = int(self.n_decks[0])
        decks = hashes % np.uint64(n_decks)
        for at in np.unique(decks).tolist():
            deck = _Deck(self, self.donors[at::n_decks])
            members, step = (
                np.flatnonzero(decks == at),
                max(1, BLOCK_CELLS // max(deck.values.shape)),
            )
            for some in np.split(members, range(step, len(members), step)):
                rows[incomplete[some]] = deck.fill(rows[incomplete[some]], hashes[some])
        return rows

    def scaled(self, rows: np.ndarray) -> np.ndarray:
        """With tails drawn in, so that no column or outlier decides who is similar. Gaps are 0."""
        return np.nan_to_num(np.arcsinh((rows - self.center) / self.spread), posinf=0, neginf=0)


def _independent(scaled: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """The features whose values and squares are correlated with no other's beyond chance.

    Neighbours know nothing of these, and would only pass on the sample's chance clumps.
    """
    if scaled.shape[1] > MOST_TESTED_COLUMNS or len(scaled) < LEAST_TESTED_ROWS:
        return np.empty(0, int)
    both, whose = np.hstack([scaled, scaled**2]), np.tile(owners, 2)
    known = ~np.isnan(both) * 1.0
    both = np.nan_to_num(both)
    both = known * (both - both.sum(axis=0) / np.maximum(known.sum(axis=0), 1))
    both /= np.sqrt((both**2).sum(axis=0) / np.maximum(known.sum(axis=0), 1)) + 1e-9
    scores = np.abs(both.T @ both) / np.sqrt(np.maximum(known.T @ known, 1))
    is_related = ((scores > 3.3) & (whose[:, None] != whose)).any(axis=1)  # 1 in 1,000 by chance
    return np.flatnonzero(~np.isin(owners, whose[is_related]))


def fill_gaps(state: FitState) -> None:
    holes = np.isnan(state.sample)
    if state.steps or np.isnan(state.features.min()):
        n_rows = len(state.features) if state.weights is None else state.weights.sum()
        state.add(Imputation.fit(state.sample, state.owners, n_rows * holes.any(axis=1).mean()))
        state.holes = holes


class _Deck:
    def __init__(self, imputation: Imputation, values: np.ndarray) -> None:
        self.imputation, self.values, self.known = imputation, values, ~np.isnan(values)
        scaled = imputation.scaled(values)
        self.terms = np.hstack([scaled**2, -2 * scaled, self.known]).T
        # Two rows count as having one more column in common, in which they differ as usual.
        self.prior = 2 * np.sum(scaled**2) / max(self.known.sum(), 1) + 1e-3
        self.tie_breaks = sliding_window_view(
            np.tile(np.random.default_rng(0).random(len(values)) * 1e-5, 2), len(values)
        )

    def fill(self, rows: np.ndarray, hashes: np.ndarray) -> np.ndarray:
        """First from the nearest donors, which settles a row's group even if its own values leave
        that open. Then each cell anew, from the neighbours of the row so completed."""
        holes = np.isnan(rows)
        row, column = np.nonzero(holes)
        # A row with no values at all is taken to be a typical one.
        distances = self._distances(rows, ~holes | holes.all(axis=1, keepdims=True), hashes)
        near = self._nearest(distances)[row]
        has_it = self.known[near, column[:, None]]
        donor = near[np.arange(len(row)), has_it.argmax(axis=1)]
        lacking = np.flatnonzero(~has_it.any(axis=1))
        for at in np.unique(column[lacking]):
            cells = lacking[column[lacking] == at]
            donor[cells] = np.where(self.known[:, at], distances[row[cells]], np.inf).argmin(axis=1)
        values = self.values[donor, column]
        rows[row, column] = np.where(np.isnan(values), self.imputation.center[column], values)

        near = self._nearest(self._distances(rows, np.where(holes, FILLED_WEIGHT, 1), hashes))
        away = np.take_along_axis(self._distances(rows, np.ones_like(holes), hashes), near, axis=1)
        is_close = away <= FURTHEST * np.sort(away)[:, min(2, away.shape[1] - 1), None]
        has_it = self.known[near[row], column[:, None]] & is_close[row]
        draws = stir(stir(hashes[row] + stir(self.imputation.owners[column].astype(np.uint64))))
        shares = (draws >> np.uint64(11)) / 2.0**53
        wanted = shares * has_it.sum(axis=1)
        donor = near[row, (has_it.cumsum(axis=1, dtype=np.int8) > wanted[:, None]).argmax(axis=1)]
        rows[row, column] = np.where(has_it.any(axis=1), self.values[donor, column], rows[holes])
        for at in np.intersect1d(self.imputation.independent, column):
            if len(values := self.values[self.known[:, at], at]):
                rows[holes[:, at], at] = values[(shares[column == at] * len(values)).astype(int)]
        return rows

    def _distances(self, rows: np.ndarray, known: np.ndarray, hashes: np.ndarray) -> np.ndarray:
        """The mean squared difference over the columns that both have (Dixon 1979).

        `known` is each cell's weight.
        """
        scaled = self.imputation.scaled(rows)
        distances = np.hstack([known, known * scaled, known * scaled**2]) @ self.terms + self.prior
        distances /= known.astype(np.float32) @ self.known.T.astype(np.float32) + 1
        distances += self.tie_breaks[(hashes >> np.uint64(32)) % np.uint64(len(self.values))]
        return np.asarray(distances)

    def _nearest(self, distances: np.ndarray) -> np.ndarray:
        count = min(N_NEIGHBORS, len(self.values))
        near = np.argpartition(distances, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(distances, near, axis=1), axis=1)
        return np.take_along_axis(near, order, axis=1)
