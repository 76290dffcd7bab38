"""The numerical parts, each against an obvious version."""

import numpy as np
import pytest

from pcut.series.patterns import KERNELS, fitted_biases, pattern_shares
from pcut.series.steps import pooled, resampled, standardized, stretched
from pcut.series.warping import warped_distances

RANDOM = np.random.default_rng(0)


def plain_warping(one, other):
    costs = np.full((len(one) + 1, len(other) + 1), np.inf)
    costs[0, 0] = 0
    for i, j in np.ndindex(len(one), len(other)):
        before = min(costs[i, j], costs[i + 1, j], costs[i, j + 1])
        costs[i + 1, j + 1] = before + (one[i] - other[j]) ** 2
    return costs[-1, -1]


def test_warping():
    rows, landmarks = RANDOM.normal(size=(5, 17)), RANDOM.normal(size=(11, 17))
    expected = [[plain_warping(row, other) for other in landmarks] for row in rows]
    np.testing.assert_allclose(warped_distances(rows, landmarks), expected, rtol=1e-5)


def test_patterns():
    rows = RANDOM.normal(size=(6, 33))
    biases, expected = fitted_biases(RANDOM.normal(size=(4, 33))), []
    for spacing, own in zip([1, 2, 4], biases, strict=True):
        for kernel, some in zip(KERNELS, own, strict=True):
            taps = np.zeros(8 * spacing + 1)
            taps[::spacing], taps[kernel * spacing] = -1, 2
            responses = [np.correlate(np.pad(row, 4 * spacing, "wrap"), taps) for row in rows]
            expected += [np.mean(np.greater(responses, bias), axis=1) for bias in some]
    assert np.mean(np.abs(pattern_shares(rows, biases) - np.transpose(expected)) > 1e-6) < 1e-3


@pytest.mark.parametrize("keeps_times", [False, True])
def test_stretching(keeps_times):
    rows = np.where(RANDOM.random((40, 9)) < 0.5, np.nan, RANDOM.normal(size=(40, 9)))
    rows[0], rows[1:, 4] = np.nan, 1
    found = stretched(rows, keeps_times)
    assert np.isnan(found[0]).all()
    for row, ours in zip(rows[1:], found[1:], strict=True):
        known = np.flatnonzero(~np.isnan(row))
        places = np.arange(9) if keeps_times else np.linspace(known[0], known[-1], 9)
        np.testing.assert_allclose(ours, np.interp(places, known, row[known]), atol=1e-12)


def test_resampling_and_pooling():
    found = resampled(np.array([0.0, 4, 7, 1, 2, 6]), np.array([2, 0, 1, 3]), 5)
    expected = [[0, 1, 2, 3, 4], [np.nan] * 5, [7] * 5, [1, 1.5, 2, 4, 6]]
    np.testing.assert_allclose(found, expected)
    rows = RANDOM.normal(size=(3, 10))
    np.testing.assert_allclose(pooled(rows, 4), rows.repeat(4, axis=1).reshape(3, 4, 10).mean(2))
    assert not standardized(np.full((1, 7), 0.1)).any()
