"""The `embed` stage, beside obvious dense versions, and in the estimators."""

import pickle
import tracemalloc

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from pcut import PCut, PCutClassifier
from pcut.arrays import checked_rows
from pcut.inputs.distances import Distances
from pcut.inputs.matrix import SparseRows, stored_rows, tidy_rows
from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.run import run_plan
from tests.support.tables import blobs, cell_counts, topics
from tests.tables.reading import labels_of

pytestmark = pytest.mark.filterwarnings("ignore::pcut.PCutWarning")
COUNTS, TRUTH = cell_counts((150, 60, 30))


def run(data, **settings):
    return run_plan(make_plan(data, Options(**settings)))


def test_cells_get_the_usual_recipe():
    logs = np.log1p(COUNTS.toarray() / COUNTS.sum(axis=1)[:, None] * 1e4)
    scaled = np.minimum((logs - logs.mean(axis=0)) / logs.std(axis=0), 10)
    left, values, _ = np.linalg.svd(scaled - scaled.mean(axis=0), full_matrices=False)
    points = run(SparseRows(tidy_rows(COUNTS), of_cells=True)).rows()
    np.testing.assert_allclose(abs(points[:, :2]), abs(left * values)[:, :2], atol=0.01)


def test_blocks_and_the_order_of_rows_change_nothing(monkeypatch):
    monkeypatch.setattr("pcut.inputs.matrix.BLOCK_VALUES", 5000)
    order = np.random.default_rng(0).permutation(len(TRUTH))
    one, other = (SparseRows(tidy_rows(rows)) for rows in (COUNTS, COUNTS[order]))
    assert len(one.items(Options()).blocks) > 3
    np.testing.assert_array_equal(run(one).points()[order], run(other).points())
    assert (stored_rows(one.items(Options()).values, order[:50]) != COUNTS[order[:50]]).nnz == 0


def test_a_sampled_job_is_planned_once_it_has_points():
    result = run(SparseRows(tidy_rows(COUNTS)), sample_size=150)
    assert result.labels(result.select()).tolist() == TRUTH.tolist()
    # Only the points show that they lie on a line, which needs bins.
    rows, truth = blobs((150, 50), n_features=1)
    result = run(Distances(cdist(rows, rows)))
    assert "binned" in [notice.code for notice in result.notices]
    assert result.labels(result.select()).tolist() == truth.tolist()


@pytest.mark.parametrize("landmarks", [20, 2000])
def test_euclidean_distances_are_kept(landmarks, monkeypatch):
    monkeypatch.setattr("pcut.inputs.distances.MOST_LANDMARKS", landmarks)
    rows = blobs(n_features=4)[0]
    ours, true = pdist(run(Distances(cdist(rows, rows))).points()), pdist(rows)
    np.testing.assert_allclose(ours / ours.max(), true / true.max(), atol=1e-4)


def test_rows_at_distance_zero_need_not_be_equal():
    ring = np.abs(np.arange(12) - np.arange(12)[:, None])
    distances = (np.minimum(ring, 12 - ring) > 1).astype(float)
    assert sorted(Distances(distances).items(Options()).places) == list(range(12))


@pytest.mark.slow
def test_a_very_wide_matrix_is_never_made_dense():
    wide = sparse.csr_array((COUNTS.data, COUNTS.indices * 1000, COUNTS.indptr), (240, 300_000))
    tracemalloc.start()
    labels = PCut().fit_predict(wide)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert labels.tolist() == TRUTH.tolist()
    assert peak < 240 * 300_000


def test_ordinary_pipelines(monkeypatch):
    monkeypatch.setenv("PCUT_TEXT_MODEL", "none")
    texts, truth = topics()
    for model in (make_pipeline(TfidfVectorizer(ngram_range=(1, 2)), PCut(2)), PCut(2)):
        assert model.fit_predict(texts).tolist() == truth.tolist()
        assert pickle.loads(pickle.dumps(model)).predict(texts[:9]).tolist() == truth[:9].tolist()
    answers = np.random.default_rng(0).integers(0, 3, (len(truth), 30)) + 3 * truth[:, None]
    given = np.where(np.arange(len(truth)) < 15, truth, -1)
    model = make_pipeline(OneHotEncoder(), PCutClassifier()).fit(answers, given)
    assert model.predict(answers).tolist() == truth.tolist()


def test_precomputed_distances():
    rows, truth = blobs()
    model = PCut(metric="precomputed").fit(cdist(rows, rows))
    assert model.predict(cdist(rows[:9] + 0.1, rows)).tolist() == truth[:9].tolist()


@pytest.mark.filterwarnings("ignore:The 'future.infer_string' option")
def test_an_anndata_is_read_as_its_file_would_be(tmp_path):
    with pd.option_context("future.infer_string", False):
        cells = anndata.AnnData(sparse.csr_matrix(COUNTS))
        cells.var["highly_variable"] = np.arange(cells.n_vars) % 3 > 0
        cells.write_h5ad(tmp_path / "cells.h5ad")
    model = PCut().fit(cells)
    assert model.labels_.tolist() == labels_of((tmp_path / "cells.h5ad").read_bytes())
    assert model.predict(cells[:20, ::-1]).tolist() == TRUTH[:20].tolist()
    with pytest.raises(ValueError, match="lack 1 of the fitted genes"):
        model.predict(cells[:, 1:])


def test_numbers_in_a_flat_list_are_not_blanked():
    assert checked_rows(PCut(), ["late", 3.0, None, np.nan]) == ["late", "3.0", "", ""]
    with pytest.raises(ValueError, match="flat list of numbers"):
        PCut().fit(["1.5", "2.5", 3.0, 4.0])
