"""Columns that are empty together, as a loan's amount, rate and term are for those without one."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from pcut.errors import Remedy
from pcut.preprocessing.relevance import standardized
from pcut.preprocessing.state import FitState

LEAST_SHARE, LEAST_ROWS = 0.05, 10  # that lack the columns, and that have them
SAME_GAPS = 0.7  # a correlation between two columns' gaps
MOST_COLUMNS = 2000


@dataclass(frozen=True)
class Absence:
    """Rows that lack a block of features lie at its centre, and far along a new coordinate."""

    features: np.ndarray  # (n_blocks, n_features): whether each is in the block
    distance: np.ndarray  # (1,)

    def __call__(self, rows: np.ndarray, points: np.ndarray, sources: np.ndarray) -> np.ndarray:
        absent = np.column_stack([np.isnan(rows[:, block]).all(axis=1) for block in self.features])
        for block, lacks in zip(self.features, absent.T, strict=True):
            points[np.ix_(lacks, np.isin(sources, np.flatnonzero(block)))] = 0
        return np.hstack([points, self.distance * absent])


def mark_absence(state: FitState) -> None:
    if (
        state.holes is None
        or not (state.weighs and len(state.numbers))
        or state.transform != "auto"
    ):
        return
    holes, is_own = state.holes[:, np.argsort(state.order)], state.sources < len(state.order)
    points, blocks = standardized(state.points()), []
    for features in _blocks(holes):
        inside, lacks = np.isin(state.sources, features), np.asarray(holes[:, features].all(axis=1))
        is_several = len({state.names[at] for at in np.flatnonzero(inside & is_own)}) > 1
        if (
            is_several
            and lacks.sum() >= LEAST_ROWS
            and _does_not_apply(state, points, inside, lacks)
        ):
            blocks.append(np.isin(np.arange(len(state.order)), features))
            state.tell(np.flatnonzero(inside), "taken not to apply where its whole block is empty")
            summary = (
                f"{state.named(np.flatnonzero(inside))} are empty together, so they were taken not "
                "to apply to those rows, which sets the rows apart."
            )
            advice = "If the values are only unknown, set transform=none to have them filled in."
            remedy = Remedy("Fill them in", {"transform": "none"})
            state.warn("columns_not_applicable", summary, advice, remedy)
    if blocks:
        width = np.median(state.points()[:, state.numbers].std(axis=0))
        distance = np.float32(state.tuning.absence_distance * width or 1)
        state.absence = Absence(np.array(blocks), np.array([distance], float))


def _blocks(holes: np.ndarray) -> list[np.ndarray]:
    """The sets of features whose many gaps are in nearly the same rows."""
    shares = holes.mean(axis=0)
    gappy = np.flatnonzero(np.minimum(shares, 1 - shares) >= LEAST_SHARE)
    if not 1 < len(gappy) <= MOST_COLUMNS:
        return []
    n_sets, sets = connected_components(np.corrcoef(holes[:, gappy].T) > SAME_GAPS)
    return [gappy[sets == at] for at in range(n_sets) if np.sum(sets == at) > 1]


def _does_not_apply(
    state: FitState, points: np.ndarray, inside: np.ndarray, lacks: np.ndarray
) -> bool:
    """A block that was skipped at random, in a table whose other columns hold groups or predict
    the block, is only unknown."""
    own, others = standardized(points[~lacks][:, inside]), points[:, ~inside]
    with_values = np.abs(own.T @ standardized(others[~lacks])).max(initial=0) / len(own)
    with_gaps = np.abs(standardized(lacks[:, None] * 1.0).T @ others).max(initial=0) / len(lacks)
    if with_values > max(0.5, with_gaps):
        return False
    grouped = state.relevance and (state.relevance.grouped & ~inside & ~state.indicators).any()
    return bool(not grouped or with_gaps > 2 * state.tuning.weak_correlation)
