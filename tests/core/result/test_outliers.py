import numpy as np
import pytest
from scipy.spatial.distance import cdist

from pcut.prediction.outliers import node_remoteness
from tests.core.blobs import blobs, run

SETTINGS = [{}, {"sample_size": 500}, {"preset": "paper", "neighbors": [20]}]


def test_remoteness_is_the_mean_distance_to_the_nearest_usual_rows():
    points = np.random.default_rng(0).standard_t(3, (500, 4))
    first = np.sort(cdist(points, points))[:, 1:61].mean(axis=1)
    usual = points[first <= np.sort(first)[449]]
    expected = np.sort(cdist(points, usual))[:, 1:19].mean(axis=1)
    np.testing.assert_allclose(node_remoteness(points, np.ones(500)), expected, rtol=1e-4)


@pytest.mark.parametrize("settings", SETTINGS)
def test_lone_rows_and_small_remote_groups_score_above_all_others(settings):
    rows, _ = blobs([700, 300], 6, apart=20)
    tight = np.random.default_rng(0).normal(-7, 0.1, (40, 6))
    odd = np.vstack([-12 * np.eye(6)[:4], tight, np.full((25, 6), 15)])
    result = run(np.vstack([rows, odd]), n_clusters=2, scale="none", **settings)
    scores = result.outliers(result.select())
    assert scores.min() >= 0 and np.quantile(scores[:1000], 0.9) < 0.4
    assert scores[:1000].max() < scores[1000:].min() < 1

    new = result.predict(np.r_[np.zeros((1, 6)), tight[:1] + 0.01, [[-1e4] * 6]], result.select())
    assert new.outlier[0] < 0.2 and new.outlier[1] > 0.6 and new.outlier[2] > 0.99


def test_equal_rows_are_no_outliers():
    result = run(np.repeat(blobs([14, 6], 2)[0], 60, axis=0), n_clusters=2)
    assert result.outliers(result.select()).max() < 0.5


@pytest.mark.parametrize("width", [2, 8, 200])
def test_rows_from_elsewhere_are_far_even_among_unit_vectors(width):
    random = np.random.default_rng(width)
    centers = 5 * np.eye(width)[[0, 1]]

    def near(center, count):
        rows = center + random.normal(0, 2 / width**0.5 if width > 8 else 0.2, (count, width))
        return rows / np.linalg.norm(rows, axis=1, keepdims=True) if width > 8 else rows

    result = run(np.vstack([near(one, 400) for one in centers]), scale="none")
    stranger = (
        5 * np.eye(width)[-1] * (1 if width > 2 else -1) + 3 * np.eye(width)[0] * (width > 8) * 3
    )
    assert result.predict(near(centers[0], 2000), result.select()).far.mean() <= 0.02
    assert (
        result.predict(
            near(stranger * (5 / np.linalg.norm(stranger)), 200), result.select()
        ).far.mean()
        > 0.95
    )
