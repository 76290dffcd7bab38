"""Whether a table's columns share one unit, and how far to even them out if they do not."""

import numpy as np

from pcut.errors import Remedy
from pcut.preprocessing import scaling
from pcut.preprocessing.counts import have_unit_length
from pcut.preprocessing.draft import Draft
from pcut.preprocessing.mixture import even_quantiles
from pcut.preprocessing.relevance import hold_groups
from pcut.preprocessing.spreads import Spreads, measure_spreads

MOST_COORDINATES = 3
LEAST_EMBEDDING = 64
# Amounts lie on one side of zero, but for noise: the other side has less than this share as much.
WRONG_SIDE_SHARE = 0.25
# A column is coarse if it is fewer than this many of its own steps wide. Positions are not.
COARSE_STEPS = 50


def even_out(draft: Draft, spreads: Spreads, grains: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """What to divide each feature by."""
    numeric = spreads.varies & ~draft.indicators
    widths = _widths(draft, spreads, grains)
    ratio = scaling.width_ratio(spreads, widths, numeric)
    evenness = scaling.evenness_at(ratio, scaling.UNLIKE_RATIOS)
    in_doubt = evenness == 1 and len(draft.numbers) <= MOST_COORDINATES
    if evenness and _may_be_axes(draft, widths, grains):
        evenness = scaling.evenness_at(ratio, scaling.COORDINATE_RATIOS)
    how_wide = f"One column is {ratio:,.0f} times as wide as another"
    if evenness:
        summary = (
            f"{how_wide}, so their units seem to differ, and their spreads were "
            f"{'made equal' if evenness == 1 else 'brought closer'}."
        )
        advice = "Set scale=none to keep their proportions."
        remedy = Remedy("Keep the units", {"scale": "none"})
        draft.note("columns_rescaled", summary, advice, remedy)
    elif in_doubt:
        summary = f"{how_wide}. They may be coordinates, so they kept their proportions."
        advice = "If their units differ, set scale=standard."
        remedy = Remedy("Weigh all columns alike", {"scale": "standard"})
        draft.warn("columns_not_rescaled", summary, advice, remedy)
    if not evenness and not draft.indicators.any():
        return scaling.plain_scaling(spreads).spread
    return scaling.even_spreads(spreads, widths, flips, evenness)


def _widths(draft: Draft, spreads: Spreads, grains: np.ndarray) -> np.ndarray:
    """Steps make a column neither narrow, by the ties on each, nor wide, by the way between."""
    widths = spreads.width.copy()
    if (coarse := grains * COARSE_STEPS > widths).any():
        ordered = np.sort(draft.sample[:, coarse].T)
        smooth = np.column_stack(list(map(even_quantiles, ordered, grains[coarse])))
        widths[coarse] = np.maximum(measure_spreads(smooth).width, grains[coarse])
    is_flag = draft.indicators | spreads.zero_or_one
    n_flags = len(np.unique(draft.owners[is_flag]))
    widths[is_flag] = 1 / scaling.category_distance(n_flags / (n_flags + np.sum(~is_flag)))
    return widths


def _may_be_axes(draft: Draft, widths: np.ndarray, grains: np.ndarray) -> bool:
    numbers = draft.numbers
    if draft.steps:  # what had to be transformed is a measurement
        return False
    if len(numbers) > MOST_COORDINATES:
        return are_coordinates(draft.sample[:, numbers])
    if (grains * COARSE_STEPS > widths)[numbers].any():
        return False
    # Groups that lie along the narrow side must not be drowned, whatever the columns are.
    narrow = numbers[widths[numbers] * scaling.UNLIKE_RATIOS[0] < widths[numbers].max()]
    return not (len(narrow) and hold_groups(draft.sample[:, narrow], grains[narrow]).any())


def are_coordinates(sample: np.ndarray) -> bool:
    """Whether the columns are axes about an arbitrary origin: positions, components, embeddings.

    Zero means nothing special there, so nothing may be compressed towards it.
    """
    if have_unit_length(sample):
        return True
    above, below = np.maximum(sample, 0).mean(axis=0), np.maximum(-sample, 0).mean(axis=0)
    n_columns = sample.shape[1]
    if n_columns <= MOST_COORDINATES:
        return bool((np.minimum(above, below) > 0).all())
    centred = np.minimum(above, below) > WRONG_SIDE_SHARE * np.maximum(above, below)
    if centred.mean() < 0.5:
        return False
    # Principal components narrow from the first to the last. An embedding's are mostly alike.
    deviations = sample.std(axis=0)
    places = np.argsort(np.argsort(-deviations))
    tapering = np.corrcoef(places, np.arange(n_columns))[0, 1] > 0.8
    narrow, wide = np.quantile(deviations, [0.25, 0.75])
    return bool(tapering or (n_columns >= LEAST_EMBEDDING and wide < 2 * narrow))
