"""A real service and worker, as a Redis user whose rights change under them."""

import re
import signal
from pathlib import Path

import pytest

from tests.support import RedisServer, RunningService, assert_problem, blobs, sweep_of, wait_until
from tests.support.pair import Pair
from tests.support.processes import send_signal

pytestmark = pytest.mark.slow
MANUAL = (Path(__file__).parents[2] / "docs/deployment.md").read_text()
LEAST = re.search(r"ACL SETUSER pcut on >PASSWORD ([^`]*)", MANUAL)[1]
ROWS, TRUTH = blobs()


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        server.client.config_set("appendfsync", "everysec")
        yield server


@pytest.fixture(scope="module")
def managed(tmp_path_factory, redis):
    folder, url = tmp_path_factory.mktemp("managed"), redis.url_for(LEAST)
    with RunningService(folder, 1, redis_url=url, lease_seconds=3) as service:
        yield service


@pytest.mark.parametrize(
    "rules", [pytest.param(LEAST, id="least"), "~* +@all", "~* +@all -@dangerous"]
)
def test_jobs_run_and_are_canceled_and_deleted(managed, redis, rules):
    redis.url_for(rules)
    table, settings = sweep_of(100)
    long = managed.submit(table, **settings)
    job = managed.run(ROWS, n_clusters=2)
    assert managed.labels(job) == TRUTH.tolist()
    assert managed.http.post(f"/jobs/{long['id']}/cancel").json()["status"] == "canceled"
    for listed in managed.http.get("/jobs").json()["jobs"]:
        assert managed.http.delete(f"/jobs/{listed['id']}").status_code == 204
        assert redis.keys_of(listed["id"]) == []
    assert managed.metric("pcut_redis_up") == 1
    assert "Traceback" not in managed.log


def test_a_log_that_is_synced_late_is_warned_of(managed, redis):
    redis.url_for("~* +@all")
    wait_until(lambda: "appendfsync everysec" in managed.http.get("/readyz").text, 10)
    assert "appendfsync everysec" in managed.log


def test_a_right_that_is_taken_in_mid_job_is_named_and_the_job_goes_on_with_it(managed, redis):
    redis.url_for("~* +@all")
    table, settings = sweep_of(1)
    job = managed.submit(table, **settings)
    wait_until(lambda: managed.get(job)["status"] == "running")
    redis.url_for("~* +@all -unlink")
    assert_problem(managed.http.get("/readyz"), 503, "store_refused", "+unlink")
    assert_problem(managed.http.post("/jobs", content=table), 503, "store_refused", "+unlink")
    wait_until(lambda: re.search(r"pcut\.worker.*\+unlink", managed.log), 10)
    redis.url_for("~* +@all")
    assert managed.wait(job)["status"] == "succeeded"


def test_jobs_are_refused_while_redis_evicts_and_results_are_still_served(managed, redis):
    redis.url_for("~* +@all -config")
    job = managed.run(ROWS, n_clusters=2)
    redis.client.config_set("maxmemory-policy", "volatile-lru")
    try:
        for refusal in (
            managed.http.post("/jobs", json={"data": ROWS.tolist()}),
            managed.http.put("/models/kept", json={"job": job["id"]}),
        ):
            assert_problem(refusal, 503, "store_refused", "noeviction")
        wait_until(lambda: "evict" in str(managed.http.get("/readyz").json().get("warnings")), 10)
        assert managed.labels(job) == TRUTH.tolist()
    finally:
        redis.client.config_set("maxmemory-policy", "noeviction")
    managed.run(ROWS, n_clusters=2)


def test_no_job_gets_a_202_while_a_replica_does_not_confirm_it(tmp_path):
    with Pair(tmp_path) as pair, RunningService(tmp_path, 0, redis_url=pair.url) as service:
        send_signal([pair.replica.pid], signal.SIGSTOP)
        keyed = {"Idempotency-Key": "one"}
        for headers in ({}, keyed, keyed):
            refusal = service.http.post("/jobs", json={"data": ROWS.tolist()}, headers=headers)
            assert_problem(refusal, 503, "store_unavailable", "replica")
        send_signal([pair.replica.pid], signal.SIGCONT)
        retried = service.http.post("/jobs", json={"data": ROWS.tolist()}, headers=keyed)
        listed = service.http.get("/jobs").json()["jobs"]
        assert [job["id"] for job in listed] == [retried.json()["id"]]


def test_a_wrong_password_is_named_at_the_start(tmp_path, redis):
    url = redis.url_for("~* +@all").replace(":secret@", ":mistaken@")
    with RunningService(tmp_path, 0, redis_url=url) as service:
        wait_until(lambda: "password" in service.log, 10)
        assert_problem(service.http.get("/readyz"), 503, "store_refused", "password")
        assert_problem(service.http.post("/jobs", content=b"1"), 503, "store_refused", "password")
        assert "mistaken" not in service.log
