"""What `auto` promises with default settings."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_digits

from pcut.errors import NoFeasiblePartition
from pcut.graph.edges import Neighborhood
from pcut.neighbors.search import nearest_others
from pcut.nodes.baseline import CHANCE, Baseline
from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.sweep.thresholds import threshold_partitions
from tests.core.blobs import blobs, cluster, run
from tests.core.plain import first_of_each, mismatch


def baseline_of(rows):
    indices, distances = nearest_others(rows, range(len(rows)), 40)
    return Baseline(Neighborhood(indices, distances, np.ones(len(rows), int), 15, lambda: rows))


def plain_score(weights, labels):
    terms = [
        (weights[inside][:, ~inside].sum() / weights[inside].sum() + CHANCE) / inside.mean()
        for inside in (labels == label for label in np.unique(labels))
    ]
    return np.prod(terms) ** (1 / len(terms))


def test_the_score_is_its_formula():
    rows, truth = blobs([120, 60, 30], apart=2.5)
    baseline = baseline_of(rows)
    expected = plain_score(baseline.adjacency.toarray(), truth)
    assert baseline.measure(truth, 3)["cut"] == pytest.approx(expected)


def test_thresholds_include_the_best_of_all():
    rows, _ = blobs([120, 40], apart=3)
    adjacency = baseline_of(rows).adjacency
    weights = adjacency.toarray()
    every = [plain_score(weights, rows[:, 0] > at) for at in np.sort(rows[:, 0])[7:-8]]
    found = threshold_partitions(adjacency, rows[:, 0], np.ones(len(rows), int), 8)
    assert min(plain_score(weights, labels) for labels in found) <= min(every) * (1 + 1e-9)


def test_the_default_sweep_is_small():
    assert make_plan(blobs([500, 100])[0], Options(n_clusters=2)).cost.n_graphs < 20


@pytest.mark.parametrize("n_features", [1, 2, 5, 30])
@pytest.mark.parametrize("sizes", [[990, 10], [2970, 30], [1400, 580, 20]])
def test_a_separated_cluster_of_one_percent_is_found(sizes, n_features):
    rows, truth = blobs(sizes, n_features)
    assert mismatch(truth, cluster(rows, n_clusters=len(sizes))) == 0


@pytest.mark.parametrize("n_features", [1, 2, 10])
@pytest.mark.parametrize("spread", [0.1, 60])
def test_a_handful_of_outliers_is_no_cluster(n_features, spread):
    rows, truth = blobs([600, 150], n_features, apart=5)
    outliers = 80 + spread * np.random.default_rng(1).normal(size=(5, n_features))
    labels = cluster(np.vstack([rows, outliers]), n_clusters=2)
    assert mismatch(truth, labels[:-5]) < 0.03


@pytest.mark.parametrize("n_clusters", [1, 2, 7, 25, 60])
def test_there_are_always_k_clusters(n_clusters):
    labels = cluster(blobs([60], 3)[0], n_clusters=n_clusters)
    assert len(np.unique(labels)) == n_clusters


def test_a_set_fraction_is_a_hard_bound():
    rows, _ = blobs([450, 50])
    assert np.bincount(cluster(rows, n_clusters=2, min_cluster_fraction=0.45)).min() >= 225
    result = run(blobs([400, 50, 50])[0], n_clusters=3, min_cluster_fraction=0.333)
    with pytest.raises(NoFeasiblePartition) as error:
        result.select()
    assert min(result.select(error.value.largest).cluster_sizes) >= error.value.largest * 500


@pytest.mark.parametrize("n_features", [1, 2, 3, 20])
@pytest.mark.parametrize("sizes", [[80], [1000], [60, 20], [500, 120, 45]])
def test_k_is_chosen(sizes, n_features):
    result = run(blobs(sizes, n_features)[0])
    assert result.select().cluster_sizes == sizes
    scores = [count["score"] for count in result.cluster_counts]
    assert len(scores) > 1 or sizes == [80]
    assert scores == sorted(scores, reverse=True)


def test_long_clusters_are_not_halved():
    rows = np.loadtxt(Path(__file__).parents[3] / "examples/moons.csv", delimiter=",", skiprows=1)
    assert run(rows).select().cluster_sizes == pytest.approx([450, 450, 100], abs=3)


def test_outliers_do_not_raise_k():
    rows, _ = blobs([500, 120], 4)
    outliers = 100 * np.random.default_rng(0).normal(size=(4, 4))
    assert len(run(np.vstack([rows, outliers])).select().cluster_sizes) == 2


def digits():
    rows, truth = load_digits(return_X_y=True)
    return rows[truth > 5], truth[truth > 5] - 6


def test_one_label_a_class_is_enough():
    rows, truth = digits()
    assert np.mean(cluster(rows, first_of_each(truth, 1)) != truth) < 0.1


def test_doubted_rows_are_wrong_more_often():
    rows, truth = blobs([800, 200], 4, apart=4)
    result = run(rows, n_clusters=2)
    wrong = result.labels(result.select()) != truth
    order = np.argsort(result.confidence(result.select()))
    assert wrong[order[:100]].mean() > 10 * wrong[order[100:]].mean()


@pytest.mark.parametrize("method", ["sc", "auto", "grf", "gtam"])
def test_rows_outside_the_sample_follow_it(method):
    rows, truth = blobs([4000, 900, 100], 8)
    known = None if method == "sc" else first_of_each(truth, 1)
    plan = make_plan(rows, Options(n_clusters=3, method=method, sample_size=1000), known)
    assert "sampled" in [notice.code for notice in plan.notices]
    result = run(rows, known, n_clusters=3, method=method, sample_size=1000)
    assert result.labels(result.select()).tolist() == truth.tolist()
    assert result.select().cluster_sizes == [4000, 900, 100]
    np.testing.assert_allclose(result.rows(), rows, atol=1e-9)
    assert abs(result.ranks().mean() - 0.5) < 0.05


def test_following_a_sample_does_not_eat_into_the_small_cluster(monkeypatch):
    rows, truth = blobs([9000, 1000], 16, apart=4.5)
    settings = {"n_clusters": 2, "sample_size": 2500, "scale": "none"}
    error = mismatch(truth, cluster(rows, **settings))
    monkeypatch.setattr("pcut.nodes.voting.SHARE_POWER", 0)
    assert error < 0.9 * mismatch(truth, cluster(rows, **settings))


def test_new_rows_are_labelled_and_far_ones_flagged():
    rows, _ = blobs([400, 40], 3)
    new, truth = blobs([50, 50], 3, seed=1)
    result = run(rows, n_clusters=2)
    prediction = result.predict(np.vstack([new, [[0, 0, 99]]]), result.select())
    assert prediction.labels[:-1].tolist() == truth.tolist()
    assert np.flatnonzero(prediction.far).tolist() == [100]
    assert [notice.code for notice in prediction.notices] == ["far_rows"]


def test_with_k_given_a_rare_island_is_kept_though_a_large_group_has_clumps():
    random, sizes = np.random.default_rng(0), [200, 100, 150, 12]
    centers = 2 * random.normal(size=(4, 60))
    centers[1] = centers[0] + 0.55 * random.normal(size=60)
    rows = np.repeat(centers, sizes, axis=0) + random.normal(size=(sum(sizes), 60))
    assert run(rows, n_clusters=3, scale="none").select().cluster_sizes == [300, 150, 12]
