"""Corrections over HTTP, and all that can be done with their results."""

import csv

import numpy as np
import pandas as pd
import pytest

from pcut_client import Client
from tests.service.routes.test_refine import post, refine
from tests.support import assert_problem, blobs
from tests.support.tables import planted_edges, topics

ROWS, TRUTH = blobs((80, 50, 30, 20))
FRAME = pd.DataFrame(ROWS, columns=["x", "y"])
TABLE = FRAME.to_csv(index=False)
FIRSTS = [int((blob == TRUTH).argmax()) for blob in range(4)]


@pytest.fixture(scope="module")
def job(service):
    job = service.run(TABLE)
    assert service.labels(job) == TRUTH.tolist()
    service.http.put(f"/jobs/{job['id']}/names", json={"1": "Second", "3": "Last"})
    return job


@pytest.fixture(scope="module")
def merged(service, job):
    return refine(service, job, {"merge": [[2, 1]]})


def clusters(service, job):
    return {one["label"]: one for one in service.get(job, "clusters")["clusters"]}


def test_a_merge_keeps_the_other_clusters_labels_and_names(service, job, merged):
    assert service.labels(merged) == [[0, 2, 2, 3][blob] for blob in TRUTH]
    assert service.labels(job) == TRUTH.tolist()
    result, before, after = merged["result"], clusters(service, job), clusters(service, merged)
    assert dict(zip(result["classes"], result["cluster_sizes"], strict=True)) == {
        0: 80,
        2: 80,
        3: 20,
    }
    assert [after[label]["name"] for label in (0, 2, 3)] == [None, "Second", "Last"]
    assert after[0]["suggested_name"] == before[0]["suggested_name"]
    assert after[3]["evidence"] == "distinct"
    assert service.get(merged, "rows", cluster=3)["total"] == 20


def test_a_corrected_job_has_a_tree_rules_a_table_and_a_report(service, merged):
    assert service.labels(merged, n_clusters=4) == TRUTH.tolist()
    assert 3 in [one["n_clusters"] for one in service.get(merged, "tree")["levels"]]
    assert {one["label"] for one in service.get(merged, "rules")["clusters"]} == {0, 2, 3}
    path = f"/jobs/{merged['id']}"
    rows = list(csv.DictReader(service.http.get(f"{path}/table").text.splitlines()))
    assert [(rows[at]["cluster"], rows[at]["cluster_name"]) for at in FIRSTS[2:]] == [
        ("2", "Second"),
        ("3", "Last"),
    ]
    assert "Second" in service.http.get(f"{path}/report").text
    points = service.get(merged, "points")
    assert [points["clusters"][at]["label"] for at in points["cluster"]] == service.labels(merged)


def test_it_predicts_is_kept_and_is_followed(service, merged):
    new = FRAME.iloc[FIRSTS].to_dict("records")
    assert service.http.put("/models/merged", json={"job": merged["id"]}).is_success
    for path in (f"/jobs/{merged['id']}", "/models/merged"):
        assert service.http.post(f"{path}/predict", json=new).json()["labels"] == [0, 2, 2, 3]
    rows, truth = blobs((80, 50, 30, 20), seed=1)
    later = service.run(pd.DataFrame(rows, columns=["x", "y"]).to_csv(), follows="merged")
    assert service.labels(later) == [[0, 2, 2, 3][blob] for blob in truth]
    assert clusters(service, later)[2]["name"] == "Second"


def test_edits_follow_each_other_and_a_move_names_a_cluster(service, merged):
    moved = refine(service, merged, {"move": {FIRSTS[2]: "Third"}})
    assert service.labels(moved) == [[0, 2, 1, 3][blob] for blob in TRUTH]
    assert clusters(service, moved)[1]["name"] == "Third"
    back = refine(service, moved, {"move": {FIRSTS[2]: "Last"}, "split": {"0": 2}})
    labels = np.array(service.labels(back))
    assert labels[FIRSTS[2]] == 3 and set(labels[TRUTH == 0]) == {0, 4}


def test_an_edit_applies_to_the_level_that_is_asked_for(service, job):
    coarse = np.array(service.labels(job, n_clusters=3))
    labels = service.labels(refine(service, job, {"merge": [[1, 2]]}, n_clusters=3))
    assert labels == np.minimum(coarse, 1).tolist()


def test_pairs_add_up_hold_through_new_settings_and_can_be_forgotten(service, job):
    a, b, c, _ = FIRSTS
    first = refine(service, job, {"together": [[a, b]]})
    second = refine(service, first, {"together": [[b, c]]})
    again = refine(service, second, {"settings": {"seed": 1}})
    for one in (second, again):
        assert len({service.labels(one)[row] for row in (a, b, c)}) == 1
        assert service.get(one, "questions")["together"] == [[a, b], [b, c]]
    refused = post(service, second, {"apart": [[a, c]]})
    assert_problem(refused, 422, "contradictory_pairs", str([a, c]), str([a, b]), str([b, c]))
    mended = refine(service, second, {"apart": [[a, c]], "forget": [[c, b]]})
    labels = service.labels(mended)
    assert labels[a] == labels[b] != labels[c]
    merge = {"merge": [[labels[a], labels[c]]]}
    assert_problem(post(service, mended, merge), 422, "contradictory_pairs", "forget")


def test_the_client_asks_and_answers(service):
    with Client(service.url) as client:
        job = client.cluster(FRAME)
        asked = [one["rows"] for one in job.questions(3)]
        labels = job.refine(apart=asked).wait().labels()
    assert len(asked) == 3 and all(labels[a] != labels[b] for a, b in asked)


def test_texts_and_graphs_are_steered_too(service):
    edges = "source,target\n" + "".join(f"n{a},n{b}\n" for a, b in planted_edges()[0])
    for job in (
        service.run(edges, input="edges"),
        service.run([{"text": one} for one in topics()[0]], text_model="words", n_clusters=2),
    ):
        (asked,) = service.get(job, "questions", limit=1)["questions"]
        steered = refine(service, job, {"split": {"0": 2}})
        assert steered["result"]["n_clusters"] == job["result"]["n_clusters"] + 1
        labels = service.labels(refine(service, steered, {"together": [asked["rows"]]}))
        assert len({labels[row] for row in asked["rows"]}) == 1


@pytest.mark.parametrize("settings", [{}, {"n_clusters": 3}])
def test_a_bound_on_size_means_the_same_in_labels_and_in_refine(service, settings):
    job = service.run(TABLE, **settings)
    again = refine(service, job, {"settings": {"min_cluster_fraction": 0.15}})
    assert service.labels(again) == service.labels(job, min_cluster_fraction=0.15)
    assert min(again["result"]["cluster_sizes"]) >= 27


@pytest.mark.parametrize(
    ("body", "status", "code", "word"),
    [
        ({"merge": [[1]]}, 422, "invalid_refinement", "two clusters"),
        ({"merge": [[1, 9]]}, 404, "unknown_cluster", "9"),
        ({"split": {"1": 1}}, 422, "invalid_refinement", "split.1"),
        ({"split": {"3": 21}}, 422, "too_many_clusters", "more than 20"),
        ({"move": {"180": 1}}, 422, "invalid_refinement", "0 to 179"),
        ({"move": {"0": " "}}, 422, "invalid_names", "no name"),
        ({"move": {"0": 9}}, 404, "unknown_cluster", "9"),
        ({"together": [[1, 2, 3]]}, 422, "invalid_refinement", "together.0"),
        ({"together": [[1, -2]]}, 422, "invalid_refinement", "no row -2"),
        ({"apart": [[4, 4]]}, 422, "contradictory_pairs", "[4, 4]"),
        ({"forget": [[1, 2]]}, 422, "invalid_refinement", "no pair [1, 2]"),
        ({"merge": [[0, 1]], "settings": {"seed": 1}}, 422, "invalid_refinement", "one kind"),
    ],
)
def test_a_bad_correction_names_its_fault(service, job, body, status, code, word):
    assert_problem(post(service, job, body), status, code, word)
