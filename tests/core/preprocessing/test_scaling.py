import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer, load_digits, load_wine
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier

from tests.core.preprocessing.prepared import fit, notices

MODES = ["auto", "none", "standard", "robust"]


def scale(rows, mode="auto", metric="euclidean", indicators=None):
    names = None if indicators is None else np.where(indicators, "kind", "number").tolist()
    return fit(
        rows, indicators, names, scale=mode, metric=metric, transform="none", n_clusters=2
    ).apply(rows)


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def income_and_age():
    return normal(500, 2) * [20_000, 12] + [60_000, 45]


def rare_group(distance, share):
    rows = normal(1000, 6)
    rows[: int(1000 * share), 0] += distance
    return rows


def faint_border():
    rows = np.random.default_rng(0).uniform(0, 255, (300, 100))
    rows[:, :60] = normal(300, 60) / 10
    return rows


ALONE = {
    "digits": lambda: load_digits().data,
    "pixels with a faint border": faint_border,
    "a rare group far along one column": lambda: rare_group(1e4, 0.02),
    "a large group far along one column": lambda: rare_group(1e4, 0.4),
    "a wild outlier": lambda: rare_group(1e30, 0.001),
    "a constant column": lambda: np.c_[normal(100, 3), np.full(100, 1e9)],
}


@pytest.mark.parametrize("name", ALONE)
def test_auto_leaves_one_unit_alone(name):
    rows = ALONE[name]()
    preparation = fit(rows)
    assert (preparation.scale, preparation.steps) == ("none", ())
    assert not preparation.notices
    (factor,) = set(preparation.scaling.spread)
    assert np.log2(factor).is_integer()
    assert 0.05 < np.quantile(np.abs(scale(rows)), 0.75, axis=0).max() < 20


def test_auto_keeps_income_from_drowning_age():
    preparation = fit(income_and_age())
    assert (preparation.scale, *notices(preparation)) == ("auto", "columns_rescaled")
    np.testing.assert_allclose(scale(income_and_age()).std(axis=0), 1, rtol=0.2)


@pytest.mark.parametrize("load", [load_wine, load_breast_cancer])
def test_auto_brings_true_neighbors_closer_in_mixed_units(load):
    rows, classes = load(return_X_y=True)
    before, after = (
        1 - cross_val_score(KNeighborsClassifier(), table, classes).mean()
        for table in (rows, scale(rows))
    )
    assert after < 0.7 * before


def test_the_tail_of_a_skewed_column_is_not_stretched():
    rows = np.exp(normal(1000, 2) * 0.7) * [20_000, 12]
    assert scale(rows).std(axis=0).max() < 1.4


def test_rescaling_does_not_squash_a_group_that_stands_apart():
    rows = np.c_[rare_group(50, 0.1), income_and_age().repeat(2, axis=0)]
    column = scale(rows)[:, 0]
    assert column[:100].min() - column[100:].max() > 8  # standard scaling leaves 3


@pytest.mark.parametrize("units", [[1, 1], [500, 500], [20_000, 12]])
@pytest.mark.parametrize("mode", ["auto", "standard", "robust"])
def test_a_category_counts_about_as_much_as_a_numeric_column(units, mode):
    one_hot = np.eye(3)[np.r_[np.arange(495) % 2, [2] * 5]]
    rows = scale(np.c_[normal(500, 2) * units, one_hot], mode, indicators=np.arange(5) >= 2)
    mismatch = np.linalg.norm(rows[0, 2:] - rows[-1, 2:])  # no larger for being rare
    assert 0.6 < mismatch / rows[:, 0].std() < 1.2


def test_standard_and_robust_are_the_usual_ones():
    rows = np.exp(income_and_age() / [20_000, 12])
    np.testing.assert_allclose(scale(rows, "standard"), (rows - rows.mean(0)) / rows.std(0))
    low, high = np.quantile(scale(rows, "robust"), [0.25, 0.75], axis=0)
    np.testing.assert_allclose(high - low, 1, rtol=0.05)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("table", [income_and_age().round(), (5 * normal(300, 3)).round()])
@pytest.mark.parametrize(("factor", "offset"), [(1, 1e9), (1e-20, 0), (1e30, 0), (1e290, 0)])
def test_the_geometry_ignores_origin_and_common_unit(mode, table, factor, offset):
    plain, moved = scale(table, mode), scale(table * factor + offset, mode)
    np.testing.assert_allclose(moved / moved.std(), plain / plain.std(), atol=1e-6)
    assert 0.4 < moved.std() / plain.std() < 2.5


@pytest.mark.parametrize("mode", MODES)
def test_row_order_layout_and_precision_change_nothing(mode):
    rows = np.c_[income_and_age(), normal(500, 2)].astype(np.float32)
    other = np.asfortranarray(np.random.default_rng(1).permutation(rows), np.float64)
    first, second = fit(rows, scale=mode).scaling, fit(other, scale=mode).scaling
    np.testing.assert_array_equal([first.center, first.spread], [second.center, second.spread])


@pytest.mark.parametrize("mode", MODES)
def test_cosine_is_never_centred(mode):
    assert not fit(income_and_age(), scale=mode, metric="cosine").scaling.center.any()


def test_auto_keeps_directions_under_cosine():
    assert fit(income_and_age(), metric="cosine").scale == "none"


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize(
    "rows", [[[0, 0]], [[5, 1]] * 3, [[0, 1], [0, 2]], [[0, 7]] * 2000 + [[1e-9, 7]]]
)
def test_degenerate_tables_stay_finite_and_distinct(mode, metric, rows):
    rows = np.array(rows, float)
    scaled = scale(rows, mode, metric)
    assert np.isfinite(scaled).all()
    assert len(np.unique(scaled, axis=0)) == len(np.unique(rows, axis=0))
