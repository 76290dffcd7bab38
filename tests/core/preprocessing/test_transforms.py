"""What `transform` does, on generated tables of each kind that calls for it."""

import numpy as np
import pytest
from sklearn.datasets import load_digits
from sklearn.metrics.pairwise import euclidean_distances, haversine_distances

from pcut.errors import InputError
from pcut.preprocessing.preparation import Preparation
from tests.core.preprocessing.prepared import fit, n_pieces, notices, purity

TRUTH = np.repeat([0, 1, 2], [500, 250, 80])
N = len(TRUTH)


def skewed(random):
    middles = np.log([[200, 2, 50], [40, 8, 600], [8, 50, 8000]])
    return np.exp(middles[TRUTH] + random.normal(0, 0.45, (N, 3))).round() + 1


def many_zeros(random):
    buys = random.random((N, 12)) < np.where(np.arange(12) // 4 == TRUTH[:, None], 0.85, 0.02)
    return buys * np.exp(random.normal(4, 1, (N, 12)))


def markers(random):
    """Two dim markers tell the groups apart, beside bright ones that do not."""
    levels = np.array([[0, 0, 4e4, 9e3], [2e3, 0, 4e4, 9e3], [0, 2e3, 4e4, 9e3]])[TRUTH]
    return levels * np.exp(random.normal(0, 0.7, (N, 4))) + random.normal(0, 60, (N, 4))


def word_counts(random):
    topics = random.dirichlet(np.full(200, 0.3), 3)
    lengths = np.exp(random.uniform(3, 6.5, N)).astype(int)
    return random.multinomial(lengths, topics[TRUTH]).astype(float)


def coded(random, code=-999):
    rows = 20 + 6 * np.tile(np.eye(3), 2)[TRUTH] + random.normal(size=(N, 6))
    return np.where(random.random(rows.shape) < 0.03, code, rows)


def empty_texts(random):
    rows = np.sqrt(random.multinomial(14, random.dirichlet(np.full(300, 0.1), 3)[TRUTH]) / 14)
    rows[:10] = 0
    return rows


def pacific(random):
    places = np.array([[-17, 180], [-20, 165], [-14, 188]])[TRUTH] + random.normal(0, 0.6, (N, 2))
    return np.c_[places[:, 0], (places[:, 1] + 180) % 360 - 180]


KINDS = {
    skewed: "tails_compressed",
    many_zeros: "tails_compressed",
    markers: "tails_compressed",
    word_counts: "counts_as_shares",
    coded: "missing_code_filled",
    empty_texts: "zero_rows",
    pacific: "circle_closed",
}


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_recognised_and_its_groups_come_apart(kind, random):
    rows = kind(random)
    preparation = fit(rows)
    assert KINDS[kind] in notices(preparation)
    assert purity(preparation.apply(rows), TRUTH) > 0.9
    assert not fit(rows, scale="none").steps
    assert not fit(rows, preset="paper").steps


@pytest.mark.parametrize("kind", KINDS)
def test_a_row_gets_its_point_in_any_order_and_from_the_stored_form(kind, random):
    rows, order = kind(random), random.permutation(N)
    points = fit(rows).apply(rows)
    stored = fit(rows[order]).stored(rows[order])
    again = Preparation.of(stored)
    np.testing.assert_array_equal(again.apply(rows[:50]), points[:50])
    kept, sent = again.kept_rows(stored, np.arange(N)), rows[order]
    np.testing.assert_allclose(kept[sent != -999], sent[sent != -999], atol=1e-9)


@pytest.mark.parametrize("code", [-999, 999, 9999, -99.9, -1])
def test_customary_codes_are_filled_in_from_similar_rows(code, random):
    rows = coded(random, code)
    rows[:, 0] += 100 * (rows[:, 0] != code)
    preparation = fit(rows)
    assert (0, code) in preparation.codes()
    assert np.abs(preparation.apply(rows)[:, 0]).max() < 5


def intensities(random, n_columns):
    """Logarithms near 25, in which the first 20 of 90 rows differ."""
    truth = np.arange(90) < 20
    levels = random.normal(25, 2, n_columns) + np.outer(truth, random.choice([-2, 2], n_columns))
    return random.normal(levels, 0.6), truth


@pytest.mark.parametrize("n_columns", [8, 300])
@pytest.mark.parametrize("unit", [np.positive, np.exp2])
def test_scattered_zeros_among_intensities_are_missing(unit, n_columns, random):
    rows, truth = intensities(random, n_columns)
    rows = unit(rows) * (random.random(rows.shape) > random.uniform(0.02, 0.25, (90, 1)))
    rows[0, 0], rows[1:, 1] = -999, np.maximum(rows[1:, 1], rows[:, 1].mean())
    stored = Preparation.of(fit(rows).stored(rows))
    assert set(stored.codes()) >= {(0, -999), *((at, 0) for at in range(1, n_columns))}
    assert purity(stored.apply(rows), truth) > 0.8


def test_zeros_that_mark_a_group_stay(random):
    rows = random.normal(25, 0.6, (90, 200)) * (random.random((90, 200)) > 0.05)
    rows[:20, :30] = 0
    preparation = fit(rows)
    assert {column for column, _ in preparation.codes()} == set(range(30, 200))
    assert purity(preparation.apply(rows), np.arange(90) < 20) > 0.9


def test_the_zeros_of_counts_amounts_and_flags_are_values(random):
    counts = random.poisson(random.lognormal(1, 2, 2000), (12, 2000))
    amounts = random.lognormal(4, 1, (300, 20)) * (random.random((300, 20)) > 0.3)
    for rows in (counts, amounts, 100 * random.integers(0, 2, (300, 20))):
        assert not fit(rows.astype(float)).codes()


@pytest.mark.parametrize("code", [-500, 0])
def test_an_unusual_code_is_known_if_many_columns_have_it_and_else_pointed_out(code, random):
    rows = coded(random, code - 50) + 50
    assert set(fit(rows).codes()) == {(column, code) for column in range(rows.shape[1])}
    preparation = fit(rows[:, :2])
    assert not preparation.steps
    assert "missing_values" in notices(preparation)["possible_missing_code"]


@pytest.mark.parametrize("place", [-999, 12, 999, 1e6])
@pytest.mark.parametrize("n_rows", [1000, 60_000])
def test_a_rare_far_group_is_neither_a_code_nor_a_tail(place, n_rows, random):
    rows = random.normal(size=(n_rows, 5))
    rows[:20, 0] += place
    assert not fit(rows).steps


def test_a_rare_far_group_survives_in_a_compressed_column(random):
    rows = np.exp(random.normal(3, 1, (1000, 4)))
    rows[:20, 0] = random.normal(50_000, 2000, 20)
    preparation = fit(rows)
    assert "tails_compressed" in notices(preparation)
    assert purity(preparation.apply(rows), np.arange(1000) < 20) > 0.99


def test_pixels_and_ratings_are_not_counts(random):
    dimmed = (load_digits().data * random.uniform(2, 15, (1797, 1))).round()
    ratings = np.clip(random.integers(1, 6, (500, 1)) + random.integers(-1, 2, (500, 20)), 1, 5)
    for rows in (dimmed, ratings.astype(float)):
        assert not {"counts_as_shares", "tails_compressed"} & set(notices(fit(rows)))


@pytest.mark.parametrize("settings", [{}, {"metric": "cosine"}])
def test_empty_rows_are_nobodys_neighbors(settings, random):
    rows = empty_texts(random)
    distances = euclidean_distances(fit(rows, **settings).apply(rows))[10:]
    np.testing.assert_allclose(distances[:, 0], distances.max())


def test_a_group_on_the_date_line_stays_whole(random):
    rows = pacific(random)
    for preparation in (fit(rows), fit(rows, names=["Lat", "Lon"])):
        assert n_pieces(preparation.apply(rows)) == 3


def test_haversine_orders_pairs_as_great_circles_do(random):
    places = random.uniform([-90, -180], [90, 180], (40, 2))
    circles = np.argsort(haversine_distances(np.radians(places)))
    for rows, names in ((places, None), (places[:, ::-1], ["longitude", "latitude"])):
        points = fit(rows, names=names, metric="haversine").apply(rows)
        np.testing.assert_array_equal(np.argsort(euclidean_distances(points)), circles)


@pytest.mark.parametrize(
    ("settings", "formula"),
    [
        ({"transform": "log"}, lambda rows: np.log(rows + [1, 0])),  # noqa: RUF005
        ({"transform": "arcsinh", "cofactor": 5}, lambda rows: np.arcsinh(rows / 5)),
        ({"cofactor": 150}, lambda rows: np.arcsinh(rows / 150)),
        ({"transform": "none"}, lambda rows: rows),
    ],
)
def test_a_transform_that_is_asked_for_is_the_documented_one(settings, formula, random):
    rows = np.exp(random.normal(3, 2, (200, 2)))
    rows[0, 0] = 0
    expected = formula(rows)
    points = fit(rows, scale="standard", **settings).apply(rows)
    np.testing.assert_allclose(points, (expected - expected.mean(0)) / expected.std(0), atol=1e-9)


@pytest.mark.parametrize(
    ("settings", "width", "words"),
    [
        ({"transform": "log"}, 2, "negative values, but there are some in 'x0'"),
        ({"transform": "counts"}, 2, "negative values"),
        ({"metric": "haversine"}, 3, "needs two features"),
        ({"metric": "haversine"}, 2, "from -90 to 90"),
    ],
)
def test_values_that_do_not_suit_a_setting_are_refused(settings, width, words, random):
    with pytest.raises(InputError, match=words):
        fit(random.normal(0, 100, (50, width)), **settings)
