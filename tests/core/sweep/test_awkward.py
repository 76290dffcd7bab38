"""Tables that have broken other clustering libraries."""

import numpy as np
import pytest

from pcut.errors import InputError
from tests.core.blobs import blobs, cluster, run
from tests.core.plain import first_of_each, mismatch

SMALL_PAPER = {"preset": "paper", "neighbors": [5, 20], "lambdas": [0.4, 1], "sigma_scales": [1]}
both_presets = pytest.mark.parametrize("preset", [{}, SMALL_PAPER], ids=["auto", "paper"])
every_propagation = pytest.mark.parametrize("method", ["auto", "grf", "gtam"])


@both_presets
@pytest.mark.parametrize("n_features", [2, 20])
def test_more_blobs_than_clusters_splits_none(preset, n_features):
    rows, truth = blobs([30] * 5, n_features, apart=100)
    labels = cluster(rows, n_clusters=2, **preset)
    assert len(set(labels)) == 2
    assert len(set(zip(truth, labels, strict=True))) == 5


def test_distant_blobs_are_grouped_by_distance():
    rows, truth = blobs([40] * 4, apart=0)
    rows[:, 0] += np.array([0, 30, 400, 430])[truth]
    assert mismatch(truth // 2, cluster(rows, n_clusters=2, scale="none")) == 0


@both_presets
def test_a_repeated_row_shares_one_label(preset):
    rows, truth = blobs([150, 80])
    result = run(np.vstack([rows, np.tile(rows[0], (200, 1))]), n_clusters=2, **preset)
    labels = result.labels(result.select())
    assert mismatch(np.append(truth, [0] * 200), labels) == 0
    assert np.isfinite([result.ranks(), result.confidence(result.select())]).all()


@pytest.mark.parametrize("n_clusters", [2, None])
def test_a_repeated_row_far_from_the_rest_is_a_cluster(n_clusters):
    rows = np.vstack([blobs([400])[0], np.full((40, 2), 15)])
    assert cluster(rows, n_clusters=n_clusters).tolist() == [0] * 400 + [1] * 40


def test_equal_rows_are_refused():
    with pytest.raises(InputError, match="only one distinct row"):
        cluster(np.ones((500, 3)), n_clusters=2)


@both_presets
def test_row_order_never_matters(preset):
    random = np.random.default_rng(0)
    rows = random.random((300, 12)) < np.repeat([[0.25], [0.7]], [220, 80], axis=0)
    labels = cluster(rows, n_clusters=2, **preset)
    for _ in range(3):
        order = random.permutation(len(rows))
        assert cluster(rows[order], n_clusters=2, **preset).tolist() == labels[order].tolist()


@pytest.mark.parametrize("n_rows", [100, 400, 3000])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_rings(n_rows, noise):
    random = np.random.default_rng(0)
    truth = np.arange(n_rows) % 2
    angles = random.uniform(0, 2 * np.pi, n_rows) if n_rows > 100 else np.linspace(0, 6.28, n_rows)
    rows = np.where(truth, 2.5, 1)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    assert mismatch(truth, cluster(rows + random.normal(0, noise, rows.shape), n_clusters=2)) == 0


@pytest.mark.parametrize("sizes", [[3, 3], [4, 2], [8, 4], [20, 5]])
def test_few_rows_and_many_columns(sizes):
    rows, truth = blobs(sizes, 3000, apart=0)
    assert mismatch(truth, cluster(rows + truth[:, None], n_clusters=2)) == 0


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_one_column(decimals):
    rows, truth = blobs([18_000, 2000], 1, apart=6)
    assert mismatch(truth, cluster(rows.round(decimals), n_clusters=2)) < 0.005


@both_presets
@pytest.mark.parametrize(("shift", "factor"), [(1e9, 1), (0, 1e-20), (0, 1e30), (0, 1e200)])
def test_offset_and_unit_do_not_matter(preset, shift, factor):
    rows, _ = blobs([200, 60], 10, apart=5)
    moved = cluster(shift + factor * rows, n_clusters=2, **preset)
    assert moved.tolist() == cluster(rows, n_clusters=2, **preset).tolist()


@every_propagation
def test_a_blob_without_labels_is_flagged(method):
    rows, truth = blobs([80, 60, 40], apart=50)
    result = run(rows, np.where(truth < 2, first_of_each(truth, 1), -1), method=method)
    assert result.unreached().tolist() == (truth == 2).tolist()
    assert result.labels(result.select())[:140].tolist() == truth[:140].tolist()
    assert not result.confidence(result.select())[140:].any()
    assert "unreached_rows" in [notice.code for notice in result.notices]


@every_propagation
@both_presets
def test_a_label_on_an_outlier_is_kept(preset, method):
    rows, truth = blobs([100, 100])
    known = np.append(first_of_each(truth, 1), 2)
    labels = cluster(np.vstack([rows, [[-500, 500]]]), known, method=method, **preset)
    assert labels[known >= 0].tolist() == [0, 1, 2]
    if not preset and method != "gtam":
        assert labels[:-1].tolist() == truth.tolist()


def test_equal_rows_keep_their_different_given_labels():
    rows, truth = blobs([50, 50])
    known = np.append(first_of_each(truth, 1), 1)
    assert cluster(np.vstack([rows, rows[:1]]), known)[[0, 50, 100]].tolist() == [0, 1, 1]
