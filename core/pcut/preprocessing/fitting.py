"""The steps of a table's preparation, in their order. docs/preparation.md explains each."""

from collections.abc import Sequence

import numpy as np

from pcut.neighbors.sample import sample_rows
from pcut.options import Options, resolved_transform
from pcut.preprocessing import codes, counts, globe, jitter, relevance, scaling, tails
from pcut.preprocessing.preparation import Preparation
from pcut.preprocessing.scaling import Scaling
from pcut.preprocessing.spreads import measure_spreads
from pcut.preprocessing.state import FitState
from pcut.tuning import TUNING, PreparationTuning

# Each looks at the settings and at the sample as the earlier ones left it, and may do nothing.
STEPS = (
    globe.place_on_globe,
    counts.normalize_counts,
    codes.fill_codes,
    globe.join_circles,
    jitter.measure_resolution,
    tails.compress_tails,
    scaling.scale_columns,
    relevance.measure_relevance,
    relevance.discount_noise,
    relevance.discount_unrelated,
    jitter.jitter_steps,
    counts.set_empty_rows_apart,
)


def fit_preparation(
    features: np.ndarray,
    options: Options,
    indicators: np.ndarray | None = None,
    names: Sequence[str] | None = None,
    weights: np.ndarray | None = None,
    tuning: PreparationTuning = TUNING.preparation,
) -> Preparation:
    """`features` is finite, of shape (n, d), and `weights` are whole numbers, of shape (n,).

    `indicators` marks the features that encode categories as 0 or 1. Those of one category
    share one of the `names`.
    """
    width = features.shape[1]
    indicators = np.zeros(width, bool) if indicators is None else indicators
    names = [f"x{at}" for at in range(width)] if names is None else list(names)
    sample = sample_rows(features, weights)
    state = FitState(
        *(features, weights is not None, sample.copy(), indicators, names, options, tuning),
        transform="none" if indicators.all() else resolved_transform(options),
        scale="none" if (options.preset, options.scale) == ("paper", "auto") else options.scale,
    )
    # Values near the largest float overflow in tests that they then rightly fail.
    with np.errstate(over="ignore", invalid="ignore"):
        for step in STEPS:
            if step.__name__ not in tuning.skipped:
                step(state)
    last, scale = Scaling(state.center, state.spread), state.scale
    if scale == "auto" and not np.ptp(last.spread) and not indicators.any():
        scale = "none"
    for column in state.numbers if scale != "none" else []:
        state.tell([column], f"divided by {float(f'{last.spread[column]:.3g}'):,.15g}")
    of_rows = scaling.plain_scaling(measure_spreads(sample)) if state.steps else last
    return Preparation(tuple(state.steps), last, of_rows, scale, state.actions, (*state.notices,))
