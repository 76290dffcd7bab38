"""Searching a job's rows, and matching its clusters, through the client."""

import pytest

from pcut_client import Client
from tests.tables.explain.test_finding import TOPIC, tickets


@pytest.fixture(scope="module")
def job(service):
    table = {"text": tickets()}
    return Client(service.url).cluster(table, text_columns="text", text_model="words", n_clusters=2)


def test_the_rows_of_a_search_can_be_made_a_cluster(service, job):
    page = service.get(job.info, "rows", search="stolen", limit=3)
    assert (page["total"], len(page["rows"]), len(page["found"])) == (30, 3, 30)
    assert sum(one["size"] for one in page["clusters"]) == 30
    found = [row["row"] for row in job.rows(search="stolen")]
    assert found == page["found"] and set(TOPIC[found]) == {2}
    moved = job.refine(move=dict.fromkeys(found[:12], "Theft"), alone=True).wait()
    assert {one["name"]: one["size"] for one in moved.clusters()}["Theft"] < 20


def test_like_and_unusual(job):
    alike = [row["row"] for row in job.rows(like=100)]
    assert len(alike) == 100 and 100 not in alike and TOPIC[alike[0]] == 1
    rows = list(job.rows(order="unusual"))
    assert [one["outlier"] for one in rows] == sorted(
        (one["outlier"] for one in rows), reverse=True
    )
    assert all(one["reasons"] for one in rows)


def test_matches_store_nothing_and_refuse_what_is_no_vocabulary(service, job):
    assert "Leaving" in [one["match"] for one in job.matches({"Leaving": ["close account"]})]
    assert not job.names()
    for body in (b"[]", b"{}", b'{"a": "b"}', b'{"": ["b"]}', b"\xff"):
        answer = service.http.post(f"/jobs/{job.id}/matches", content=body)
        assert (answer.status_code, answer.json()["code"]) == (422, "invalid_matches")
