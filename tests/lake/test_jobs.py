"""Jobs by reference on a real service, and what is then asked of them."""

import numpy as np
import pyarrow.parquet as pq
import pytest
from sklearn.metrics import adjusted_rand_score

from pcut_client import Client
from tests.support import assert_problem
from tests.support.lake import post, write_parts, written_labels


@pytest.fixture(scope="module")
def job(served, lake, groups):
    job = post(served, source=lake / "orders", destination=lake / "labels").json()
    assert job["status"] == "succeeded", job["error"]
    return job


def refine(served, job, body, **parameters):
    path, headers = f"/jobs/{job['id']}/refine", {"Prefer": "wait=120"}
    refined = served.http.post(path, json=body, params=parameters, headers=headers).json()
    assert refined.get("status") == "succeeded", refined
    return refined


def test_a_rare_group_in_one_part_is_found_and_sizes_count_every_row(served, job, lake, groups):
    labels = written_labels(lake / "labels")
    assert adjusted_rand_score(groups, labels) > 0.999
    assert ((labels == labels[groups == 3][0]) == (groups == 3)).all()
    sizes = np.bincount(labels).tolist()
    assert job["result"]["cluster_sizes"] == sizes
    assert [one["size"] for one in served.get(job, "clusters")["clusters"]] == sizes
    assert served.get(job, "tree")["nodes"][0]["size"] == job["dataset"]["n_rows"] == len(groups)
    assert job["dataset"]["sample_rows"] < 25_000
    assert list(job["timings"])[1:4] == ["list", "sample", "search"]


def test_every_answer_says_that_it_is_of_the_sample(served, job, lake):
    assert "table_sampled" in [one["code"] for one in job["warnings"]]
    for route in ("clusters", "rules", "labels", "rows", "questions", "tree", "points"):
        assert served.get(job, route)["warnings"][0]["code"] == "table_sampled"
    for route in ("labels?format=csv", "table", "plot.svg", "rules?format=sql", "model"):
        answer = served.http.get(f"/jobs/{job['id']}/{route}")
        assert (answer.status_code, answer.headers["pcut-warnings"]) == (200, "table_sampled")
    assert "holds a sample of" in served.http.get(f"/jobs/{job['id']}/report").text
    own = served.get(job, "labels")
    assert written_labels(lake / "labels")[own["ids"]].tolist() == own["labels"]


def test_a_corrected_answer_is_written_for_every_row(served, job, lake):
    before, sizes = written_labels(lake / "labels"), job["result"]["cluster_sizes"]
    merged = refine(served, job, {"merge": [[1, 2]]})
    assert merged["result"]["cluster_sizes"][:2] == [sizes[0], sizes[1] + sizes[2]]
    assert merged["settings"]["destination"] is None

    refine(served, merged, {"settings": {"destination": (lake / "merged").as_uri()}})
    assert (written_labels(lake / "merged") == np.where(before == 2, 1, before)).all()

    body = {"split": {"0": 3}, "settings": {"destination": (lake / "split").as_uri()}}
    result, after = refine(served, job, body)["result"], written_labels(lake / "split")
    assert np.bincount(after)[result["classes"]].tolist() == result["cluster_sizes"]
    assert len(set(after[before == 0])) == 3
    assert (after == before)[before > 0].all()


@pytest.mark.slow
def test_another_level_or_other_settings_can_be_written(served, job, lake):
    level = refine(
        served, job, {"settings": {"destination": (lake / "two").as_uri()}}, n_clusters=2
    )
    body = {"settings": {"n_clusters": 4, "destination": (lake / "four").as_uri()}}
    for name, refined in (("two", level), ("four", refine(served, job, body))):
        assert (
            np.bincount(written_labels(lake / name)).tolist() == refined["result"]["cluster_sizes"]
        )
    assert level["result"]["n_clusters"] == 2
    assert min(np.bincount(written_labels(lake / "four"))) == 40


def test_a_cluster_of_the_sample_is_clustered_again_but_cannot_be_written(served, job, lake):
    inner = refine(served, job, {"cluster": 1})
    assert inner["dataset"]["n_rows"] == job["result"]["cluster_sizes"][1]
    body = {"settings": {"destination": (lake / "inner").as_uri()}}
    answer = served.http.post(f"/jobs/{inner['id']}/refine", json=body)
    assert_problem(answer, 422, "invalid_settings", "all of its rows")


@pytest.mark.slow
def test_a_model_of_the_sample_is_followed_in_place(served, job, lake):
    with Client(served.url) as client:
        model = client.job(job["id"]).keep("orders", names={1: "Second"})
        assert [one["size"] for one in model.info["clusters"]] == job["result"]["cluster_sizes"]
        assert model.info["sample_rows"] < model.info["n_rows"] == 240_000
        groups = write_parts(lake / "next", seed=1, n_rare=0)
        places = {"source": (lake / "next").as_uri(), "destination": (lake / "again").as_uri()}
        followed = client.cluster(follows="orders", **places)
        changes, drift = followed.changes(), followed.drift()
    labels = written_labels(lake / "again")
    assert (labels == groups).mean() > 0.999
    assert [one["size"] for one in changes[:3]] == np.bincount(labels)[:3].tolist()
    assert [one["status"] for one in changes[:4]] == ["continued"] * 3 + ["gone"]
    assert max(one["drift"] for one in drift) < 0.03


def test_without_a_destination_the_rows_are_only_counted(served, lake, groups):
    (lake / "bare").mkdir()
    table = pq.read_table(lake / "orders", partitioning=None).drop_columns("customer")
    pq.write_table(table, lake / "bare/all.parquet", row_group_size=50_000)
    job = post(served, source=lake / "bare/all.parquet", n_clusters=3, sample_size=2000).json()
    assert sum(job["result"]["cluster_sizes"]) == len(groups)
    assert job["result"]["cluster_sizes"][1:] == pytest.approx(np.bincount(groups)[1:3], abs=45)
    own = served.get(job, "labels")
    assert set(own["part"]) == {"all.parquet"}
    assert adjusted_rand_score(groups[own["row"]], own["labels"]) > 0.9


def test_a_source_goes_with_no_table_and_a_destination_with_a_source(served, lake):
    body, uri = "x,y\n1,2\n3,4\n5,7\n", (lake / "orders").as_uri()
    for name in ("source", "destination"):
        answer = served.http.post("/jobs", params={name: uri}, content=body)
        assert_problem(answer, 422, "invalid_settings", "send no table")
    answer = post(served, source=lake / "orders", destination=lake / "orders/labels")
    assert_problem(answer, 422, "invalid_settings", "apart from the source")
    rows = {"source": ["a", "b", "a", "b"], "destination": ["b", "c", "c", "a"]}
    assert served.http.post("/jobs", json=rows).json()["dataset"]["n_rows"] == 4


def test_a_retry_with_its_key_gets_the_first_job(served, lake, groups):
    write_parts(lake / "small", n_parts=2, n_rows=100)
    places = {"source": lake / "small", "destination": lake / "once"}
    first, second = (post(served, {"Idempotency-Key": "night"}, **places).json() for _ in "12")
    assert (first["id"], first["status"]) == (second["id"], "succeeded")
    assert post(served, **places).json()["error"]["code"] == "destination_not_empty"
    assert len(written_labels(lake / "once")) == 200
