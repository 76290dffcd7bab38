import doctest
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from pcut import PCut, PCutClassifier, PCutWarning
from pcut.errors import InputError, NoFeasiblePartition
from pcut.options import Options
from tests.support import blobs

SMALL_GRID = {"lambdas": [0.4, 1.0], "neighbors": [5, 15], "sigma_scales": [1.0]}


def partly(values, truth, unknown):
    """The class values of three rows of each blob."""
    shown = np.concatenate([np.flatnonzero(truth == blob)[:3] for blob in np.unique(truth)])
    return [values[blob] if row in shown else unknown for row, blob in enumerate(truth)]


@pytest.mark.filterwarnings("ignore::pcut.PCutWarning")
@parametrize_with_checks([PCut(), PCutClassifier()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_parameters_are_the_settings_with_their_defaults():
    parameters = PCut().get_params() | PCutClassifier().get_params()
    parameters["seed"] = parameters.pop("random_state")
    assert parameters == Options().model_dump()


def test_clusters_a_data_frame_in_a_pipeline():
    rows, truth = blobs((90, 20))
    frame = pd.DataFrame(rows * [1, 1000], columns=["age", "income"])
    pipeline = make_pipeline(StandardScaler(), PCut(2)).set_output(transform="pandas")
    assert pipeline.fit_predict(frame).tolist() == truth.tolist()
    assert pipeline.predict(frame + 0.01).tolist() == truth.tolist()
    model = pipeline[-1]
    assert model.feature_names_in_.tolist() == ["age", "income"]
    assert model.candidate_.cluster_sizes == [90, 20]
    assert [found for found in model.candidates_ if found.selected] == [model.candidate_]
    assert model.confidence_.shape == model.ranks_.shape == (110,)


def test_chooses_the_number_of_clusters():
    model = PCut().fit(blobs((500, 120, 45))[0])
    assert model.n_clusters_ == model.cluster_counts_[0]["n_clusters"] == 3


def test_reselects_without_changing_the_original():
    rows, truth = blobs((200, 15))
    model = PCut(2, preset="paper", lambdas=[0.4, 1], neighbors=[5, 60, 120]).fit(rows)
    assert model.labels_.tolist() == truth.tolist()
    larger = model.curve_["points"][-1]
    other = model.reselect(larger["min_cluster_fraction"])
    assert other.candidate_.id == larger["candidate"] != model.candidate_.id
    assert np.bincount(other.labels_).tolist() == other.candidate_.cluster_sizes != [200, 15]
    assert other.predict(rows).tolist() == other.labels_.tolist()
    assert model.labels_.tolist() == truth.tolist()
    assert other.reselect(candidate=model.candidate_.id).labels_.tolist() == truth.tolist()
    with pytest.raises(NoFeasiblePartition):
        model.reselect(0.6)
    with pytest.raises(InputError, match="min_cluster_fraction=-1"):
        model.reselect(-1)


def test_notices_are_warnings():
    rows, _ = blobs((250, 50))
    with pytest.warns(PCutWarning, match="random sample") as caught:
        model = PCut(2, sample_size=150).fit(rows)
    assert caught[0].filename == __file__
    assert "sampled" in [notice.code for notice in model.notices_]
    with pytest.warns(PCutWarning, match="far from all"):
        model.predict([[1e3, 1e3]])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (PCut(0), "n_clusters=0"),
        (PCut(graph="tree"), "graph='tree'.*b_matching"),
        (PCut(random_state=-1), "random_state=-1"),
        (PCut(3, min_cluster_fraction=0.5), "cannot each hold"),
        (PCutClassifier(method="sc"), "Use PCut"),
    ],
)
def test_bad_parameters_are_named(model, message):
    with pytest.raises(InputError, match=message):
        model.fit(*blobs())


def test_takes_numpy_parameters():
    rows, truth = blobs()
    model = PCut(np.int64(2), neighbors=np.arange(5, 15, 5), lambdas=(0.5, 1))
    model.set_params(random_state=np.random.RandomState(0))
    assert model.fit_predict(rows).tolist() == truth.tolist()


@pytest.mark.parametrize(
    ("values", "unknown", "container"),
    [
        ([7, 3], -1, np.array),
        ([7.0, 0.0], np.nan, np.array),
        ([True, False], None, list),
        (["rare", "common"], -1, list),
        (["rare", "common"], -1, np.array),
        (["rare", "common"], np.nan, list),
        (["rare", "common"], None, pd.Categorical),
        ([7, 3], None, lambda labels: pd.Series(labels, dtype="Int64")),
        (["rare", "common"], None, lambda labels: pd.Series(labels, dtype="string")),
    ],
)
def test_spreads_any_class_values(values, unknown, container):
    rows, truth = blobs()
    model = PCutClassifier().fit(rows, container(partly(values, truth, unknown)))
    assert model.classes_.tolist() == sorted(values)
    assert model.transduction_.tolist() == [values[blob] for blob in truth]
    assert model.predict(rows + 0.01).tolist() == model.transduction_.tolist()


def test_minus_one_is_a_class_beside_empty_labels_and_says_so():
    rows, truth = blobs()
    with pytest.warns(PCutWarning, match="-1 was read as a class"):
        model = PCutClassifier().fit(rows, partly([-1, 1], truth, None))
    assert model.transduction_.tolist() == (2 * truth - 1).tolist()


def test_flags_a_group_that_no_label_reaches():
    rows, truth = blobs((40, 40, 40), distance=30)
    with pytest.warns(PCutWarning, match="unreached"):
        model = PCutClassifier().fit(rows, partly([0, 1, -1], truth, -1))
    assert model.unreached_.tolist() == (truth == 2).tolist()


@pytest.mark.parametrize("settings", [{}, {"preset": "paper", **SMALL_GRID}, {"metric": "cosine"}])
def test_gives_the_labels_of_the_service(service, settings):
    # Overlapping blobs, so that any difference in the sweep shows; and a constant column.
    rows, truth = blobs((150, 60, 30), n_features=6, distance=2)
    rows = np.column_stack([rows, np.full(len(rows), 3.0)])
    job = service.run(rows, n_clusters=3, seed=5, **settings)
    served = service.get(job, "labels", include="confidence")
    model = PCut(3, random_state=5, **settings).fit(rows)
    assert model.labels_.tolist() == served["labels"]
    assert model.confidence_ == pytest.approx(served["confidence"])

    labels = partly(["b", "c", "a"], truth, None)
    body = {"data": rows.tolist(), "labels": labels, "settings": settings}
    job = service.wait(service.http.post("/jobs", json=body).json())
    classifier = PCutClassifier(**settings).fit(rows, labels)
    assert classifier.transduction_.tolist() == service.labels(job)


def test_imports_are_light():
    script = """
import sys, pcut
assert not {"numpy", "sklearn", "numba"} & set(sys.modules)
pcut.PCut, pcut.PCutClassifier
web_and_queue = {"redis", "rq", "fastapi", "starlette", "uvicorn", "httpx", "pcut_store"}
assert not web_and_queue & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("estimator", [PCut, PCutClassifier])
def test_the_docstring_explains_every_parameter_and_its_example_holds(estimator):
    assert [one for one in estimator().get_params() if f" {one} : " not in estimator.__doc__] == []
    (example,) = doctest.DocTestFinder(recurse=False).find(estimator)
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples))
