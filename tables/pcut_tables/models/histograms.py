"""A column's distribution as shares of bins, and the distance between two such."""

from dataclasses import dataclass

import numpy as np

# Bins end at quantiles, so a distance is at most 0.02 short of the exact one.
# Models' files depend on these three numbers.
N_QUANTILES = 51
N_BINS = 2 * N_QUANTILES + 2
MARGIN = 0.01  # Of the usual gap between quantiles. Values as near as this count as equal.


@dataclass(frozen=True)
class Histogram:
    """Its first bin has the missing values, which so count as the lowest."""

    shares: np.ndarray
    quantiles: np.ndarray | None = None  # None for categories, which have a bin each.

    @classmethod
    def of_numbers(
        cls, values: np.ndarray, weights: np.ndarray, quantiles: np.ndarray | None = None
    ) -> "Histogram":
        """In the bins of these `quantiles`, or else of its own."""
        if quantiles is None:
            quantiles = weighted_quantiles(values, weights)
        bins = np.where(np.isnan(values), 0, 1 + np.searchsorted(_edges(quantiles), values))
        return cls(np.bincount(bins, weights, N_BINS) / weights.sum(), quantiles)

    @classmethod
    def of_categories(cls, bins: np.ndarray, weights: np.ndarray, n_bins: int) -> "Histogram":
        return cls(np.bincount(bins, weights, n_bins) / weights.sum())

    def distance(self, other: "Histogram") -> float:
        """Kolmogorov-Smirnov for numbers, and total variation for categories."""
        change = self.shares - other.shares
        if self.quantiles is None:
            return float(np.abs(change).sum() / 2)
        return float(np.abs(change.cumsum()).max())

    def noise(self, other: "Histogram", n_rows: float, chance: float) -> float:
        """The distance that two samples of one distribution pass with at most this `chance`.

        For samples of n and m rows, `n_rows` is 1 / (1/n + 1/m). The bound is that of Dvoretzky,
        Kiefer and Wolfowitz. For categories it is McDiarmid's, above the expected distance.
        """
        noise = np.sqrt(np.log(2 / chance) / (2 * n_rows))
        if self.quantiles is None:
            shares = (self.shares + other.shares) / 2
            noise += np.sqrt(np.abs(shares * (1 - shares)) / (2 * np.pi * n_rows)).sum()
        return float(noise)


def weighted_quantiles(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of the values that are present, from the least to the greatest."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    if not len(order):
        return np.zeros(N_QUANTILES)
    totals = weights[order].cumsum()
    return values[order[np.searchsorted(totals, np.linspace(0, totals[-1], N_QUANTILES))]]


def _edges(quantiles: np.ndarray) -> np.ndarray:
    """Each quantile has a narrow bin around it, which holds a tied value however it was rounded."""
    gaps = np.sort(np.diff(quantiles))
    gaps = gaps[gaps > 0]
    margin = MARGIN * gaps[(len(gaps) - 1) // 2] if len(gaps) else 1e-6 * (abs(quantiles[0]) or 1)
    return np.sort(np.concatenate([quantiles - margin, quantiles + margin]))
