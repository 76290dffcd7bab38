"""What commit bee50d3 stored still opens, and what it offered is still there. See freeze.py."""

import gzip
import json
import pickle
import tarfile
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

from tests.released import surface
from tests.support import PCUT, RunningService, assert_problem

FROZEN = Path(__file__).with_name("format1")


def unpacked(name):
    return gzip.decompress((FROZEN / f"{name}.gz").read_bytes())


JOBS = json.loads(unpacked("jobs.json"))
ESTIMATORS = json.loads(unpacked("estimators.json"))
NAMES = json.loads((FROZEN / "names.json").read_text())


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """Today's service on the release's data folder."""
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(FROZEN / "data.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    with RunningService(folder, workers=1) as running:
        yield running


def assert_kept(now, then, place):
    """A reply may have gained fields, and its sentences may be worded anew. Nothing else."""
    if isinstance(then, dict):
        for name in then.keys() - {"detail", "summary"}:
            assert name in now, f"{place} has lost {name}"
            assert_kept(now[name], then[name], f"{place}.{name}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for at, pair in enumerate(zip(now, then, strict=True)):
            assert_kept(*pair, f"{place}[{at}]")
    else:
        assert now == (pytest.approx(then, abs=2e-4) if isinstance(then, float) else then), place


@pytest.mark.parametrize("name", JOBS["ended"])
def test_an_ended_job_answers_as_it_did(upgraded, name):
    for then in JOBS["ended"][name]:
        now = upgraded.http.request(**then["request"])
        assert now.status_code == then["status"], now.text
        assert_kept(now.json(), then["json"], then["request"]["url"])


@pytest.mark.parametrize("name", JOBS["unfinished"])
def test_an_unfinished_job_runs_to_the_right_end(upgraded, name):
    job = upgraded.wait({"id": JOBS["unfinished"][name]})
    assert job["status"] == "succeeded", job["error"]
    answer = upgraded.get(job, "labels", include="rank,confidence")
    classes = job["result"]["classes"] or range(3)
    assert answer["labels"] == [classes[blob] for blob in JOBS["truth"]]
    assert [cluster["size"] for cluster in upgraded.get(job, "clusters")["clusters"]] == [
        130,
        60,
        30,
    ]


def test_a_job_from_before_trees_has_none_but_scores_outliers(upgraded):
    job = JOBS["ended"]["sampled"][0]["json"]
    for route in ("tree", "labels?n_clusters=2"):
        assert_problem(upgraded.http.get(f"/jobs/{job['id']}/{route}"), 409, "no_tree", "earlier")
    assert 0 < max(upgraded.get(job, "labels", include="outlier")["outlier"]) < 1


def test_every_job_is_listed(upgraded):
    listed = upgraded.http.get("/jobs", params={"limit": 100}).json()["jobs"]
    assert len(listed) == len(JOBS["ended"]) + len(JOBS["unfinished"])


@pytest.mark.filterwarnings("ignore::pcut.PCutWarning")
@pytest.mark.parametrize("name", ESTIMATORS["models"])
def test_a_pickled_estimator_answers_as_it_did(name):
    model, then = pickle.loads(unpacked("estimators.pickle"))[name], ESTIMATORS["models"][name]
    again = pickle.loads(pickle.dumps(model)).reselect(candidate=model.candidate_.id)
    for fitted in (model, again):
        labels = fitted.transduction_ if name == "classifier" else fitted.labels_
        assert labels.tolist() == then["labels"]
        np.testing.assert_allclose(fitted.confidence_, then["confidence"], atol=2e-4)
        assert fitted.predict(ESTIMATORS["new_rows"]).tolist() == then["predictions"]

    rows = np.array(ESTIMATORS["new_rows"])
    refitted = clone(model).fit(rows, np.arange(len(rows)) % 2)
    assert not set(then["attributes"]) - set(dir(refitted))


def test_no_route_or_field_has_gone(upgraded):
    then = surface.spec_names(json.loads(unpacked("openapi.json")))
    assert not surface.lost(then, surface.spec_names(upgraded.http.get("/openapi.json").json()))


def test_no_name_setting_or_flag_has_gone():
    assert not set(NAMES["python"]) - surface.public_names()
    assert not set(NAMES["settings"]) - surface.settings()
    assert not set(NAMES["variables"]) - surface.variables()
    assert not set(NAMES["flags"]) - surface.flags([PCUT])
