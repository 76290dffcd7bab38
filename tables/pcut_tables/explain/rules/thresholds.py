"""The best test of one column, for telling one cluster's rows from the others."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pcut_tables.explain.rules.conditions import Condition
from pcut_tables.explain.rules.variables import Variable

ROUNDING_LOSS = 0.02  # of what the score lacks: the price of a rounder threshold

Score = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of the weights covered: own, and others'


def best_condition(
    variable: Variable,
    rows: np.ndarray,
    own: np.ndarray,
    other: np.ndarray,
    score: Score,
    tuning: str | None = None,
) -> tuple[float, Condition | None]:
    """The best test of one variable. `tuning` fixes its operator, and rounds its threshold."""
    is_in = np.zeros(len(own), bool)
    is_in[rows] = True
    order = variable.order[is_in[variable.order]]
    values = variable.values[order]
    n_present = int(np.searchsorted(values, np.nan))
    if not n_present:
        return 0.0, None
    starts = np.append(0, np.flatnonzero(values[1:n_present] != values[: n_present - 1]) + 1)
    sums = np.array([np.add.reduceat(one[order[:n_present]], starts) for one in (own, other)])
    gaps = np.array([[one[order[n_present:]].sum()] for one in (own, other)])
    values, operators = values[starts], [tuning] if tuning else ["<=", ">"]
    if variable.categories is not None:  # Those in which the cluster is commonest come first.
        named = np.flatnonzero(values < len(variable.categories))
        ranked = named[np.argsort(-(sums[0] / sums.sum(axis=0))[named], kind="stable")]
        values, sums, operators = values[ranked], sums[:, ranked], ["in"]
    below = np.column_stack([np.zeros(2), sums.cumsum(axis=1)])
    options = []
    for operator in operators:
        covered = np.maximum(below[:, -1:] - below, 0) if operator == ">" else below
        for or_missing in (False, True)[: 1 + bool(gaps.any())]:
            scores = score(*(covered + gaps * or_missing))
            if or_missing or not gaps.any():  # That would be no test at all.
                scores[0 if operator == ">" else -1] = -1
            options.append((scores, operator, or_missing))
    scores, operator, or_missing = max(options, key=lambda option: option[0].max())
    if scores[at := int(scores.argmax())] <= 0:
        return 0.0, None
    found = Condition(variable, operator, None, or_missing)  # type: ignore[arg-type]
    if operator == "in":
        return scores[at], replace(found, value=sorted(values[:at].astype(int).tolist()))
    if at in (0, len(values)):
        return scores[at], replace(found, value=math.inf if at else -math.inf)
    threshold = _round(variable, values, scores) if tuning else values[at - 1] / 2 + values[at] / 2
    return scores[at], replace(found, value=float(threshold))


def _round(variable: Variable, values: np.ndarray, scores: np.ndarray) -> float:
    """The roundest threshold that is nearly as good as the best. `scores[n]` is for n below it."""
    at = int(scores.argmax())
    low, high = float(values[at - 1]), float(values[at])
    if not math.isfinite(high - low):
        return low
    middle, coarsest = low / 2 + high / 2, -math.floor(math.log10(max(abs(low), abs(high))))
    if high - low == 1 and low.is_integer():
        middle = low
    for digits in range(coarsest, coarsest + 16):
        below = int(np.searchsorted(values, rounded := round(middle, digits), "right"))
        if (
            0 < below < len(values)
            and scores[at] - scores[below] <= ROUNDING_LOSS * (1 - scores[at])
            and not _ties(variable, rounded)
        ):
            return rounded + 0.0
    return middle


def _ties(variable: Variable, threshold: float) -> bool:
    """Whether some row's side would depend on its precision: as a float32, 0.1 is above 0.1."""
    is_exact = (threshold * 8).is_integer()
    return not is_exact and bool(np.isclose(variable.values, threshold, 2e-7, 0).any())
