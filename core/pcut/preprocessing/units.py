"""Whether a table's columns share one unit, and how far to even them out if they do not."""

import numpy as np

from pcut.errors import Remedy
from pcut.preprocessing import scaling
from pcut.preprocessing.draft import Draft
from pcut.preprocessing.spreads import Spreads


def even_out(draft: Draft, spreads: Spreads, grains: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """What to divide each feature by."""
    numeric = spreads.varies & ~draft.indicators
    widths = _widths(draft, spreads, grains)
    ratio = scaling.width_ratio(spreads, widths, numeric)
    evenness = scaling.evenness_at(ratio, scaling.UNLIKE_RATIOS)
    how_wide = f"One column is {ratio:,.0f} times as wide as another"
    if evenness:
        summary = (
            f"{how_wide}, so their units seem to differ, and their spreads were "
            f"{'made equal' if evenness == 1 else 'brought closer'}."
        )
        advice = "Set scale=none to keep their proportions."
        remedy = Remedy("Keep the units", {"scale": "none"})
        draft.note("columns_rescaled", summary, advice, remedy)
    if not evenness and not draft.indicators.any():
        return scaling.plain_scaling(spreads).spread
    return scaling.even_spreads(spreads, widths, flips, evenness)


def _widths(draft: Draft, spreads: Spreads, grains: np.ndarray) -> np.ndarray:
    """Steps make a column neither narrow, by the ties on each, nor wide, by the way between."""
    widths = np.maximum(spreads.width, grains)
    is_flag = draft.indicators | spreads.zero_or_one
    n_flags = len(np.unique(draft.owners[is_flag]))
    widths[is_flag] = 1 / scaling.category_distance(n_flags / (n_flags + np.sum(~is_flag)))
    return widths
