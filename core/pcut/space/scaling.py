"""Bring columns to comparable ranges.

`auto` leaves a table alone unless its units plainly differ: one column is many times wider than
another, and it is not one of a large family of alike columns, as pixels and embeddings are.
"""

from dataclasses import dataclass

import numpy as np

from pcut.errors import Notice
from pcut.options import Metric, Scale
from pcut.space.spreads import Spreads, measure_spreads

# How many times wider than another a column may be. Up to three columns may be coordinates,
# which can be long and thin.
WIDEST_RATIO, WIDEST_COORDINATE_RATIO = 20, 100
# This many columns within a factor of the widest share a unit; none of them drowns the rest alone.
FAMILY_SIZE, FAMILY_RATIO = 16, 10
# A column that is this close to constant, like a border pixel, is narrow for want of content.
NEARLY_CONSTANT = 0.9
# How far apart two categories lie, in widths of a numeric column. Much less, and a category that
# alone marks a group is lost in the noise; much more, and any category splits clear groups.
CATEGORY_DISTANCE = 0.75


@dataclass(frozen=True)
class Scaling:
    """The sweep sees (features - center) / spread. Both have shape (n_features,)."""

    center: np.ndarray
    spread: np.ndarray
    mode: Scale  # "none" if all columns keep their proportions
    notices: tuple[Notice, ...] = ()


def fit_scaling(
    features: np.ndarray, mode: Scale, metric: Metric, indicators: np.ndarray | None = None
) -> Scaling:
    """Choose a scaling. `indicators` marks the columns that encode categories as 0 or 1."""
    spreads = measure_spreads(features, with_moments=mode == "standard")
    center = spreads.mean if mode == "standard" else spreads.median
    if metric == "cosine":
        center = np.zeros_like(center)
    if indicators is None:
        indicators = np.zeros(len(center), bool)
    numeric = spreads.varies & ~indicators
    factor = _common_factor(spreads, np.abs(spreads.median) if metric == "cosine" else 0)
    if mode == "none" or not numeric.any():
        return Scaling(center, np.full(len(center), factor), "none")

    of_categories = _indicator_spreads(features, indicators)
    # A constant column adds nothing to a distance, and should add no more than 1 to a direction.
    spread = np.maximum(np.abs(spreads.median), spreads.median == 0)
    if mode != "auto":
        own = spreads.deviation if mode == "standard" else spreads.quartile_range
        spread = np.where(numeric, np.where(own > 0, own, spreads.width), spread)
        return Scaling(center, np.where(indicators, of_categories, spread), mode)

    # Under cosine the user has chosen to compare directions, which rescaling would bend.
    if metric != "cosine" and (ratio := _unit_ratio(spreads, numeric)):
        spread = np.where(numeric, spreads.width, spread)
        spread = np.where(indicators | spreads.zero_or_one, of_categories, spread)
        detail = (
            f"One column is {ratio:,.0f} times as wide as another, so their units seem to differ, "
            "and each was divided by its own spread. Set scale=none to keep their proportions."
        )
        return Scaling(center, spread, "auto", (Notice("columns_rescaled", detail),))

    if not indicators.any():
        return Scaling(center, np.full(len(center), factor), "none")
    # Categories have no unit, so they take their weight from the numbers beside them.
    widths = spreads.width[numeric]
    typical = np.median(widths[widths >= widths.max() / FAMILY_RATIO])
    return Scaling(center, np.where(indicators, of_categories, typical), "auto")


def _indicator_spreads(features: np.ndarray, indicators: np.ndarray) -> np.ndarray:
    """A change of category flips one lone indicator, but two of a set that exclude each other."""
    n_flipped = np.ones(len(indicators))
    for first in np.flatnonzero(indicators[:-1] & indicators[1:]):
        if not np.logical_and(features[:, first], features[:, first + 1]).any():
            n_flipped[first : first + 2] = 2
    return np.sqrt(n_flipped) / CATEGORY_DISTANCE


def _common_factor(spreads: Spreads, offset: np.ndarray | float) -> float:
    """A power of two, which rescales without rounding, so that tied distances stay tied."""
    size = float((spreads.quartile_range + offset).max())
    if not size and spreads.varies.any():
        size = float(np.median(spreads.width[spreads.varies]))
    return float(np.ldexp(0.5, np.frexp(size or 1)[1]))


def _unit_ratio(spreads: Spreads, numeric: np.ndarray) -> float | None:
    """How much wider one column is than another, if that can only be a matter of units."""
    widths = spreads.width[numeric]
    if np.count_nonzero(widths >= widths.max() / FAMILY_RATIO) >= FAMILY_SIZE:
        return None
    # The doubt goes to leaving the table alone: gaps between groups do not make a column wide,
    # but they do keep it from being narrow.
    content = numeric & (spreads.tied_share < NEARLY_CONSTANT)
    if not content.any():
        return None
    ratio = float(widths.max()) / float(spreads.reach[content].min())
    limit = WIDEST_COORDINATE_RATIO if len(widths) <= 3 else WIDEST_RATIO
    return min(ratio, 1e15) if ratio > limit else None
