import numpy as np
import pytest

from pcut.preprocessing.mixture import MOST_GROUPS, N_ROUNDS, even_quantiles, log_likelihoods


def plain_fit(values, n_groups):
    means = np.linspace(values.min(), values.max(), n_groups)
    for _ in range(N_ROUNDS):
        groups = np.abs(values[:, None] - means).argmin(axis=1)
        for group in set(groups):
            means[group] = values[groups == group].mean()
    shares = np.bincount(groups)[groups] / len(values)
    return np.log(shares).mean() - np.log((values - means[groups]).std())


def test_each_columns_fit_is_that_of_plain_k_means():
    random = np.random.default_rng(0)
    columns = [
        random.normal(size=900),
        random.lognormal(0, 2, size=900),
        # The groups that start in its gap stay empty.
        np.r_[random.normal(size=880), random.normal(100, size=20)],
    ]
    quantiles = np.array([even_quantiles(np.sort(column)) for column in columns])
    expected = [[plain_fit(row, n) for n in range(1, MOST_GROUPS + 1)] for row in quantiles]
    assert log_likelihoods(quantiles) == pytest.approx(np.array(expected))
