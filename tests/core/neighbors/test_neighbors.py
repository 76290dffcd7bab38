import numpy as np
import pytest
from scipy.spatial.distance import cdist

from pcut.neighbors.search import in_metric, nearest, nearest_others
from tests.core import plain

# Two columns are searched by a tree, and more by matrix products in tiles of two sizes.
COLUMNS = [2, 20, 120]


def normal(n_rows, n_features, seed=0):
    return np.random.default_rng(seed).normal(size=(n_rows, n_features))


@pytest.mark.parametrize("n_features", COLUMNS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_finds_the_nearest_in_order(n_features, dtype):
    points = normal(2100, n_features).astype(dtype)
    queries = normal(270, n_features, seed=1).astype(dtype)
    indices, distances = nearest(queries, points, 15)
    every = cdist(queries, points)
    np.testing.assert_allclose(distances, np.sort(every)[:, :15], rtol=1e-5)
    np.testing.assert_allclose(distances, np.take_along_axis(every, indices, 1), rtol=1e-5)


@pytest.mark.parametrize("n_features", COLUMNS)
@pytest.mark.parametrize("offset", [1e2, 1e4, 1e9])
def test_tight_groups_far_from_the_origin_keep_their_neighbors(n_features, offset):
    points = normal(120, n_features) + offset * np.repeat([[-1], [1]], 60, axis=0)
    indices, _ = nearest_others(points, range(120), 8)
    np.testing.assert_array_equal(indices, cdist(points, points).argsort()[:, 1:9])


@pytest.mark.parametrize("n_features", COLUMNS)
def test_cosine_orders_by_angle(n_features):
    points = normal(100, n_features) * np.geomspace(1e-3, 1e3, 100)[:, None]
    indices, _ = nearest_others(in_metric(points, "cosine"), range(100), 8)
    np.testing.assert_array_equal(indices, cdist(points, points, "cosine").argsort()[:, 1:9])


def test_a_row_of_zeros_has_no_direction_and_no_nan():
    assert in_metric(np.array([[0.0, 0], [3, 4]]), "cosine").tolist() == [[0, 0], [0.6, 0.8]]


@pytest.mark.parametrize("n_features", COLUMNS)
def test_no_point_is_its_own_neighbor_even_among_equals(n_features):
    points = np.repeat(normal(3, n_features), 20, axis=0)
    indices, distances = nearest_others(points, range(10, 50), 5)
    assert (indices != np.arange(10, 50)[:, None]).all()
    np.testing.assert_array_equal(distances, np.zeros((40, 5)))


@pytest.mark.parametrize("n_features", COLUMNS)
def test_asking_for_too_many_gives_all(n_features):
    points = normal(7, n_features)
    np.testing.assert_allclose(
        nearest_others(points, range(7), 50)[1], plain.sorted_distances(points)
    )


def test_a_search_by_cells_keeps_a_tiny_group_and_nearly_all_other_neighbors():
    random = np.random.default_rng(0)
    groups = np.r_[np.zeros(6, int), random.integers(1, 9, 3000)]
    points = 3 * normal(9, 20)[groups] + normal(len(groups), 20, seed=1)
    indices, distances = nearest_others(points, range(len(points)), 5, compared=600)
    every = cdist(points, points)
    np.testing.assert_allclose(distances, np.take_along_axis(every, indices, 1), rtol=1e-5)
    is_exact = indices == every.argsort()[:, 1:6]
    assert is_exact[:6].all() and is_exact.mean() > 0.97


def test_a_search_by_cells_passes_over_points_but_fills_every_list():
    # Far points are cells of their own, and too few for a list.
    points = normal(3000, 60) * np.where(np.arange(3000) % 150, 1, 30)[:, None]
    indices, distances = nearest(points, points, 5, compared=150)
    assert (np.diff(distances) > 0).all() and np.isfinite(distances).all()
    assert (indices[:, 0] == np.arange(3000)).all()
    assert (distances > 1.001 * nearest(points, points, 5)[1]).any()


@pytest.mark.parametrize("copies", [1, 12, 50])
def test_ranks_count_every_row_even_when_equal_rows_are_one_node(copies):
    rows = normal(100, 3)
    rows = np.concatenate([rows, np.repeat(rows[:1], copies - 1, axis=0)])
    result = plain.sweep(rows, n_clusters=2, lambdas=[1], neighbors=[10], sigma_scales=[1])
    np.testing.assert_allclose(result.ranks(), plain.ranks(rows))
