"""Rows that are compared by their make-up: counts of words, genes or species, and unit vectors."""

from dataclasses import dataclass

import numpy as np

from pcut.preprocessing.scaling import FAMILY_SIZE

# How much larger the total of a long row must be than that of a short one.
LEAST_TOTAL_RATIO = 2
# A count has no ceiling, where a pixel or a score does.
LEAST_PEAK_RATIO = 4


@dataclass(frozen=True)
class Shares:
    """The square root of each count's share of its row, whose noise is alike at every size."""

    columns: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        counts = np.maximum(rows[:, self.columns], 0)
        totals = counts.sum(axis=1, keepdims=True)
        rows[:, self.columns] = np.sqrt(counts / np.where(totals > 0, totals, 1))
        return rows


@dataclass(frozen=True)
class EmptyRows:
    """Gives all-zero rows a direction of their own, as a last feature.

    At the origin they would lie nearer to every row than its true neighbours, and join all groups.
    """

    columns: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return np.column_stack([rows, ~rows[:, self.columns].any(axis=1)])


def are_counts(sample: np.ndarray) -> bool:
    """Whether many columns count things, and rows differ much in how many they counted."""
    if sample.shape[1] < FAMILY_SIZE or sample.min() < 0 or (sample % 1).any():
        return False
    totals, means = sample.sum(axis=1), sample.mean(axis=0)
    short, long = np.quantile(totals[totals > 0], [0.1, 0.9])
    # Counts scatter at least as Poisson's do, which a year, an age or a rating does not.
    scattered = (sample.var(axis=0) >= means)[means >= 1].all()
    unbounded = sample.max() >= LEAST_PEAK_RATIO * np.median(sample[sample > 0])
    shared = means.max() < means.sum() / 2
    return bool(long >= LEAST_TOTAL_RATIO * short and scattered and unbounded and shared)


def have_unit_length(sample: np.ndarray) -> bool:
    """Whether every row that is not all zero has length 1, as TF-IDF and most embeddings do."""
    squares = np.einsum("ij,ij->i", sample, sample)
    fitting = np.count_nonzero(np.abs(squares - 1) < 0.02)
    return sample.shape[1] > 1 and bool(fitting > 0.99 * np.count_nonzero(squares) > 0)
