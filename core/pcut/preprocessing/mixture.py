"""How well a column is described as a few groups of one width.

Distance treats a given step alike wherever it is taken, which suits such a column best. The same
measure says whether a column would be better compressed, and whether it holds groups by itself.
"""

import numpy as np

N_QUANTILES = 400
MOST_GROUPS = 4
N_ROUNDS = 8


def even_quantiles(ordered: np.ndarray, step: float = 0) -> np.ndarray:
    """Quantiles of sorted values, with each run of equal ones spread evenly over one step."""
    at = (2 * np.arange(N_QUANTILES) + 1) * len(ordered) // (2 * N_QUANTILES)
    values = ordered[at]
    first, end = np.searchsorted(ordered, values), np.searchsorted(ordered, values, "right")
    return np.sort(values + step * ((at - first + 0.5) / (end - first) - 0.5))


def log_likelihoods(quantiles: np.ndarray) -> np.ndarray:
    """For each row of quantiles and for 1, 2, ... groups: the mean over values, less a constant.

    Each value belongs to one group outright, so a further group gains only across a real valley.
    """
    span = np.ptp(quantiles, axis=1, keepdims=True)
    span[span == 0] = 1
    values = (quantiles - quantiles[:, :1]) / span
    sums = np.cumsum(np.c_[np.zeros(len(values)), values], axis=1)
    fits = [_fit(values, sums, n_groups) for n_groups in range(1, MOST_GROUPS + 1)]
    return np.asarray(np.column_stack(fits) - np.log(span))


def _fit(values: np.ndarray, sums: np.ndarray, n_groups: int) -> np.ndarray:
    """k-means on each row of values. They rise from 0 to 1, so each group is a run of them."""
    n_columns, size = values.shape
    columns = np.arange(n_columns)[:, None]
    means = np.tile(np.linspace(0, 1, n_groups), (n_columns, 1))
    ends = np.tile(np.r_[np.zeros(n_groups, int), size], (n_columns, 1))
    for _ in range(N_ROUNDS if n_groups > 1 else 1):
        borders = (means[:, 1:] + means[:, :-1]) / 2
        ends[:, 1:-1] = (values[:, None] <= borders[..., None]).sum(axis=2, dtype=np.int16)
        sizes = np.diff(ends)
        means = np.where(sizes > 0, np.diff(sums[columns, ends]) / np.maximum(sizes, 1), means)
    within = (values - np.repeat(means, sizes.ravel()).reshape(values.shape)).std(axis=1)
    entropy = -(sizes / size * np.log(np.maximum(sizes, 1) / size)).sum(axis=1)
    return np.asarray(-np.log(np.maximum(within, 1e-12)) - entropy)
