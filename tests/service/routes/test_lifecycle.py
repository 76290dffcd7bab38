"""Waiting on, following, listing, canceling and deleting jobs."""

import json
import socket
from contextlib import ExitStack

import pytest

from pcut_store.connection import connect
from tests.support import assert_problem, blobs, sweep_of, wait_until

ROWS, TRUTH = blobs()


def read_events(response):
    return (json.loads(line[5:]) for line in response.iter_lines() if line.startswith("data:"))


def test_results_asked_for_too_early_say_when_to_ask_again(service, long_job):
    for route in ("labels", "candidates", "curve"):
        response = service.http.get(f"/jobs/{long_job['id']}/{route}")
        assert_problem(response, 409, "job_not_finished")
        assert int(response.headers["retry-after"]) > 0
    for preference in ("respond-async, wait=0.2", "wait=soon", "wait=-1"):
        assert service.get(long_job, headers={"Prefer": preference})["status"] == "running"


def test_a_small_job_ends_while_a_huge_one_runs(service, long_job):
    assert service.labels(service.run(ROWS, n_clusters=2)) == TRUTH.tolist()
    assert service.get(long_job)["status"] == "running"


def test_hundreds_can_wait_at_once_and_a_cancel_wakes_them_all(service, long_job):
    with ExitStack() as stack:
        waiters = []
        for route in ["", "/events"] * 100:
            waiter = stack.enter_context(socket.create_connection(("127.0.0.1", service.port), 60))
            headers = "Host: localhost\r\nPrefer: wait=600\r\nConnection: close"
            waiter.sendall(
                f"GET /jobs/{long_job['id']}{route} HTTP/1.1\r\n{headers}\r\n\r\n".encode()
            )
            waiters.append(waiter)
        assert service.http.get("/jobs", params={"limit": 1}).json()["jobs"]
        assert service.http.post(f"/jobs/{long_job['id']}/cancel").json()["status"] == "canceled"
        for waiter in waiters:
            with waiter.makefile("rb") as answer:
                assert b'"status":"canceled"' in answer.read()
    assert_problem(service.http.get(f"/jobs/{long_job['id']}/labels"), 409, "job_canceled")


def test_delete_frees_the_workers_and_leaves_no_key(service, long_job):
    path = f"/jobs/{long_job['id']}"
    assert service.http.delete(path).status_code == 204
    assert_problem(service.http.get(path), 404, "job_not_found")
    assert_problem(service.http.delete(path), 404, "job_not_found")

    def workers_are_free():
        log = service.log.split(f"job={long_job['id']} batch ")[1:]
        verbs = [line.split()[1] for line in log]
        return verbs.count("started") == verbs.count("finished") + verbs.count("given")

    wait_until(workers_are_free, 20)
    redis = connect(service.redis_url)
    wait_until(lambda: not redis.keys(f"*{long_job['id']}*"), 10)


def test_events_show_progress_and_end_with_the_whole_job(service):
    table, settings = sweep_of(1)
    job = service.submit(table, **settings)
    with service.http.stream("GET", f"/jobs/{job['id']}/events") as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        *steps, last = read_events(response)
    done = [step["progress"]["done"] for step in steps if step["progress"]["stage"] == "sweep"]
    assert len(done) > 1
    assert done == sorted(done)
    assert last == service.get(job)
    assert last["status"] == "succeeded"

    assert list(read_events(service.http.get(f"/jobs/{job['id']}/events"))) == [last]
    assert service.http.post(f"/jobs/{job['id']}/cancel").json() == last


def test_jobs_are_listed_newest_first_in_pages(service):
    ids = [service.run(ROWS, n_clusters=2)["id"] for _ in range(3)][::-1]
    first = service.http.get("/jobs", params={"limit": 2, "status": "succeeded"}).json()
    second = service.http.get("/jobs", params={"limit": 1, "cursor": first["next"]}).json()
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == ids
    failed = service.http.get("/jobs", params={"status": "failed"}).json()["jobs"]
    assert not {job["id"] for job in failed} & set(ids)


def test_an_id_cannot_name_another_of_the_jobs_keys(service):
    job = service.run(ROWS, n_clusters=2)
    assert_problem(service.http.get(f"/jobs/{job['id']}:values"), 404, "job_not_found")


@pytest.mark.parametrize(
    ("method", "path", "status", "code"),
    [
        ("GET", "/jobs?cursor=x", 422, "invalid_parameter"),
        ("GET", "/jobs?limit=0", 422, "invalid_parameter"),
        ("GET", "/jobs?status=lost", 422, "invalid_parameter"),
        ("GET", "/nowhere", 404, "not_found"),
    ],
)
def test_every_error_is_a_problem(service, method, path, status, code):
    assert_problem(service.http.request(method, path), status, code)


def test_a_wrong_method_is_told_all_the_right_ones(service):
    response = service.http.put("/jobs")
    assert_problem(response, 405, "method_not_allowed")
    assert response.headers["allow"] == "POST, GET"


def test_metrics_count_jobs_and_requests_without_naming_any(service):
    names = [
        'pcut_jobs_total{event="succeeded"}',
        'pcut_http_requests_total{method="GET",route="/jobs/{id}/labels",status="200"}',
    ]
    service.labels(service.run(ROWS, n_clusters=2))
    before = list(map(service.metric, names))
    service.labels(job := service.run(ROWS, n_clusters=2))
    assert list(map(service.metric, names)) == [count + 1 for count in before]
    assert service.metric("pcut_workers") == 2
    assert job["id"] not in service.http.get("/metrics").text
