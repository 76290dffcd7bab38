"""The ensemble, the judge and the evidence."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from pcut import PCut
from pcut.discover.ensemble import rand_indices
from pcut.discover.method import find_groups
from pcut.linalg.mixture import Mixture
from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.pipeline.problem import Problem
from pcut.pipeline.schedule import next_stages
from pcut.pipeline.tasks import run_task
from pcut.run import run_plan
from tests.core.blobs import blobs, cluster, run


def verdicts(result):
    return [one.verdict for one in result.evidence(result.select())]


def test_the_rand_index_is_scikit_learns():
    random = np.random.default_rng(0)
    truth = random.integers(0, 4, 1500)
    others = [np.where(random.random(1500) < share, truth, 4) for share in (0.2, 0.6, 0.9)]
    expected = [adjusted_rand_score(truth, other) for other in others]
    assert rand_indices([truth], others, np.ones(1500))[0] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("covariance", ["tied", "full"])
def test_a_mixture_is_scikit_learns(covariance):
    rows, truth = blobs([900, 500, 300], 3, apart=5)
    rows = rows @ np.array([[1, 0.8, 0], [0, 0.6, 0.5], [0, 0, 2]])
    start = np.where(np.arange(len(rows)) % 5 == 0, 0, truth)
    means = [rows[truth == label].mean(axis=0) for label in range(3)]
    theirs = GaussianMixture(3, covariance_type=covariance, means_init=means, random_state=0)
    ours = Mixture(rows, np.ones(len(rows)), covariance).labels(start)
    assert np.mean(ours == theirs.fit_predict(rows)) > 0.98


def test_a_job_is_the_method_in_batches():
    plan = make_plan(blobs([400, 150, 30], 5, apart=5)[0], Options())
    values = dict(plan.values)
    for index in range(len(next_stages(values)[0].units)):
        values |= run_task(values, "prepare", index, lambda done: None)
    problem, result = Problem(values), run_plan(plan)
    labels = problem.by_row(find_groups(problem.dataset).labels, [])
    assert labels.max() == 2
    assert adjusted_rand_score(labels, result.labels(result.select())) == 1


@pytest.mark.parametrize("n_clusters", [None, 3])
def test_classes_that_overlap_in_many_noisy_columns_are_found(n_clusters):
    rows, truth = blobs([500, 400, 300], 60, apart=4.5)
    assert adjusted_rand_score(truth, cluster(rows, n_clusters=n_clusters, scale="none")) > 0.8


@pytest.mark.parametrize("n_features", [4, 6, 12])
def test_a_cloud_is_not_sliced_because_a_rare_group_lies_beside_it(n_features):
    assert run(blobs([2000, 12], n_features)[0]).select().cluster_sizes == [2000, 12]


@pytest.mark.parametrize("n_features", [2, 4, 8])
def test_thirty_rows_in_three_clear_groups_give_three(n_features):
    for seed in range(3):
        rows, truth = blobs([10, 10, 10], n_features, seed=seed)
        assert adjusted_rand_score(truth, cluster(rows)) == 1


def test_three_spirals_and_two_linked_rings():
    random = np.random.default_rng(0)
    along, arms = np.tile(np.linspace(0.3, 1, 110), 3), np.repeat(range(3), 110)
    angles = 7 * along + arms * 2 * np.pi / 3
    spirals = along[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    assert adjusted_rand_score(arms, cluster(spirals + random.normal(0, 0.004, (330, 2)))) == 1
    angles, links = np.linspace(0, 4 * np.pi, 800), np.repeat([0, 1], 400)
    x, y = np.cos(angles), np.sin(angles)
    rings = np.c_[x + links, y * links, y * (1 - links)] + random.normal(0, 0.06, (800, 3))
    assert adjusted_rand_score(links, cluster(rings)) == 1


def test_one_population_is_offered_as_segments():
    result = run(np.random.default_rng(0).normal(size=(500, 4)) * [3, 2, 1, 1], scale="none")
    (notice,) = [notice for notice in result.notices if notice.code == "no_clear_groups"]
    count = notice.remedy.settings["n_clusters"]
    assert 3 <= count <= 8
    assert count in [level["n_clusters"] for level in result.tree()["levels"]]
    assert min(result.level(count).cluster_sizes) > 500 / count / 3


def test_specks_come_after_the_main_groups():
    rows, truth = blobs([300, 300, 300, 5, 5], 4, apart=12)
    rows[truth > 2] *= 4
    result = run(rows, scale="none")
    assert result.select().cluster_sizes[:3] == [300, 300, 300]
    assert min(result.level(3).cluster_sizes) >= 300


def test_a_clean_rare_group_is_distinct_and_the_halves_of_a_cloud_are_not():
    result = run(blobs([3000, 25], 6)[0])
    assert verdicts(result) == ["distinct", "distinct"]
    assert min(one.stability for one in result.evidence(result.select())) > 0.95
    level = result.level(3)
    assert level.cluster_sizes[2] == 25
    assert [one.verdict == "distinct" for one in result.evidence(level)] == [False, False, True]


def test_slices_of_a_line_repeat_and_those_of_noise_do_not():
    random = np.random.default_rng(0)
    long = random.normal(size=(600, 5)) * [8, 1, 1, 1, 1]
    assert set(verdicts(run(long, n_clusters=3, scale="none"))) == {"segment"}
    assert set(verdicts(run(random.random((600, 10)), n_clusters=5))) == {"doubtful"}


def test_the_estimator_has_the_evidence_of_any_level():
    model = PCut().fit(blobs([150, 60], 4)[0])
    assert model.evidence_.tolist() == ["distinct", "distinct"]
    assert model.reselect(n_clusters=4).stability_.shape == (4,)
