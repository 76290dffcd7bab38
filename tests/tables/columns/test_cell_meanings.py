"""Gaps, lists, codes, limits and times, from a file to its labels and back."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score

from pcut import PCut
from pcut.pipeline import storage
from pcut_tables import TablePreparer
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission
from tests.tables import drawn
from tests.tables.reading import (
    csv_of,
    describe_clusters,
    describe_rows,
    finished,
    notices,
    predicted,
    read,
    roles,
)

pytestmark = pytest.mark.filterwarnings("ignore::pcut.PCutWarning")
N = 400
every_kind = pytest.mark.parametrize("kind", drawn.KINDS, ids=lambda kind: kind.__name__)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def points_of(table, **settings):
    """Those that the graphs hold, in their order, and each row's."""
    values = read_submission(table.to_csv(index=False).encode(), settings, ReadLimits()).values
    return storage.SAMPLE_POINTS.read(values), storage.PLACES.read(values)


@every_kind
def test_the_groups_are_found_described_and_predicted(kind, random):
    table, truth = kind(random, N)
    values, result = finished(table.to_csv(index=False))
    labels = result.labels(result.select())
    # Its large group is very skewed, and a third of such tables have that divided further.
    found = labels == labels[1] if kind is drawn.ends_at_360 else labels
    assert adjusted_rand_score(truth, found) > 0.9
    assert all(one["typical_rows"] for one in describe_clusters(values, result.select()))
    again = predicted(values, result, table.iloc[:60, ::-1].to_csv(index=False))
    assert np.mean(again == labels[:60]) > 0.95


@every_kind
def test_no_order_of_rows_or_columns_changes_a_point(kind, random):
    table, rows = kind(random, N)[0], random.permutation(N)
    points, places = points_of(table)
    shuffled = points_of(table.iloc[rows, random.permutation(table.shape[1])])
    np.testing.assert_array_equal(shuffled[0], points)
    np.testing.assert_array_equal(shuffled[1], places[rows])


@every_kind
def test_rows_of_weight_zero_change_no_point(kind, random):
    table = kind(np.random.default_rng(0), N)[0].assign(w=1)
    idle = table[:30].assign(w=0)
    for name in idle.columns[:-1:2]:
        is_number = pd.api.types.is_numeric_dtype(idle[name])
        idle[name] = idle[name] * 50 - 7.5 if is_number else idle[name].iloc[0]
    both = pd.concat([idle, table])
    np.testing.assert_array_equal(*(points_of(one, weight_column="w")[0] for one in (table, both)))


def test_a_category_that_only_rows_of_weight_zero_have_is_none():
    table = csv_of(x=range(0, 120, 3), kind=["a", "b"] * 19 + ["c"] * 2, w=[1] * 38 + [0] * 2)
    assert sorted(read(table, weight_column="w").encoding.features[1].categories) == ["a", "b"]


def test_wide_counts_get_the_same_distances_dense_or_sparse(random):
    flags = drawn.wide_flags(random, N)[0].drop(columns="age").to_numpy()
    fits = (PCut(2).fit(form(flags)) for form in (np.array, sparse.csr_array))
    dense, other = (pdist(one._result.points()) for one in fits)
    np.testing.assert_allclose(dense / dense.mean(), other / other.mean(), atol=1e-3)


@pytest.mark.parametrize("width", [100, 101])
def test_counts_mean_one_thing_at_any_width(width, random):
    counts = random.poisson(random.gamma(0.3, 3, width) * random.gamma(2, 1, (80, 1)) + 0.1)
    counts = np.maximum(counts, np.arange(80)[:, None] % 20 == np.arange(width) % 20)
    totals = counts.sum(axis=1, keepdims=True)
    rarity = 1 + np.log(81 / (1 + np.count_nonzero(counts, axis=0)))
    expected = np.log1p(counts * np.median(totals) / totals) * rarity
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    fitted = PCut(2, transform="counts").fit(sparse.csr_array(counts))
    found, expected = (pdist(one) for one in (fitted._result.points(), expected))
    np.testing.assert_allclose(found / found.mean(), expected / expected.mean(), atol=1e-3)


def test_a_list_comes_back_as_a_list(random):
    table = drawn.lists(random, N)[0]
    row = describe_rows(finished(table.to_csv(index=False))[0], np.array([3]))[0]["values"]
    assert set(row["media"].split("|")) == set(table["media"][3].split("|"))


def test_places_and_bands_are_no_lists_or_limits(random):
    places = [f"Town {at % 12}, Land {at % 4}" for at in range(N)]
    bands = random.choice(["<18", "18-40", "41-65", ">65"], N)
    table = pd.DataFrame({"place": places, "age": bands, "x": random.normal(size=N)})
    features = read(table.to_csv(index=False)).encoding.features
    assert [(one.has_indicators, one.width) for one in features[:2]] == [(True, 12), (True, 4)]


def test_a_value_beyond_a_limit_is_that_limit():
    found = read(csv_of(lead=["<0.5", "≥200", "<LOD", *np.arange(1, 20) / 2], x=range(0, 66, 3)))
    assert found.matrix[:3, 0].tolist() == [0.5, 200, 0]
    assert list(notices(found)) == ["values_at_limit"]


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%dT%H:%M:%S%z", "%Y/%m/%d %H:%M:%S%z", "%d.%m.%Y %H:%M%z", "%m/%d/%y %I:%M %p%z"],
)
def test_times_are_read_as_pandas_reads_them(form):
    times = pd.date_range("1999-12-25", periods=50, freq="611min", tz="Asia/Kolkata")
    found = read(csv_of(x=range(50), seen=times.strftime(form)), columns="seen").matrix[:, 0]
    np.testing.assert_allclose(found, [time.timestamp() / 86_400 for time in times], atol=1e-6)


def test_a_date_that_only_says_when_a_row_came_is_left_out(random):
    table, truth = drawn.gatherings(random, N)
    table["seen"] = random.permutation(table["seen"])
    table["joined"] = pd.Timestamp("2020") + pd.to_timedelta(7 * (truth + random.random(N)), "D")
    found = roles(read(table.to_csv(index=False)))
    assert found["seen"] == found["joined"] == "date"


def test_every_coordinate_has_a_name(random):
    for kind, last in ((drawn.not_applicable, "no loan"), (drawn.many_words, "component 2")):
        table = kind(random, 1000)[0]
        assert (
            TablePreparer().set_output(transform="pandas").fit_transform(table).columns[-1] == last
        )


def test_sparse_rows_of_weight_zero_change_no_point(random):
    counts = random.poisson(0.1 * random.gamma(2, 1, (150, 1)), (150, 130)).astype(float)
    both = np.r_[counts, random.normal(0, 50, (20, 130))]
    alone = PCut(2).fit(sparse.csr_array(counts), sample_weight=np.ones(150))
    beside = PCut(2).fit(sparse.csr_array(both), sample_weight=np.arange(170) < 150)
    np.testing.assert_array_equal(beside._result.points()[:150], alone._result.points())
