"""Choose a table's preparation, step by step, from its settings and a sample of its rows."""

from collections.abc import Sequence

import numpy as np

from pcut.neighbors.sample import sample_rows
from pcut.options import Options, Scale, resolved_transform
from pcut.preprocessing import globe, scaling, transforms
from pcut.preprocessing.counts import have_unit_length
from pcut.preprocessing.draft import Draft
from pcut.preprocessing.preparation import Preparation
from pcut.preprocessing.scaling import Scaling
from pcut.preprocessing.spreads import measure_spreads
from pcut.preprocessing.weighing import keep_proportions, weigh


def fit_preparation(
    features: np.ndarray,
    options: Options,
    indicators: np.ndarray | None = None,
    names: Sequence[str] | None = None,
    weights: np.ndarray | None = None,
) -> Preparation:
    """`features` is finite, of shape (n, d), and `weights` are whole numbers, of shape (n,).

    `indicators` marks the features that encode categories as 0 or 1. Those of one category
    share one of the `names`.
    """
    width = features.shape[1]
    indicators = np.zeros(width, bool) if indicators is None else indicators
    names = [f"x{at}" for at in range(width)] if names is None else list(names)
    sample = sample_rows(features, weights)
    draft = Draft(sample.copy(), indicators, names)
    mode = "none" if (options.preset, options.scale) == ("paper", "auto") else options.scale
    # Values near the largest float overflow in tests that they then rightly fail.
    with np.errstate(over="ignore", invalid="ignore"):
        if (place := _place(draft, options)) is not None:
            transforms.put_on_globe(draft, place)
            last = scaling.plain_scaling(measure_spreads(draft.sample))
            mode = "none"
        else:
            _transform(draft, options)
            last = _scale(draft, features, mode, options, weighted=weights is not None)
    if mode == "auto" and not np.ptp(last.spread) and not indicators.any():
        mode = "none"
    if mode != "none":
        for column in draft.numbers:
            draft.tell([column], f"divided by {_three_digits(last.spread[column])}")
    of_rows = scaling.plain_scaling(measure_spreads(sample)) if draft.steps else last
    return Preparation(tuple(draft.steps), last, of_rows, mode, draft.actions, tuple(draft.notices))


def _three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.15g}"


def _place(draft: Draft, options: Options) -> np.ndarray | None:
    """The latitude and the longitude, if the rows are to be places on the globe."""
    if options.metric == "haversine":
        return globe.required_place(draft.sample, draft.names)
    is_open = options.scale == resolved_transform(options) == "auto" and options.metric != "cosine"
    is_pair = len(draft.numbers) == len(draft.names) == 2
    return globe.named_place(draft.sample, draft.names) if is_open and is_pair else None


def _transform(draft: Draft, options: Options) -> None:
    transform = resolved_transform(options) if len(draft.numbers) else "none"
    if transform == "counts" or (transform == "auto" and transforms.seems_counts(draft, options)):
        transforms.take_shares(draft, asked=transform == "counts")
    elif transform == "log":
        transforms.take_logarithms(draft)
    elif transform == "arcsinh":
        transforms.take_arcsinh(draft, draft.numbers, options.cofactor)
    elif transform == "auto":
        transforms.mend(draft)
        if options.metric == "euclidean":
            transforms.compress_heavy_tails(draft)


def _scale(
    draft: Draft, features: np.ndarray, mode: Scale, options: Options, weighted: bool
) -> Scaling:
    numbers, metric = draft.numbers, options.metric
    if not len(numbers):
        return scaling.plain_scaling(measure_spreads(draft.sample), metric)
    flips = scaling.indicator_flips(features, draft.indicators)
    if mode == "auto":
        # Rescaling would bend directions, which the user or the rows' maker chose to compare.
        directions = metric == "cosine" or have_unit_length(draft.sample[:, numbers])
        last = keep_proportions(draft, flips, metric) if directions else weigh(draft, flips)
    else:
        directions = metric == "cosine" and options.preset != "paper"
        # The explicit modes are measured on every row, if those are still as they came.
        rows = draft.sample if draft.steps or weighted else features
        spreads = measure_spreads(rows, with_moments=mode == "standard")
        last = scaling.plain_scaling(spreads, metric)
        if mode != "none":
            last = scaling.usual_scaling(spreads, mode, metric, flips)
    if directions and transforms.set_empty_rows_apart(draft, features):
        return Scaling(np.append(last.center, 0), np.append(last.spread, last.spread[numbers[0]]))
    return last
