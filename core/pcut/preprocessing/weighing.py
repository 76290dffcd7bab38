"""Choose how much each column counts: the setting `scale=auto`."""

import numpy as np

from pcut.errors import Remedy
from pcut.options import Metric
from pcut.preprocessing import scaling
from pcut.preprocessing.draft import LARGEST_VALUE, Draft
from pcut.preprocessing.jitter import harmless_gap
from pcut.preprocessing.relevance import Relevance, measure_relevance
from pcut.preprocessing.scaling import Scaling
from pcut.preprocessing.spreads import measure_spreads
from pcut.preprocessing.units import even_out

LEAST_CHANGE = 0.1  # to blur or to discount by a smaller share is not worth the telling
# Neighbours bear a few columns of noise. Discounting begins at the first number of them, and is
# complete at the second.
DROWNING_COLUMNS = (10, 30)
LEAST_WEIGHT = 0.01
DISCOUNTED = "given less weight, as it has little to do with the other columns"


def keep_proportions(draft: Draft, flips: np.ndarray, metric: Metric) -> Scaling:
    """Only categories, which have no unit, are given a weight."""
    spreads = measure_spreads(draft.sample)
    plain = scaling.plain_scaling(spreads, metric)
    if not draft.indicators.any() or not spreads.varies[draft.numbers].any():
        return plain
    widths = np.where(draft.indicators, 1 / scaling.CATEGORY_DISTANCE, spreads.width)
    return Scaling(plain.center, scaling.even_spreads(spreads, widths, flips, 0))


def weigh(draft: Draft, flips: np.ndarray) -> Scaling:
    """Even out the units, then discount what is noise, then close the gaps of the grain."""
    spreads, grains = measure_spreads(draft.sample), draft.grains()
    if not spreads.varies[draft.numbers].any():
        return scaling.plain_scaling(spreads)
    spread = even_out(draft, spreads, grains, flips)

    def points() -> np.ndarray:
        return np.clip((draft.sample - spreads.median) / spread, -LARGEST_VALUE, LARGEST_VALUE)

    relevance = measure_relevance(points(), grains / spread, draft.owners)
    if relevance and not ((relevance.ties > 0) | relevance.grouped)[draft.numbers].any():
        relevance = None  # with no sign of groups anywhere, no column is worse than another
    if relevance:
        spread = spread / _discount_noise(draft, relevance, spreads.width / spread)
    if grains.any():
        gap, weights = harmless_gap(points()), np.ones(len(grains))
        if relevance:
            steps = grains * np.sqrt(np.maximum(flips, 1)) / spread
            weights = _discount_steps(draft, relevance, steps, gap)
            spread = spread / weights
        # Several categories have no order to blur along. With no other sign of groups, a yes or
        # no is taken for one.
        is_pair = spreads.high - spreads.low == grains
        is_sharp = (flips > 1) | (is_pair & (relevance is None))
        is_crossed = grains - gap * spread <= LEAST_CHANGE * grains
        _blur(draft, grains, np.where(is_sharp | (is_crossed & (weights == 1)), 0, grains))
    _tell_discounted(draft)
    return Scaling(spreads.median, spread)


def _blur(draft: Draft, grains: np.ndarray, widths: np.ndarray) -> None:
    blurred = widths > LEAST_CHANGE * grains
    if len(columns := np.flatnonzero(blurred)):
        draft.blur(np.divide(widths, grains, where=blurred, out=np.zeros(len(grains))))
        draft.tell(columns, "spread between its steps, so that they make no gaps")
        summary = (
            f"The values of {draft.named(columns)} come in steps, which were blurred so that no "
            "step passes for a gap between groups."
        )
        advice = "Set scale=standard to blur nothing."
        remedy = Remedy("Weigh all columns alike", {"scale": "standard"})
        draft.note("steps_blurred", summary, advice, remedy)


def _discount_noise(draft: Draft, relevance: Relevance, widths: np.ndarray) -> np.ndarray:
    """Weights under which the columns of noise, together, count no more than the others."""
    noise = relevance.noise & ~draft.indicators
    signal, total = (np.sum(widths[part & ~draft.indicators] ** 2) for part in (~noise, noise))
    extent = np.interp(np.count_nonzero(noise), DROWNING_COLUMNS, [0, 1])
    weight = np.sqrt(signal / total) ** extent if signal and total else 1
    if weight > 1 - LEAST_CHANGE:
        return np.ones(len(noise))
    draft.tell(np.flatnonzero(noise), DISCOUNTED)
    return np.where(noise, weight, 1)


def _discount_steps(
    draft: Draft, relevance: Relevance, steps: np.ndarray, gap: float
) -> np.ndarray:
    """Weights under which a flag, category or score tied to nothing else splits no group."""
    is_plain = draft.indicators | ~(relevance.grouped | relevance.far)
    loose = (steps > gap) & is_plain & (relevance.ties < 1)
    weights = np.where(loose, np.maximum(gap / np.where(loose, steps, 1), relevance.ties), 1)
    discounted = weights < 1 - LEAST_CHANGE
    draft.tell(np.flatnonzero(discounted), DISCOUNTED)
    return np.where(discounted, np.maximum(weights, LEAST_WEIGHT), 1)


def _tell_discounted(draft: Draft) -> None:
    if columns := [at for at, actions in sorted(draft.actions.items()) if DISCOUNTED in actions]:
        summary = (
            "Less weight was given to what has little to do with the other columns: "
            f"{draft.named(columns)}."
        )
        advice = "Set scale=standard to give every column the same."
        remedy = Remedy("Weigh all columns alike", {"scale": "standard"})
        draft.note("columns_discounted", summary, advice, remedy)
