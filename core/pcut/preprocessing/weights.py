"""Row weights, as the whole number of observations that each row stands for."""

import numpy as np

from pcut.errors import InputError, Notice

MOST_OBSERVATIONS = 10**9  # counts are held in 32 bits
# Of weights that are not whole, those up to this quantile count as one observation.
LIGHT_SHARE = 0.1


def whole_weights(weights: np.ndarray, name: str) -> tuple[np.ndarray, list[Notice]]:
    """`name` is what the user calls the weights."""
    weights = np.asarray(weights, np.float64)
    if len(unusable := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))):
        value = weights[unusable[0]]
        raise InputError(
            "invalid_weights",
            f"{name} has {'no number' if np.isnan(value) else f'{value:g}'} in row "
            f"{unusable[0] + 1}, counting from 1. Give every row a weight of 0 or more.",
        )
    if not weights.any():
        raise InputError("invalid_weights", f"{name} gives every row a weight of zero.")
    least_unit = np.sum(np.sort(weights) / MOST_OBSERVATIONS)
    if least_unit <= 1 and not (weights % 1).any():
        return weights.astype(np.int64), []
    unit = max(np.quantile(weights[weights > 0], LIGHT_SHARE, method="lower"), least_unit)
    detail = (
        f"{name} was rounded to whole multiples of {unit:.3g}, and cluster sizes count those. To "
        "choose the rounding, give whole numbers that sum to under a billion."
    )
    whole = np.maximum(np.round(weights / unit), weights > 0)
    return whole.astype(np.int64), [Notice.note("weights_rounded", detail)]


def counted_labels(known: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """The given classes, with -1 also where a row has no weight."""
    counted = known if weights is None else np.where(weights > 0, known, -1)
    if weights is not None and len(np.unique(counted[counted >= 0])) <= known.max():
        detail = "Every labelled row of some class has weight 0. Give one of each class a weight."
        raise InputError("invalid_weights", detail)
    return counted
