"""New jobs on a stored table."""

import csv

import numpy as np
import pytest
from sklearn.datasets import make_moons

from tests.support import assert_problem, blobs

ROWS, TRUTH = blobs((60, 30, 20))
LINES = [f"{at + 1},{x},{y},{at % 2}" for at, (x, y) in enumerate(ROWS.tolist())]
TABLE = "\n".join(["no,x,y,shift", *LINES])
FIRSTS = [int((blob == TRUTH).argmax()) for blob in range(3)]


@pytest.fixture(scope="module")
def job(service):
    return service.run(TABLE, n_clusters=3, exclude="shift")


def post(service, job, body, headers=None, **parameters):
    headers = {"Prefer": "wait=120", **(headers or {})}
    path = f"/jobs/{job['id']}/refine"
    return service.http.post(path, json=body, params=parameters, headers=headers)


def refine(service, job, body, **parameters):
    response = post(service, job, body, **parameters)
    assert response.status_code == 202 and response.json()["result"], response.text
    assert response.headers["location"] == f"/jobs/{response.json()['id']}"
    return response.json()


def test_changed_settings_give_what_an_upload_would(service, job):
    changes = {"settings": {"n_clusters": 2, "exclude": None}}
    again, uploaded = refine(service, job, changes), service.run(TABLE, n_clusters=2)
    for part in ("settings", "given_settings", "dataset", "warnings", "result"):
        assert again[part] == uploaded[part]
    assert again["refined_from"] == {"job": job["id"], "cluster": None}
    assert post(service, job, changes, preview=True).json()["dataset"] == uploaded["dataset"]


def test_a_cluster_of_a_cluster_keeps_its_rows_when_the_first_job_is_gone(service):
    first = service.run(TABLE, n_clusters=2, exclude="shift")
    second = refine(service, first, {"cluster": 1, "settings": {"n_clusters": 2}}, n_clusters=3)
    rows = np.flatnonzero(TRUTH == 1)[np.array(service.labels(second)) == 0]
    service.http.delete(f"/jobs/{first['id']}")
    third = refine(service, second, {"cluster": 0})
    service.http.delete(f"/jobs/{second['id']}")
    _, *table = csv.reader(service.http.get(f"/jobs/{third['id']}/table").text.splitlines())
    assert [",".join(cells[:-1]) for cells in table] == [LINES[row] for row in rows]
    assert [one["name"] for one in third["dataset"]["columns"] if one["used"]] == ["x", "y"]


def test_names_of_rows_and_clusters_spread_and_add_up(service, job):
    named = refine(service, job, {"names": {"0": "many"}, "labels": {FIRSTS[1]: "some"}})
    assert [warning["code"] for warning in named["warnings"]][-1] == "unreached_rows"
    (offered,) = service.get(named, "suggestions", limit=1)["rows"]
    assert TRUTH[offered["row"]] == 2 and offered["given"] is False
    more = refine(service, named, {"labels": {offered["row"]: 7}})
    assert service.labels(more) == [["many", "some", "7"][blob] for blob in TRUTH]
    assert service.get(more, "rows", cluster="some")["total"] == 30


def test_a_named_cluster_does_not_drown_the_name_of_one_row(service):
    job = service.run(np.random.default_rng(0).uniform(size=(300, 2)), n_clusters=3)
    clusters = service.labels(job)
    body = {"names": {"0": "a", "1": "b"}, "labels": {clusters.index(2): "c"}}
    named = refine(service, job, body)
    assert service.labels(named) == ["abc"[cluster] for cluster in clusters]
    assert service.labels(refine(service, named, {})) == service.labels(named)
    spread = service.labels(refine(service, job, {"names": body["names"]}))
    assert all(name == "ab"[at] for name, at in zip(spread, clusters, strict=True) if at < 2)


def test_a_wrong_label_is_flagged_and_can_be_taken_back(service):
    rows, truth = make_moons(400, noise=0.05, random_state=0)
    labels = {row: int(truth[row]) for row in range(10)} | {399: int(1 - truth[399])}
    misled = refine(service, service.run(rows, n_clusters=2), {"labels": labels})
    (warning,) = misled["warnings"]
    assert warning["code"] == "labels_contradicted" and "row 400" in warning["detail"]
    (doubted,) = service.get(misled, "suggestions")["contradicted"]
    assert (doubted["row"], doubted["surroundings"]) == (399, truth[399])
    mended = refine(service, misled, {"labels": {399: None}})
    assert not mended["warnings"] and service.labels(mended) == truth.tolist()


def test_a_key_makes_one_job(service, job):
    key = {"Idempotency-Key": f"refine-{job['id']}"}
    assert len({post(service, job, {"cluster": 2}, key).json()["id"] for _ in range(2)}) == 1
    other = post(service, job, {"cluster": 2}, key, n_clusters=4)
    assert_problem(other, 422, "idempotency_key_reused")


@pytest.mark.parametrize(
    ("body", "status", "code", "word"),
    [
        ({"clusters": 0}, 422, "invalid_refinement", "clusters"),
        ([1], 422, "invalid_refinement", "the body"),
        ({"labels": {"first": "a"}}, 422, "invalid_refinement", "labels.first"),
        ({"labels": {"110": "a"}}, 422, "invalid_labels", "0 to 109"),
        ({"labels": {"0": "a", "1": " "}}, 422, "invalid_labels", "blank"),
        ({"labels": {"0": "a", "1": "a"}}, 422, "too_few_classes", "second name"),
        ({"cluster": 3}, 404, "unknown_cluster", "'2'"),
        ({"settings": {"n_cluster": 2}}, 422, "invalid_settings", "n_clusters"),
        ({"settings": {"delimiter": ";"}}, 422, "invalid_settings", "file again"),
    ],
)
def test_a_bad_request_names_its_fault(service, job, body, status, code, word):
    assert_problem(post(service, job, body), status, code, word)
