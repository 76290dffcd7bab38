import numpy as np
import pytest
from scipy.spatial.distance import pdist

from pcut.linalg.projection import revealing_axes
from pcut.result.layout import frame_of, thin


def separation(points, labels, cluster):
    """The gap between a cluster and the rest, in the rest's deviations along that gap."""
    inside, outside = points[labels == cluster], points[labels != cluster]
    gap = inside.mean(axis=0) - outside.mean(axis=0)
    return gap @ gap / (outside @ gap).std()


def rare_cluster_behind_wide_columns(n_features, seed):
    random = np.random.default_rng(seed)
    labels = np.repeat([0, 1], [1980, 20])
    points = random.normal(size=(2000, n_features))
    points[:, :2] *= 8
    points[labels == 1, -1] += 9
    return points @ np.linalg.qr(random.normal(size=(n_features, n_features)))[0], labels


@pytest.mark.parametrize("n_features", [3, 16, 120])
def test_a_rare_cluster_shows_where_principal_components_hide_it(n_features):
    points, labels = rare_cluster_behind_wide_columns(n_features, seed=n_features)
    principal = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][:2]
    axes = revealing_axes(points, [labels])
    assert separation(points @ principal.T, labels, 1) < 1
    assert (points[labels == 1] @ axes[0]).mean() ** 2 > 36 * (points[:1980] @ axes[0]).var()
    np.testing.assert_allclose(axes @ axes.T, np.eye(2), atol=1e-9)


@pytest.mark.parametrize("shape", [(300, 400), (60, 3000), (1000, 100)])
def test_no_separation_is_invented_for_labels_that_mean_nothing(shape):
    points = np.random.default_rng(0).normal(size=shape)
    labels = (np.arange(len(points)) < 15).astype(int)
    assert separation(points @ revealing_axes(points, [labels]).T, labels, 1) < 1.2


@pytest.mark.parametrize("seed", range(3))
def test_no_cluster_hides_behind_another_when_a_plane_can_show_them_all(seed):
    random = np.random.default_rng(seed)
    labels = np.repeat(np.arange(4), [1500, 300, 100, 20])
    centers = np.array([[0, 0, 0], [25, 0, 0], [0, 0, 9], [0, 25, 0]]) @ np.eye(3, 8)
    points = centers[labels] + random.normal(size=(len(labels), 8))
    assert pdist(centers @ revealing_axes(points, [labels]).T).min() > 7


def test_a_wild_row_takes_no_direction():
    points = np.random.default_rng(0).normal(size=(600, 5))
    labels = np.repeat([0, 1, 2], 200)
    points[labels == 1, 0] += 10
    points[labels == 2, 1] += 10
    points[7, 4] = 1e9
    assert np.square(revealing_axes(points, [labels])[:, :2]).sum() > 1.95


def test_a_plateaus_cluster_gets_the_direction_that_is_left():
    points = np.random.default_rng(0).normal(size=(1000, 6)) * [1, 1, 2, 1, 1, 1]
    chosen, other = np.zeros((2, 1000), int)
    chosen[:100], other[-30:] = 1, 1
    points[:100, 0] += 10
    points[-30:, 1] += 8
    assert np.square(revealing_axes(points, [chosen, other])[:, :2]).sum() > 1.9


@pytest.mark.parametrize(
    ("points", "labels"),
    [
        (np.eye(2, 3000), [0, 1]),
        (np.ones((4, 3)), [0, 0, 0, 0]),
        (np.outer(np.arange(6), [1, 2, 3]), [0, 0, 0, 5, 5, 5]),
        (np.repeat(np.eye(3), 10, axis=0) * 1e-20, np.repeat([0, 1, 2], 10)),
    ],
)
def test_degenerate_tables_still_get_two_directions(points, labels):
    axes = revealing_axes(points.astype(float), [np.array(labels)])
    np.testing.assert_allclose(axes @ axes.T, np.eye(2), atol=1e-9)


def test_thinning_keeps_the_small_clusters_of_every_partition():
    chosen = np.repeat([0, 1, 2], [80_000, 19_960, 40])
    other = (np.arange(100_000) < 100).astype(int)
    rows = thin([chosen, other], 2000)
    assert len(set(rows)) == 2000
    assert (np.sum(chosen[rows] == 2), other[rows].sum()) == (40, 100)
    assert 3 < np.sum(chosen[rows] == 0) / np.sum(chosen[rows] == 1) < 5


def test_thinning_holds_its_limit_with_more_clusters_than_room():
    assert len(thin([np.arange(500)], 7)) == 7


@pytest.mark.parametrize("wild", [0, 1004])
def test_the_frame_holds_a_distant_cluster_but_not_a_wild_value(wild):
    positions = np.random.default_rng(0).normal(size=(1005, 2))
    labels = np.repeat([0, 1], [1000, 5])
    positions[labels == 1, 0] += 500
    positions[wild, 1] = 1e6
    low, high = frame_of(positions, labels).T
    assert np.flatnonzero(((positions < low) | (positions > high)).any(axis=1)).tolist() == [wild]


@pytest.mark.parametrize("value", [0, -3, 1e30, 1e-20])
def test_the_frame_of_one_place_has_a_width(value):
    low, high = frame_of(np.full((3, 2), float(value)), np.zeros(3, int)).T
    assert (low < value).all() and (value < high).all()
