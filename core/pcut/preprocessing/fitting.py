"""The steps of a table's preparation, in their order. docs/preparation.md explains each."""

from collections.abc import Sequence

import numpy as np

from pcut.neighbors.sample import sample_rows
from pcut.options import Options, resolved_transform
from pcut.preprocessing import (
    absence,
    codes,
    correspondence,
    counts,
    globe,
    imputation,
    jitter,
    levels,
    relevance,
    scaling,
    shapes,
    tails,
)
from pcut.preprocessing.column_order import column_order
from pcut.preprocessing.preparation import Preparation
from pcut.preprocessing.scaling import Scaling
from pcut.preprocessing.spreads import measure_spreads
from pcut.preprocessing.state import FitState
from pcut.series.detection import Series
from pcut.tuning import TUNING, PreparationTuning

# Each looks at the settings and at the sample as the earlier ones left it, and may do nothing.
STEPS = (
    codes.blank_codes,
    shapes.stretch_series,
    imputation.fill_gaps,
    shapes.view_series,
    levels.remove_levels,
    globe.place_on_globe,
    correspondence.embed_categories,
    counts.normalize_counts,
    globe.join_circles,
    jitter.measure_resolution,
    tails.compress_tails,
    scaling.scale_columns,
    scaling.weigh_columns,
    relevance.measure_relevance,
    relevance.discount_noise,
    relevance.measure_gap,
    relevance.blur_unrelated_categories,
    jitter.jitter_steps,
    absence.mark_absence,
    counts.set_empty_rows_apart,
)


def fit_preparation(
    features: np.ndarray,
    options: Options,
    indicators: np.ndarray | None = None,
    names: Sequence[str] | None = None,
    weights: np.ndarray | None = None,
    tuning: PreparationTuning = TUNING.preparation,
    emphasis: np.ndarray | None = None,
    series: Series | None = None,
) -> Preparation:
    """`features` has shape (n, d), with NaN where a value is missing. `weights` are whole numbers.

    `indicators` marks the features that encode a category: as 0 or 1, in which case those of one
    category share one of the `names`, or by numbering its many values. `emphasis` is how much the
    user wants each feature to count.
    """
    width = features.shape[1]
    indicators = np.zeros(width, bool) if indicators is None else indicators
    names = [f"x{at}" for at in range(width)] if names is None else list(names)
    order = column_order(features, weights)
    sample = sample_rows(features, order, weights)
    state = FitState(
        *(features, weights, order, sample.copy(), order.copy(), indicators[order]),
        *([names[at] for at in order], options, tuning),
        transform=resolved_transform(options),
        scale="none" if (options.preset, options.scale) == ("paper", "auto") else options.scale,
        emphasis=np.ones(width) if emphasis is None else emphasis / max(emphasis.min(), 1),
        series=series,
    )
    # Values near the largest float overflow in tests that they then rightly fail.
    with np.errstate(over="ignore", invalid="ignore"):
        for step in STEPS:
            if step.__name__ not in tuning.skipped:
                step(state)
    last, scale = Scaling(state.center, state.spread), state.scale
    if options.scale in ("standard", "robust") and options.metric != "haversine":
        scale = options.scale
    elif state.is_even and not state.indicators.any():
        scale = "none"
    for column in state.numbers if scale != "none" else []:
        state.tell([column], "put on a common scale with the other columns")
    of_rows = scaling.plain_scaling(measure_spreads(np.nan_to_num(sample))) if state.steps else last
    places = np.argsort(order)
    return Preparation(
        steps=tuple(state.steps),
        scaling=last,
        row_scaling=Scaling(of_rows.center[places], of_rows.spread[places]),
        scale=scale,
        actions=dict(state.actions),
        notices=tuple(state.notices),
        order=order,
        sources=state.sources,
        absence=state.absence,
    )
