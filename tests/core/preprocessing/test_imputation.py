"""Filled values keep a row in its group, and look like any others."""

import numpy as np
import pytest
from scipy import sparse, stats
from sklearn.neighbors import NearestNeighbors

from pcut import PCut
from tests.core.preprocessing.prepared import fit, notices


@pytest.fixture
def random():
    return np.random.default_rng(0)


def with_gaps(random, rows, share):
    return np.where(random.random(rows.shape) < share, np.nan, rows)


def filled(rows, *about):
    return fit(rows, *about).filled(rows.copy())


def test_a_gap_is_filled_from_the_row_s_own_group(random):
    rows = random.normal(size=(2000, 5))
    rows[:15] += 20
    assert np.abs(filled(with_gaps(random, rows, 0.1)) - rows).max() < 8


def test_a_row_whose_group_is_open_joins_one_and_not_half_of_each(random):
    rows = random.normal(size=(1000, 4)) + 20 * random.integers(0, 2, (1000, 1)) * [1, 1, 0, 0]
    rows[:40, :2] = np.nan
    assert np.ptp(filled(rows)[:40, :2], axis=1).max() < 8


@pytest.mark.parametrize(("width", "share"), [(3, 0.1), (5, 0.25), (24, 0.5)])
def test_filling_leaves_no_heaps_and_no_clumps(width, share, random):
    rows = random.normal(size=(1500, width))
    holed = with_gaps(random, rows, share)
    whole = filled(holed)
    assert stats.kstest(whole[np.isnan(holed)], "norm").statistic < 0.07
    before, after = (NearestNeighbors().fit(one).kneighbors()[0].mean() for one in (rows, whole))
    assert after > 0.92 * before


def test_a_filled_category_is_one_category(random):
    rows = np.c_[random.normal(size=500), np.eye(4)[random.integers(0, 4, 500)]]
    rows[::5, 1:] = np.nan
    assert (filled(rows, np.arange(5) > 0, ["x", *["kind"] * 4])[:, 1:].sum(axis=1) == 1).all()


def test_a_block_that_the_other_columns_predict_is_only_unknown(random):
    rows = random.normal(size=(800, 1)) + 0.5 * random.normal(size=(800, 6))
    rows[:300, :2] = np.nan
    assert "columns_not_applicable" not in notices(fit(rows))
    rows[300:, :2] = random.normal(size=(500, 2))
    assert "columns_not_applicable" in notices(fit(rows))


@pytest.mark.parametrize("n_numbers", [0, 2])
def test_unrelated_categories_leave_no_valley_in_any_direction(n_numbers, random):
    one_hot = [np.eye(3)[random.integers(0, 3, 1000)] for _ in range(7)]
    rows = np.column_stack([*one_hot, random.normal(size=(1000, n_numbers))])
    names = [f"c{at // 3}" for at in range(21)] + ["x", "y"][:n_numbers]
    points = fit(rows, np.arange(len(names)) < 21, names).apply(rows)
    # Two equal groups with a valley between them have a kurtosis below -0.5.
    assert stats.kurtosis(points[:, 0] - points[:, 1]) > -0.5
    assert stats.kurtosis(points[:, :21]).min() > -0.5


@pytest.mark.parametrize("weighed", [False, True])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_order_of_columns_changes_no_label(form, weighed, random):
    rows = random.permuted(np.tile(np.arange(200)[:, None] < 30, 150), axis=0).astype(float)
    rows *= random.random((200, 1)) if weighed else 1
    first, second = (PCut(4).fit_predict(form(one)) for one in (rows, rows[:, ::-1]))
    assert first.tolist() == second.tolist()
