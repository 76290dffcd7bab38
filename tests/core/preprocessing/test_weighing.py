"""How much `scale=auto` lets each column count."""

import numpy as np
import pytest

from tests.core.preprocessing.prepared import fit, n_pieces, notices, purity

TRUTH = np.repeat([0, 1, 2], [1200, 600, 200])
N = len(TRUTH)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def groups(random, n_columns=2):
    return 12 * np.eye(3, n_columns)[TRUTH] + random.normal(size=(N, n_columns))


def test_units_are_evened_out_by_degrees(random):
    rows = random.normal(size=(500, 4))
    ratios = np.geomspace(1, 1000, 60)
    left = [fit(table := rows * [ratio, 1, 1, 1]).apply(table).std(axis=0) for ratio in ratios]
    left = np.array([widths[0] / widths[1] for widths in left])
    assert left.max() < 5
    assert np.abs(np.diff(np.log(left))).max() < 0.4
    assert left[-1] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("ratio", [3, 10, 30, 100, 1000])
def test_no_ratio_of_units_drowns_groups_along_the_narrow_column(ratio, random):
    rows = np.c_[8 * TRUTH + random.normal(size=N), random.normal(0, 5 * ratio, N)]
    assert purity(fit(rows).apply(rows), TRUTH) > 0.95


@pytest.mark.parametrize("step", [1, 0.5, 1000])
def test_the_steps_of_a_score_are_no_gaps(step, random):
    score = step * (2 * TRUTH + random.normal(0, 0.8, N)).round()
    rows = np.c_[30 * TRUTH + random.normal(0, 3, N), score]
    preparation = fit(rows)
    assert "steps_blurred" in notices(preparation)
    assert n_pieces(fit(rows, scale="standard").apply(rows)) > 6
    assert n_pieces(preparation.apply(rows)) == 3


def test_the_first_few_orders_are_no_groups_once_compressed(random):
    size = random.normal(0.5, 1, N)
    rows = np.c_[np.ceil(np.exp(size)), np.exp(5 + size + random.normal(0, 0.7, N))]
    preparation = fit(rows)
    assert {"tails_compressed", "steps_blurred"} <= set(notices(preparation))
    assert n_pieces(preparation.apply(rows)) == 1


@pytest.mark.parametrize("n_repeated", [1, N])
def test_repeated_rows_give_a_compressed_column_no_steps(n_repeated, random):
    rows = np.sinh(random.normal(3, 2, (N, 5)))
    assert set(notices(fit(np.vstack([rows, rows[:n_repeated]])))) == {"tails_compressed"}


def test_a_gap_wider_than_the_grain_stays(random):
    rows = np.c_[random.normal(size=N), random.integers(0, 3, N) + 10 * (TRUTH == 2)]
    points = fit(rows).apply(rows)
    assert (n_pieces(points), purity(points, TRUTH == 2)) == (2, 1)


def test_an_unrelated_year_keeps_no_gap(random):
    rows = np.c_[random.normal(size=(N, 3)) + 8 * TRUTH[:, None], random.integers(2007, 2010, N)]
    preparation = fit(rows)
    years = np.sort(preparation.apply(rows)[:, 3])
    assert np.diff(years).max() < np.ptp(years) / 30


def test_equal_rows_are_blurred_alike_in_any_order_and_precision(random):
    rows = np.c_[random.normal(size=N), random.integers(0, 4, N)].astype(np.float32)
    rows[1] = rows[0]
    preparation = fit(rows)
    assert "steps_blurred" in notices(preparation)
    points = preparation.apply(rows)
    assert points[0].tolist() == points[1].tolist()
    np.testing.assert_array_equal(fit(random.permutation(rows).astype(float)).apply(rows), points)


def test_unrelated_flags_years_and_categories_split_no_group(random):
    flag, year = random.integers(0, 2, N), random.integers(2007, 2010, N)
    rows = np.c_[groups(random), flag, year, np.eye(4)[random.integers(0, 4, N)]]
    names = ["a", "b", "flag", "year", *["region"] * 4]
    preparation = fit(rows, np.arange(8) >= 4, names)
    assert "'flag', 'region'" in notices(preparation)["columns_discounted"]
    assert n_pieces(preparation.apply(rows)) == 3


def test_a_flag_that_is_commoner_in_some_groups_halves_none(random):
    rows = np.c_[groups(random), random.random(N) < 0.2 + 0.3 * TRUTH]
    assert n_pieces(fit(rows).apply(rows)) == 3


@pytest.mark.parametrize("unlike", [0, 2])
def test_many_columns_of_noise_do_not_drown_a_few_with_groups(unlike, random):
    units = np.exp(random.normal(0, unlike, 153))
    rows = np.c_[groups(random, 3) / 4, random.normal(size=(N, 150))] * units
    assert purity(rows, TRUTH) < 0.9
    assert purity(fit(rows).apply(rows), TRUTH) > 0.99


def test_faint_ties_among_many_columns_are_not_noise(random):
    rows = random.normal(size=(N, 100)) + 0.3 * (TRUTH == 1)[:, None] * random.choice([-1, 1], 100)
    rows[:, :2] = groups(random)
    assert "columns_discounted" not in notices(fit(rows))


@pytest.mark.parametrize("draw", ["normal", "uniform"])
@pytest.mark.parametrize("shape", [(200, 2), (200, 40), (3000, 10)])
def test_pure_noise_is_left_as_it_is(draw, shape, random):
    preparation = fit(getattr(random, draw)(size=shape))
    assert (preparation.scale, preparation.steps, preparation.notices) == ("none", (), ())


def test_one_far_value_does_not_make_the_other_columns_noise(random):
    rows = random.normal(size=(3000, 40))
    rows[0, 0] = 50
    assert fit(rows).scale == "none"


def test_a_weight_counts_as_that_many_rows(random):
    rows, weights = np.exp(groups(random) / 4)[::4] * [1, 100], random.integers(1, 9, N // 4)
    repeated = fit(rows.repeat(weights, axis=0))
    np.testing.assert_array_equal(fit(rows, weights=weights).apply(rows), repeated.apply(rows))
