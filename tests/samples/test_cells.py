"""Clusters of cells that are no types: doublets, dividing, damaged and empty ones."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import roc_auc_score

from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.explain.comparison import compare
from pcut_tables.explain.samples.diagnosis import diagnose
from pcut_tables.job.doublets import doublet_scores
from pcut_tables.job.submission import read_submission
from pcut_tables.job.table_job import TableJob
from tests.support.instruments import h5ad
from tests.support.tables import cell_counts, cells_in_a_state

pytestmark = pytest.mark.filterwarnings("ignore:The 'future.infer_string' option")
COUNTS, TYPES = cell_counts((220, 160, 30))
COUNTS = COUNTS.toarray()


def finished(body, **settings):
    submission = read_submission(body, settings, ReadLimits())
    job = TableJob({**submission.values, **run_plan(submission.plan).values})
    return job, {one.code: one.detail for one in (*submission.notices, *diagnose(job))}


def test_a_true_rare_type_earns_no_warning_and_its_genes_are_compared():
    job, found = finished(h5ad(COUNTS), n_clusters=3)
    assert found.keys() <= {"counts_normalized", "id_columns_left_out"}
    best = compare(job, job.result.select(), "2", "0", 40)["columns"]
    assert {one["name"] for one in best} == {f"GENE{at}" for at in [*range(20), *range(40, 60)]}
    values = (1e4 * COUNTS / COUNTS.sum(axis=1, keepdims=True))[:, int(best[0]["name"][4:])]
    ours, theirs = values[TYPES == 2], values[TYPES == 0]
    assert best[0]["fold_change"] == pytest.approx(ours.mean() / theirs.mean(), rel=1e-4)
    assert best[0]["others_share"] == pytest.approx(np.mean(theirs > 0), abs=1e-4)
    assert best[0]["effect"] == pytest.approx(np.sign(ours[:, None] - theirs).mean(), abs=1e-3)


def test_sums_of_two_types_score_high_and_their_cluster_is_named():
    sums = (COUNTS[TYPES == 0][:50] + COUNTS[TYPES == 1][:50])[:25]
    others = np.r_[COUNTS[TYPES == 0][25:], COUNTS[TYPES == 1][25:], COUNTS[TYPES == 2]]
    job, found = finished(h5ad(np.r_[others, sums]), n_clusters=4)
    assert "3 (as 0 + 1) may" in found["possible_doublets"]
    assert roc_auc_score(np.arange(len(others) + 25) >= len(others), doublet_scores(job)) > 0.98


@pytest.mark.parametrize("n_cells", [3000, pytest.param(30_000, marks=pytest.mark.slow)])
def test_a_rare_type_does_not_score_as_doublets_while_doublets_do(n_cells):
    counts, types = cell_counts((n_cells * 3 // 5, n_cells * 2 // 5, 15), n_genes=150)
    sums = counts[types == 0][: n_cells // 50] + counts[types == 1][: n_cells // 50]
    scores = doublet_scores(finished(h5ad(sparse.vstack([counts, sums])))[0])
    assert np.mean(scores[: len(types)][types == 2] > 0.3) < 0.2
    assert np.mean(scores[len(types) :] > 0.3) > 0.9


@pytest.mark.parametrize("state", ["mitochondria", "cell_cycle"])
def test_a_state_is_told_from_a_type(state):
    found = finished(h5ad(*cells_in_a_state(state)), n_clusters=2)[1]
    assert [code for code in found if code.startswith("split_by")] == [f"split_by_{state}"]


def test_two_depths_do_not_double_the_clusters():
    random, types = np.random.default_rng(0), np.arange(600) % 3
    rates = random.gamma(0.5, 2, 500) * random.lognormal(0, 0.6, (3, 500))
    depths = np.repeat([1, 6], 300) * random.lognormal(0, 0.2, 600)
    job, found = finished(h5ad(random.poisson(rates[types] * depths[:, None]).astype(np.float32)))
    assert job.result.select().cluster_sizes == [200, 200, 200]
    assert "two depths" in found["counts_normalized"]


def test_empty_droplets_are_noticed_in_an_h5ad():
    soup = np.random.default_rng(0).poisson(0.02, (300, 300)).astype(np.float32)
    submission = read_submission(h5ad(np.r_[COUNTS, soup]), {}, ReadLimits())
    assert "empty_droplets" in [notice.code for notice in submission.notices]


@pytest.mark.parametrize(("n_clusters", "sizes"), [(3, [30, 160, 220]), (4, [0, 30, 160, 220])])
def test_empty_droplets_get_a_cluster_only_if_one_is_left(n_clusters, sizes):
    soup = np.random.default_rng(0).poisson(0.02, (600, 300)).astype(np.float32)
    job = finished(h5ad(np.r_[COUNTS, soup]), n_clusters=n_clusters)[0]
    of_cells = job.result.labels(job.result.select())[: len(COUNTS)]
    assert sorted(np.bincount(of_cells, minlength=n_clusters)) == sizes
