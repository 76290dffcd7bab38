"""Rows that are compared by their make-up: counts of words, genes or species, and unit vectors."""

from dataclasses import dataclass

import numpy as np

from pcut.errors import Remedy
from pcut.preprocessing.state import FitState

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


def normalize_counts(state: FitState) -> None:
    numbers, is_asked = state.numbers, state.transform == "counts"
    is_open = state.transform == "auto" and state.options.metric == "euclidean"
    if not (
        is_asked or (is_open and are_counts(state.sample[:, numbers], state.tuning.family_size))
    ):
        return
    state.refuse_negative()
    state.add(Shares(numbers))
    state.tell(numbers, "taken as the square root of its share of the row's total")
    state.transform = "none"
    if not is_asked:
        summary = (
            "The columns seem to hold counts, and the rows' totals differ widely, so rows were "
            "compared by their shares."
        )
        advice = "If a row's size matters, set transform=log or none."
        remedy = Remedy("Let a row's size count", {"transform": "log"})
        state.warn("counts_as_shares", summary, advice, remedy)


def set_empty_rows_apart(state: FitState) -> None:
    if not state.by_angle:
        return
    if (is_empty := ~np.any(state.features, axis=1, where=~state.indicators)).any():
        state.add(EmptyRows(state.numbers))
        state.center = np.append(state.center, 0)
        state.spread = np.append(state.spread, state.spread[state.numbers[0]])
        summary = (
            f"{is_empty.sum():,} of the rows are all zero (the first is row {is_empty.argmax() + 1}"
            ", counting from 1). They have no direction, so they count as unlike every other row. "
            "Leave them out if they are empty records."
        )
        state.warn("zero_rows", summary)


def are_counts(sample: np.ndarray, family_size: int) -> bool:
    """Whether many columns count things, and rows differ much in how many they counted."""
    if sample.shape[1] < family_size or sample.min() < 0 or (sample % 1).any():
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
