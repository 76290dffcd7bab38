import numpy as np
import pytest

from tests.core.blobs import blobs, run


@pytest.mark.parametrize(
    "settings", [{}, {"sample_size": 500}, {"preset": "paper", "neighbors": [20]}]
)
def test_a_stray_row_scores_above_the_rows_of_a_loose_group(settings):
    rows, truth = blobs([700, 200], 6, apart=60)
    rows[truth == 1] *= [1, 5, 5, 5, 5, 5]
    # Nearer to the tight group than the loose group's rows are to each other.
    strays = -9 * np.eye(6)[:4]
    result = run(np.vstack([rows, strays]), n_clusters=2, scale="none", **settings)
    scores = result.outliers(result.select())
    assert scores.min() >= 0 and np.quantile(scores, 0.9) < 0.4
    assert scores[:-4].max() < scores[-4:].min() < 1

    new = result.predict(np.r_[np.zeros((1, 6)), -9 * np.eye(6)[4:], [[-1e4] * 6]], result.select())
    assert new.outlier[0] == 0 and new.outlier[1:3].min() > 0.6 and new.outlier[3] > 0.99


def test_equal_rows_are_no_outliers():
    rows = np.repeat(blobs([30, 10], 2)[0], 40, axis=0)
    result = run(rows, n_clusters=2)
    assert not result.outliers(result.select()).any()
