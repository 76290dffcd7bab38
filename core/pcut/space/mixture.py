"""How well a column is described as a few groups of one width.

Distance treats a given step alike wherever it is taken, which suits such a column best. The same
measure says whether a column would be better compressed, and whether it holds groups by itself.
"""

import numpy as np

N_QUANTILES = 400
MOST_GROUPS = 4
N_ROUNDS = 8


def even_quantiles(ordered: np.ndarray, grain: float = 0) -> np.ndarray:
    """Quantiles of sorted values, with each run of equal ones spread evenly over the grain."""
    at = (2 * np.arange(N_QUANTILES) + 1) * len(ordered) // (2 * N_QUANTILES)
    values = ordered[at]
    first, end = np.searchsorted(ordered, values), np.searchsorted(ordered, values, "right")
    return np.sort(values + grain * ((at - first + 0.5) / (end - first) - 0.5))


def log_likelihoods(quantiles: np.ndarray) -> np.ndarray:
    """For each row of quantiles and for 1, 2, ... groups: the mean over values, less a constant.

    Each value belongs to one group outright, so a further group gains only across a real valley.
    """
    span = np.ptp(quantiles, axis=1, keepdims=True)
    span[span == 0] = 1
    values = (quantiles - quantiles[:, :1]) / span
    fits = [_fit(values, n_groups) for n_groups in range(1, MOST_GROUPS + 1)]
    return np.asarray(np.column_stack(fits) - np.log(span))


def _fit(values: np.ndarray, n_groups: int) -> np.ndarray:
    """k-means on each row of values, which run from 0 to 1."""
    n_columns, size = values.shape
    means = np.tile(np.linspace(0, 1, n_groups), (n_columns, 1))
    for _ in range(N_ROUNDS if n_groups > 1 else 1):
        groups = np.repeat(np.arange(n_columns) * n_groups, size)
        for border in ((means[:, 1:] + means[:, :-1]) / 2).T:
            groups += (values > border[:, None]).ravel()
        sizes = np.bincount(groups, minlength=means.size).reshape(means.shape)
        sums = np.bincount(groups, values.ravel(), means.size).reshape(means.shape)
        means = np.where(sizes > 0, sums / np.maximum(sizes, 1), means)
    within = (values - means.ravel()[groups].reshape(values.shape)).std(axis=1)
    entropy = -(sizes / size * np.log(np.maximum(sizes, 1) / size)).sum(axis=1)
    return np.asarray(-np.log(np.maximum(within, 1e-12)) - entropy)
