"""What each release stored still opens, and what it offered is still there. See freeze.py."""

import base64
import gzip
import json
import pickle
import tarfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from pcut_client import ModelFile
from pcut_service.routes.dependencies import CHOICE_PARAMETERS
from tests.released import surface
from tests.support import PCUT, RunningService, assert_problem

pytestmark = pytest.mark.filterwarnings("ignore::pcut.PCutWarning")
FORMATS = ("format1", "format2", "format3")
HERE = Path(__file__).parent


def unpacked(format, name):
    return gzip.decompress((HERE / format / f"{name}.gz").read_bytes())


@cache
def frozen(format, name):
    return json.loads(unpacked(format, f"{name}.json"))


def request_of(reply):
    request = dict(reply["request"])
    if "base64" in request:
        request["content"] = base64.b64decode(request.pop("base64"))
    return request


def each(name, part):
    cases = [(format, case) for format in FORMATS for case in frozen(format, name)[part]]
    return pytest.mark.parametrize(("format", "name"), cases)


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """Gives today's service on a release's data folder."""
    running = {}

    def on(format):
        if format not in running:
            folder = tmp_path_factory.mktemp(format)
            with tarfile.open(HERE / format / "data.tar.xz") as archive:
                archive.extractall(folder, filter="data")
            running[format] = stack.enter_context(RunningService(folder, workers=1, max_models=100))
        return running[format]

    with ExitStack() as stack:
        yield on


def assert_kept(now, then, place):
    """A reply may have gained fields, and its sentences and suggested names may be worded anew. A
    typical row after the first may have given way, if it was too like that. Nothing else."""
    if isinstance(then, dict):
        for name in then.keys() - {"detail", "summary", "suggested_name"}:
            assert name in now, f"{place} has lost {name}"
            both = (one[name][:1] if name == "typical_rows" else one[name] for one in (now, then))
            assert_kept(*both, f"{place}.{name}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for at, pair in enumerate(zip(now, then, strict=True)):
            assert_kept(*pair, f"{place}[{at}]")
    else:
        assert now == (pytest.approx(then, abs=2e-4) if isinstance(then, float) else then), place


@each("jobs", "ended")
def test_an_ended_job_answers_as_it_did(upgraded, format, name):
    for then in frozen(format, "jobs")["ended"][name]:
        request = request_of(then)
        now = upgraded(format).http.request(**request)
        if name == "texts_by_model" and "could not be fetched" in now.text:
            pytest.skip("The sentence model is not to be had.")
        assert now.status_code == then["status"], now.text
        assert_kept(now.json(), then["json"], request["url"])


@pytest.mark.parametrize("format", FORMATS)
def test_a_model_of_a_stored_job_predicts_as_the_job_did(upgraded, format):
    http, n_checked = upgraded(format).http, 0
    for name, replies in frozen(format, "jobs")["ended"].items():
        for then in replies:
            request = request_of(then)
            route, _, query = request.pop("url").partition("?")
            if not route.endswith("/predict") or then["status"] != 200 or name == "texts_by_model":
                continue
            asked = dict(parse_qsl(query)) | (request.pop("params", None) or {})
            level = {one: asked.pop(one) for one in CHOICE_PARAMETERS if one in asked}
            kept = http.put("/models/old", json={"job": route.split("/")[2], **level})
            assert kept.is_success, (name, kept.text)
            now = http.request(url="/models/old/predict", params=asked, **request)
            assert_kept(now.json(), then["json"], name)
            n_checked += 1
    assert n_checked >= 3


def test_stored_models_and_files_of_version_1_predict_as_their_jobs_did(upgraded, tmp_path):
    http = upgraded("format3").http
    with tarfile.open(HERE / "format3" / "models.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    files = sorted(tmp_path.iterdir())
    assert len(files) > 40
    for file in files:
        replies = frozen("format3", "jobs")["ended"][file.stem]
        then = next(one for one in replies if "/predict?include" in one["request"]["url"])
        request = request_of(then)
        assert http.put("/models/imported", content=file.read_bytes()).is_success, file.stem
        for name in (file.stem, "imported"):
            url = f"/models/{name}/predict?{then['request']['url'].partition('?')[2]}"
            assert_kept(http.request(**request | {"url": url}).json(), then["json"], file.stem)
    then = next(
        one for one in frozen("format3", "jobs")["ended"]["named"] if one["request"]["content"]
    )
    here = ModelFile(tmp_path / "named.pcut").predict(then["request"]["content"].encode())
    assert here.labels.tolist() == then["json"]["labels"] and "Мало" in here.names


@pytest.mark.parametrize("format", FORMATS[1:])
def test_a_stored_warning_shows_the_summary_that_it_did(upgraded, format):
    for replies in frozen(format, "jobs")["ended"].values():
        then = replies[0]["json"]
        assert upgraded(format).get(then)["warnings"] == then["warnings"]


@each("jobs", "unfinished")
def test_an_unfinished_job_runs_to_the_right_end(upgraded, format, name):
    service, then = upgraded(format), frozen(format, "jobs")["unfinished"][name]
    job = service.wait(then)
    assert job["status"] == "succeeded", job["error"]
    classes = job["result"]["classes"] or range(3)
    labels = service.labels(job, include="rank,confidence")
    assert labels == [classes[group] for group in then["truth"]]
    assert len(service.get(job, "clusters")["clusters"]) == len(set(labels))
    levels = {warning["code"]: warning["level"] for warning in job["warnings"]}
    assert {levels.get(code, "note") for code in ("sampled", "reduced")} == {"note"}


def test_a_job_from_before_trees_has_none_but_scores_outliers(upgraded):
    service, job = upgraded("format1"), frozen("format1", "jobs")["ended"]["sampled"][0]["json"]
    for route in ("tree", "labels?n_clusters=2"):
        assert_problem(service.http.get(f"/jobs/{job['id']}/{route}"), 409, "no_tree", "earlier")
    assert 0 < max(service.get(job, "labels", include="outlier")["outlier"]) < 1


@pytest.mark.parametrize("format", FORMATS)
def test_every_job_is_listed(upgraded, format):
    listed = upgraded(format).http.get("/jobs", params={"limit": 1000}).json()["jobs"]
    jobs = frozen(format, "jobs")
    assert len([job for job in listed if job["expires_at"] > "2300"]) == sum(
        map(len, jobs.values())
    )


@pytest.mark.parametrize("format", FORMATS[1:])
@pytest.mark.parametrize("name", ["k_unknown", "step_columns", "cells", "texts_by_words", "edges"])
def test_a_stored_table_can_be_fetched_and_refined(upgraded, format, name):
    service, job = upgraded(format), frozen(format, "jobs")["ended"][name][0]["json"]
    table = service.http.get(f"/jobs/{job['id']}/table", params={"format": "csv"})
    assert len(table.text.splitlines()) == 1 + job["dataset"]["n_rows"]
    reply = service.http.post(f"/jobs/{job['id']}/refine", json={"settings": {"n_clusters": 2}})
    assert service.wait(reply.json())["result"]["n_clusters"] == 2


@pytest.mark.parametrize("format", FORMATS[1:])
@pytest.mark.parametrize("name", ["k_unknown", "step_columns", "cells", "texts_by_words", "edges"])
def test_a_stored_job_can_be_steered(upgraded, format, name):
    service, job = upgraded(format), frozen(format, "jobs")["ended"][name][0]["json"]
    (asked,) = service.get(job, "questions", limit=1)["questions"]
    body = {"split": {"0": 2}, "apart": [asked["rows"]]}
    steered = service.wait(service.http.post(f"/jobs/{job['id']}/refine", json=body).json())
    assert len({service.labels(steered)[row] for row in asked["rows"]}) == 2


@each("estimators", "models")
def test_a_pickled_estimator_answers_as_it_did(format, name):
    model = pickle.loads(unpacked(format, "estimators.pickle"))[name]
    then = frozen(format, "estimators")["models"][name]
    new_rows = surface.from_json(then["new_rows"])
    again = pickle.loads(pickle.dumps(model)).reselect(candidate=model.candidate_.id)
    for fitted in (model, again):
        labels = fitted.transduction_ if name == "classifier" else fitted.labels_
        assert labels.tolist() == then["labels"]
        np.testing.assert_allclose(fitted.confidence_, then["confidence"], atol=2e-4)
        assert new_rows is None or fitted.predict(new_rows).tolist() == then["predictions"]
        assert all(notice.summary in notice.detail for notice in fitted.notices_)

    if name in ("k_given", "k_unknown", "classifier"):
        refitted = clone(model).fit(np.array(new_rows), np.arange(len(new_rows)) % 2)
        assert not set(then["attributes"]) - set(dir(refitted))


@pytest.mark.parametrize(
    ("format", "name"), [(one, name) for one in FORMATS[1:] for name in frozen(one, "preparers")]
)
def test_a_pickled_preparer_makes_the_points_that_it_did(format, name):
    preparer = pickle.loads(unpacked(format, "preparers.pickle"))[name]
    then = frozen(format, "preparers")[name]
    for fitted in (preparer, pickle.loads(pickle.dumps(preparer))):
        points = fitted.transform(pd.DataFrame(then["new_rows"]))
        np.testing.assert_allclose(points, then["points"], atol=1e-9)
        assert fitted.get_feature_names_out().tolist() == then["names"]
        assert [notice.code for notice in fitted.notices_] == then["notices"]


@pytest.mark.parametrize("format", FORMATS)
def test_no_route_or_field_has_gone(upgraded, format):
    now = surface.spec_names(upgraded(format).http.get("/openapi.json").json())
    assert not surface.lost(surface.spec_names(frozen(format, "openapi")), now)


def test_no_name_setting_or_flag_has_gone():
    today = {
        "python": surface.public_names(),
        "settings": surface.settings(),
        "variables": surface.variables(),
        "flags": surface.flags([PCUT]),
    }
    for format in FORMATS:
        for kind, names in json.loads((HERE / format / "names.json").read_text()).items():
            assert not set(names) - today[kind], format
