import io

import pyarrow.parquet as pq
import pytest

from tests.support import assert_problem, blobs

ROWS, TRUTH = blobs((90, 30))
SMALL_GRID = {"preset": "paper", "lambdas": [0.4, 1], "neighbors": [10], "sigma_scales": [1]}


@pytest.fixture(scope="module")
def job(service):
    records = [{"name": f"00{at}", "x": x, "y": y} for at, (x, y) in enumerate(ROWS.tolist())]
    return service.run(records, n_clusters=2, id_column="name", **SMALL_GRID)


def get_labels(service, job, accept="*/*", **parameters):
    path = f"/jobs/{job['id']}/labels"
    return service.http.get(path, params=parameters, headers={"Accept": accept})


def test_labels_are_the_same_in_every_format(service, job):
    as_json = service.get(job, "labels", include="rank,confidence")
    assert as_json["labels"] == TRUTH.tolist()
    assert as_json["ids"][:2] == ["000", "001"]
    assert len(as_json["rank"]) == len(as_json["confidence"]) == len(ROWS)

    parquet = get_labels(service, job, format="parquet")
    assert pq.read_table(io.BytesIO(parquet.content))["label"].to_pylist() == TRUTH.tolist()
    lines = get_labels(service, job, format="csv").text.splitlines()
    assert [int(line.split(",")[1]) for line in lines[1:]] == TRUTH.tolist()


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("text/html,*/*;q=0.8", "application/json"),
        ("text/csv", "text/csv"),
        ("text/csv;q=0.5, application/vnd.apache.parquet", "application/vnd.apache.parquet"),
        ("text/csv;q=0", "application/json"),
    ],
)
def test_accept_picks_the_format(service, job, accept, media_type):
    assert get_labels(service, job, accept).headers["content-type"].startswith(media_type)


def test_each_candidate_has_labels_of_its_sizes(service, job):
    candidates = service.get(job, "candidates")["candidates"]
    assert len(candidates) == 2
    assert [one["id"] for one in candidates if one["selected"]] == [job["result"]["candidate"]]
    for one in candidates:
        labels = service.labels(job, candidate=one["id"])
        assert [labels.count(0), labels.count(1)] == one["cluster_sizes"]


@pytest.mark.parametrize(
    ("parameters", "status", "code"),
    [
        ({"candidate": "nonesuch"}, 404, "unknown_candidate"),
        ({"min_cluster_fraction": 0.49}, 422, "no_feasible_partition"),
        ({"min_cluster_fraction": "nan"}, 422, "invalid_parameter"),
        ({"min_cluster_fraction": 0.1, "candidate": "0"}, 422, "invalid_parameter"),
        ({"include": "ranks"}, 422, "invalid_parameter"),
        ({"format": "xml"}, 422, "invalid_parameter"),
    ],
)
def test_a_bad_question_is_a_problem(service, job, parameters, status, code):
    assert_problem(get_labels(service, job, **parameters), status, code)


def test_a_bound_that_nothing_meets_fails_the_job_but_keeps_its_candidates(service):
    job = service.submit(ROWS, wait=60, n_clusters=2, min_cluster_fraction=0.45, **SMALL_GRID)
    assert (job["status"], job["result"]) == ("failed", None)
    assert job["error"]["code"] == "no_feasible_partition"
    largest = job["error"]["largest_feasible_fraction"]
    assert largest == 0.25

    assert_problem(get_labels(service, job), 409, "no_feasible_partition", "0.25")
    assert not any(one["feasible"] for one in service.get(job, "candidates")["candidates"])
    assert service.get(job, "curve")["points"][-1]["min_cluster_fraction"] == largest
    assert service.labels(job, min_cluster_fraction=largest) == TRUTH.tolist()


def test_partial_labels_spread_in_their_own_values_and_flag_what_they_cannot_reach(service):
    rows, truth = blobs((40, 40, 40), distance=100)
    labels = [None] * len(rows)
    labels[list(truth).index(0)], labels[list(truth).index(1)] = "cat", "dog"
    response = service.http.post("/jobs", json={"data": rows.tolist(), "labels": labels})
    job = service.wait(response.json())

    answer = service.get(job, "labels")
    assert job["result"]["classes"] == ["cat", "dog"]
    assert answer["unreached"] == (truth == 2).tolist()
    assert {(answer["labels"][at], blob) for at, blob in enumerate(truth) if blob < 2} == {
        ("cat", 0),
        ("dog", 1),
    }


def test_an_unknown_parameter_is_answered_with_a_warning(service):
    job = service.run(blobs()[0], n_clusters=2)
    plain = service.get(job, "labels", n_clusters=2)
    answer = service.get(job, "labels", n_cluster=3)
    (warning,) = answer.pop("warnings")
    assert (answer, warning["code"]) == (plain, "unknown_parameter")
    assert "'n_cluster'" in warning["detail"] and "Did you mean n_clusters?" in warning["detail"]
    assert service.get(job, k=3)["warnings"][:-1] == job["warnings"]
    headers = service.http.get(f"/jobs/{job['id']}/table?größe%0A=1").headers
    assert headers["pcut-warnings"] == "unknown_parameter"
    assert headers["pcut-unknown-parameters"] == "gr%C3%B6%C3%9Fe%0A"
