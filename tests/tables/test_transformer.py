import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from pcut import PCut, PCutWarning
from pcut_tables import TablePreparer
from tests.tables.reading import finished

pytestmark = pytest.mark.filterwarnings("ignore::pcut.PCutWarning")


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(0)
    group = np.repeat([0, 1, 2], [200, 100, 40])
    frame = pd.DataFrame(
        {
            "customer_id": random.permutation(340) + 1000,
            "spend": np.exp(random.normal(3 + 2 * group, 0.7)),
            "children": random.poisson(1 + group),
            "plan": pd.Categorical(np.array(["free", "plus", "pro"])[group]),
            "region": random.choice(["north", "south", None], 340, p=[0.5, 0.4, 0.1]),
            "age": random.normal(30 + 8 * group, 5).round(),
        }
    )
    frame.loc[::17, "age"] = np.nan
    return frame


@pytest.mark.parametrize("n_clusters", [None, 4])
def test_a_data_frame_gets_the_labels_of_a_job(frame, n_clusters):
    _, result = finished(frame.to_csv(index=False), n_clusters=n_clusters)
    labels = make_pipeline(TablePreparer(), PCut(n_clusters, scale="none")).fit_predict(frame)
    assert labels.tolist() == result.labels(result.select()).tolist()


def test_new_rows_are_prepared_as_the_fitted_ones_were(frame):
    preparer = TablePreparer()
    points = preparer.fit_transform(frame)
    copy = pickle.loads(pickle.dumps(preparer))
    np.testing.assert_array_equal(copy.transform(frame.iloc[:40, ::-1]), points[:40])


def test_it_takes_settings_names_its_output_and_says_what_it_did(frame):
    preparer = clone(TablePreparer({"exclude": ["region", "plan"]})).set_output(transform="pandas")
    with pytest.warns(PCutWarning, match="Filled in 20 missing values"):
        assert list(preparer.fit_transform(frame)) == ["spend", "children", "age"]
    assert "by ratios" in preparer.columns_[1]["action"]
    with pytest.raises(ValueError, match="Did you mean transform"):
        TablePreparer({"transfrom": "log"}).fit(frame)


def test_arrays_and_stray_words_are_read_too():
    rows = np.array([[1.5, "a"], [2.5, "b"], ["n/a", "a"], [4.0, "b"]] * 3, object)
    points = TablePreparer().fit_transform(rows)
    assert points.shape == (12, 2)
    assert np.isfinite(points).all()


@parametrize_with_checks([TablePreparer()])
def test_it_passes_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


def test_an_array_is_matched_to_a_fitted_frame_by_position(frame):
    preparer = TablePreparer().fit(frame)
    np.testing.assert_array_equal(preparer.transform(frame.to_numpy()), preparer.transform(frame))
