"""What comes back when K is left out."""

import numpy as np
import pytest
from sklearn.datasets import load_digits, make_circles
from sklearn.metrics import adjusted_rand_score

from tests.core.blobs import blobs, cluster, run


def codes(result):
    return [notice.code for notice in result.notices]


def scattered_groups(sizes, n_features, spread, seed=0):
    random = np.random.default_rng(seed)
    truth = np.repeat(np.arange(len(sizes)), sizes)
    centers = spread * random.normal(size=(len(sizes), n_features))
    return centers[truth] + random.normal(size=(len(truth), n_features)), truth


CLOUDS = {
    "gaussian": lambda random, n: random.normal(size=(n, 5)),
    "square": lambda random, n: random.random((n, 2)),
    "long": lambda random, n: random.normal(size=(n, 12)) * np.r_[8, np.ones(11)],
    "heavy": lambda random, n: random.normal(size=(n, 8)) / np.sqrt(random.chisquare(3, (n, 1))),
}


@pytest.mark.parametrize("cloud", CLOUDS)
@pytest.mark.parametrize("n_rows", [200, 2000])
def test_one_cloud_is_one_cluster_and_the_job_says_so(cloud, n_rows):
    result = run(CLOUDS[cloud](np.random.default_rng(n_rows), n_rows), scale="none")
    assert result.select().cluster_sizes == [n_rows]
    assert "no_clear_groups" in codes(result)
    assert len(result.level(2).cluster_sizes) == 2


@pytest.mark.parametrize("spread", [5, 1000])
def test_three_hundred_clean_groups_are_found_however_tight(spread):
    rows, truth = scattered_groups(np.arange(300) % 8 + 8, 24, spread)
    assert adjusted_rand_score(truth, cluster(rows)) > 0.99


def test_clean_groups_of_a_few_rows_are_found_beside_large_ones():
    n_found = 0
    for seed in range(5):
        rows, truth = scattered_groups([100, 100, 100, 4, 5, 6, 7, 8], 32, 4, seed)
        labels = cluster(rows)
        n_found += sum(
            ((labels == labels[truth == at][0]) == (truth == at)).all() for at in range(3, 8)
        )
    assert n_found >= 2 / 3 * 25


@pytest.mark.parametrize("n_features", [2, 4, 8])
def test_scattered_outliers_are_seldom_clusters(n_features):
    def is_right(seed):
        rows, _ = blobs([600, 200], n_features, seed=seed)
        outliers = np.random.default_rng(seed).uniform(-40, 40, (40, n_features))
        return cluster(np.vstack([rows, outliers])).max() == 1

    assert sum(map(is_right, range(10))) >= 8


def test_a_rerun_on_most_of_the_rows_gives_the_same_groups():
    rows, _ = load_digits(return_X_y=True)
    kept = np.random.default_rng(0).random(len(rows)) < 0.95
    assert adjusted_rand_score(cluster(rows)[kept], cluster(rows[kept], seed=1)) > 0.8


def test_rings_are_not_cut_where_a_line_shows_a_valley():
    rows, truth = make_circles(1500, noise=0.04, factor=0.5, random_state=0)
    assert adjusted_rand_score(truth, cluster(rows)) == 1


def test_digits_that_touch_are_told_apart():
    rows, truth = load_digits(return_X_y=True)
    assert adjusted_rand_score(truth, cluster(rows)) > 0.75


@pytest.mark.parametrize("n_clusters", [None, 3])
def test_repeated_measures_are_clustered_as_items(n_clusters):
    items, truth = blobs([70, 45, 20], 6)
    rows = np.repeat(items, 10, axis=0) + 0.004 * np.random.default_rng(0).normal(size=(1350, 6))
    result = run(rows, n_clusters=n_clusters)
    assert adjusted_rand_score(np.repeat(truth, 10), result.labels(result.select())) == 1
    assert "near_copies" in codes(result)


@pytest.mark.parametrize("n_far", [0, 15])
def test_rows_are_no_group_for_the_amounts_they_lack_but_are_for_a_far_one(n_far):
    random = np.random.default_rng(7)
    truth = np.repeat(range(4), [600, 300, 150, n_far])
    chances = np.where(np.arange(15) // 5 == truth[:, None] % 3, 0.7, 0.02)
    rows = (random.random(chances.shape) < chances) * random.lognormal(3, 0.8, chances.shape)
    rows[truth == 3, 7] = random.normal(5000, 100, n_far)
    result = run(rows)
    labels = result.labels(result.select())
    assert adjusted_rand_score(truth, labels) > 0.9
    if n_far:
        own = labels == np.bincount(labels[truth == 3]).argmax()
        assert np.count_nonzero(own != (truth == 3)) <= 1


def test_a_few_rows_that_recur_stay_in_their_groups():
    rows, truth = blobs([500, 200], 10)
    again = np.repeat([3, 80, 600], 30)
    jitter = 1e-3 * np.random.default_rng(0).normal(size=(90, 10))
    labels = cluster(np.vstack([rows, rows[again] + jitter]))
    assert adjusted_rand_score(np.r_[truth, truth[again]], labels) == 1


def test_a_set_fraction_joins_only_the_groups_below_it():
    result = run(blobs([500, 300, 20], 4)[0], min_cluster_fraction=0.1)
    assert result.select().cluster_sizes == [520, 300]
    assert "coarser_level" in codes(result)


def test_a_near_tie_is_said_where_two_groups_begin_to_part():
    def is_tie(apart):
        rows = np.vstack([blobs([400, 400], 4, apart)[0], blobs([300], 4, seed=1)[0] + 6])
        return "near_tie" in codes(run(rows, scale="none"))

    assert any(map(is_tie, np.arange(3.6, 2.5, -0.05)))
    assert not is_tie(12)
    assert not is_tie(0)


def test_many_clusters_with_k_given_come_from_the_tree():
    rows, truth = scattered_groups([20] * 60, 10, 6)
    result = run(rows, n_clusters=60)
    assert not any("graph" in candidate.parameters for candidate in result.candidates)
    assert adjusted_rand_score(truth, result.labels(result.select())) == 1


@pytest.mark.parametrize("width", [0.1, 1])
def test_a_group_that_the_sample_misses_is_found(width):
    rows, truth = blobs([24_000, 6000, 25], 10, apart=12)
    rows[truth == 2] += (width - 1) * (rows[truth == 2] - rows[truth == 2].mean(axis=0))
    assert adjusted_rand_score(truth, labels := cluster(rows, sample_size=1000)) > 0.999
    assert np.bincount(labels).tolist()[2:] == [25]


def test_a_loose_group_keeps_the_rows_whose_neighbors_are_a_dense_ones():
    rows, truth = blobs([3000, 40], 100, apart=0)
    rows[truth == 1] = 3 * rows[truth == 1] + 2.9
    assert adjusted_rand_score(truth, cluster(rows, scale="none")) == 1


@pytest.mark.parametrize("cloud", CLOUDS)
def test_favouring_remote_rows_invents_no_group(cloud):
    rows = CLOUDS[cloud](np.random.default_rng(0), 30_000)
    assert cluster(rows, sample_size=1500, scale="none").max() == 0
