"""Bring columns to comparable ranges: the setting `scale`."""

from dataclasses import dataclass

import numpy as np

from pcut.errors import Remedy
from pcut.options import Metric
from pcut.preprocessing.counts import have_unit_length
from pcut.preprocessing.spreads import Spreads, measure_spreads
from pcut.preprocessing.state import FitState


@dataclass(frozen=True)
class Scaling:
    """A point is (row - center) / spread. Both have one entry for each column."""

    center: np.ndarray
    spread: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        rows -= self.center
        rows /= self.spread
        return rows


def plain_scaling(spreads: Spreads, metric: Metric = "euclidean") -> Scaling:
    """Keeps all proportions. A power of two rescales without rounding, so ties stay ties."""
    center = np.zeros_like(spreads.median) if metric == "cosine" else spreads.median
    size = float((spreads.quartile_range + np.abs(spreads.median - center)).max())
    if not size and spreads.varies.any():
        size = float(np.median(spreads.width[spreads.varies]))
    return Scaling(center, np.full(len(center), np.ldexp(0.5, np.frexp(size or 1)[1])))


def scale_columns(state: FitState) -> None:
    metric, numbers = state.options.metric, state.numbers
    # The explicit modes are measured on every row, if those are still as they came.
    is_exact = (
        len(numbers) and state.scale != "auto" and not (state.steps or state.weights is not None)
    )
    rows = state.features if is_exact else state.sample
    spreads = measure_spreads(rows, with_moments=state.scale == "standard")
    if is_exact:
        spreads = Spreads(*(part[state.order] for part in vars(spreads).values()))
    plain = plain_scaling(spreads, metric)
    state.center, state.spread = plain.center, plain.spread
    if not len(numbers):
        state.weighs = state.scale == "auto" and metric == "euclidean"
        return
    is_cosine = metric == "cosine" and state.options.preset != "paper"
    is_unit = state.scale == "auto" and have_unit_length(state.sample[:, numbers])
    if not len(state.by_angle) and (is_cosine or is_unit):
        state.by_angle, state.angle_features = numbers, state.sources[numbers]
    if state.scale in ("standard", "robust"):
        _standardize(state, spreads)
    elif state.scale == "auto" and spreads.varies[numbers].any():
        state.weighs = not len(state.by_angle)
        _even_out(state, spreads)


def weigh_columns(state: FitState) -> None:
    """The setting `column_weights`."""
    state.spread = state.spread / (emphases := state.emphases)
    for column in np.flatnonzero(emphases != 1).tolist():
        state.tell([column], f"given the weight {emphases[column]:.3g}")


def _standardize(state: FitState, spreads: Spreads) -> None:
    is_standard = state.scale == "standard"
    own = spreads.deviation if is_standard else spreads.quartile_range
    # A constant adds nothing to a distance, and should add no more than 1 to a direction.
    of_constants = np.maximum(np.abs(spreads.median), spreads.median == 0)
    spread = np.where(spreads.varies, np.where(own > 0, own, spreads.width), of_constants)
    of_categories = np.sqrt(state.flips) / state.tuning.category_distance
    state.spread = np.where(state.indicators, of_categories, spread)
    if is_standard and state.options.metric != "cosine":
        state.center = spreads.mean


def _even_out(state: FitState, spreads: Spreads) -> None:
    """Divide each number by width^e × typical width^(1 - e), for an evenness e from 0 to 1."""
    tuning, numeric = state.tuning, spreads.varies & ~state.indicators
    # Rescaling would bend directions, which the user or the rows' maker chose to compare.
    widths, evenness = np.where(numeric, spreads.width, 1 / tuning.category_distance), 0.0
    unitless = state.indicators.copy()
    if len(state.by_angle):
        unitless = ~np.isin(np.arange(len(numeric)), state.by_angle)
        numeric &= ~unitless
    else:
        widths = np.maximum(spreads.width, state.resolution)
        is_flag = state.indicators | spreads.zero_or_one
        widths[is_flag] = 1 / tuning.category_distance
        ratio = _width_ratio(state, widths[numeric], spreads.deviation[numeric])
        # In tenths, so that a change too small to matter is not made.
        evenness = round(float(np.interp(np.log(ratio), np.log(tuning.unlike_ratios), [0, 1])), 1)
        # Weights are meant for columns that count alike, whatever their units.
        if np.ptp(state.emphasis) and numeric.sum() < tuning.family_size:
            evenness = 1.0
    if evenness:
        # The plain deviation serves best, unless a far group or wild values have made it.
        of_most = np.maximum(widths, spreads.quartile_range / 1.35)
        plain = spreads.deviation.clip(widths, tuning.most_widening * of_most)
        widths = np.where(is_flag, widths, plain)
    if evenness and ratio > tuning.unlike_ratios[0]:
        summary = (
            f"One column is {ratio:,.0f} times as wide as another, so their units seem to differ, "
            f"and their spreads were {'made equal' if evenness == 1 else 'brought closer'}."
        )
        advice = "Set scale=none to keep their proportions."
        state.note("columns_rescaled", summary, advice, Remedy("Keep the units", {"scale": "none"}))
    if evenness or (unitless.any() and numeric.any()):
        is_wide = numeric & (widths >= widths[numeric].max() / tuning.unlike_ratios[1])
        typical = np.median(widths[is_wide])
        spread = np.where(spreads.varies, widths**evenness * typical ** (1 - evenness), typical)
        # Categories have no unit, so they take their weight from the numbers beside them.
        state.spread = np.where(unitless, widths * np.sqrt(np.maximum(state.flips, 1)), spread)


def _width_ratio(state: FitState, widths: np.ndarray, deviations: np.ndarray) -> float:
    """How many times wider the widest column is than the narrow ones."""
    # The doubt goes to leaving the table alone: gaps between groups do not make a column wide,
    # but they do keep it from being narrow.
    reaches = np.sort(np.maximum(deviations, widths))
    narrow = min(reaches[(len(reaches) - 1) // 4], state.tuning.quiet_ratio * reaches[0])
    narrow = max(narrow, reaches[-state.tuning.family_size :][0])
    return min(float(widths.max()) / float(narrow), 1e15)
