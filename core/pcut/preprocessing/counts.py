"""Dense rows that are compared by their direction: counts, wide flags and unit vectors."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pcut.neighbors.sample import row_hashes
from pcut.preprocessing import reduction
from pcut.preprocessing.recipe import are_counts, are_unit, counts_notice, counts_recipe
from pcut.preprocessing.reduction import Recipe, Reduction
from pcut.preprocessing.state import FitState

MOST_FITTED_CELLS = 12_000_000
MOST_OTHERS = 0.1  # The share of columns, such as an age, that may stand beside the counts.


@dataclass(frozen=True)
class Counts:
    """Takes some columns away, and appends what they would become as a sparse matrix."""

    block: np.ndarray
    total: np.ndarray  # (1,)
    columns: np.ndarray  # This and the rest are a `Reduction` of the block.
    factors: np.ndarray
    axes: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        recipe = Recipe(transform="counts", directions=True, total=float(self.total[0]))
        caps, center = np.full_like(self.factors, np.inf), np.zeros_like(self.axes[0])
        fitted = Reduction(self.columns, self.factors, caps, self.axes, center)
        points = reduction.apply(_sparse(rows, self.block), recipe, fitted)[:, :-1]
        return np.hstack([np.delete(rows, self.block, axis=1), points])


@dataclass(frozen=True)
class EmptyRows:
    """Gives all-zero rows a direction of their own, as a last feature.

    At the origin they would lie nearer to every row than its true neighbours, and join all groups.
    """

    columns: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return np.column_stack([rows, ~rows[:, self.columns].any(axis=1)])


def normalize_counts(state: FitState) -> None:
    if state.transform == "counts":
        state.refuse_negative()
        block = state.numbers
    elif state.transform == "auto" and state.options.metric == "euclidean":
        block = _counted_columns(state)
        state.notices += [counts_notice()] if len(block) else []
    else:
        return
    if not len(block):
        return
    rows = _sparse(_distinct_rows(state), block)
    recipe = counts_recipe(rows.sum(axis=1), state.options)
    fitted, notices = reduction.fit(lambda: iter([rows]), rows.shape[0], recipe)
    state.notices += notices
    state.tell(block, "taken as a count, by its share of the row's total")
    state.angle_features, state.indicators[block] = state.sources[block], False
    step = Counts(block, np.array([recipe.total]), fitted.columns, fitted.factors, fitted.axes)
    is_reduced = len(fitted.columns) > reduction.COMPONENTS
    state.replace(step, block, None if is_reduced else block[fitted.columns])
    state.by_angle = np.arange(len(state.sources))[-fitted.axes.shape[1] :]
    state.transform, state.scale = "none", "none" if state.scale == "none" else "auto"


def _counted_columns(state: FitState) -> np.ndarray:
    """The flags, or else the whole numbers, if they are nearly all of the table and are counts."""
    sample = state.sample
    is_whole = (state.flips < 2) & (sample >= 0).all(axis=0) & (sample == np.rint(sample)).all(0)
    for chosen in (is_whole & (sample.max(axis=0) <= 1), is_whole & ~state.indicators):
        block = np.flatnonzero(chosen)
        if len(block) >= (1 - MOST_OTHERS) * len(np.unique(state.owners)):
            return block if are_counts(_sparse(sample, block), state.tuning) else block[:0]
    return np.empty(0, int)


def _distinct_rows(state: FitState) -> np.ndarray:
    """More than the sample holds, since rare columns and small components need many rows."""
    features = state.features if state.weights is None else state.features[state.weights > 0]
    firsts = np.unique(row_hashes(features, state.order), return_index=True)[1]
    rows = features[firsts[: MOST_FITTED_CELLS // features.shape[1]]][:, state.order].astype(float)
    for step in state.steps:
        rows = step(rows)
    return rows


def _sparse(rows: np.ndarray, block: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array(rows[:, block].clip(0, 1e30).astype(np.float32))


def set_empty_rows_apart(state: FitState) -> None:
    if not len(state.angle_features):
        return
    is_direction = np.isin(np.arange(state.features.shape[1]), state.angle_features)
    is_empty = ~np.any(state.features, axis=1, where=is_direction)
    if (is_empty := is_empty & (True if state.weights is None else state.weights > 0)).any():
        state.steps.append(EmptyRows(state.by_angle))
        state.sources = np.append(state.sources, len(is_direction) + 1)
        state.center = np.append(state.center, 0)
        state.spread = np.append(state.spread, state.spread[state.by_angle[0]])
        summary = (
            f"{is_empty.sum():,} of the rows are all zero (the first is row {is_empty.argmax() + 1}"
            ", counting from 1). They have no direction, so they count as unlike every other row. "
            "Leave them out if they are empty records."
        )
        state.warn("zero_rows", summary)


def have_unit_length(sample: np.ndarray) -> bool:
    return sample.shape[1] > 1 and are_unit(np.einsum("ij,ij->i", sample, sample))
