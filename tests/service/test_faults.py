"""Each fault strikes in mid-sweep, and the job must end with the labels of an undisturbed run."""

import json
import os
import re
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from pcut_store.connection import connect
from tests.support import (
    PCUT,
    Command,
    RunningService,
    as_parquet,
    assert_problem,
    blobs,
    sweep_of,
    wait_until,
)
from tests.support.link import Link
from tests.support.pair import Pair
from tests.support.processes import children_of, family_of, send_signal, still_running
from tests.support.receiver import receiving

pytestmark = pytest.mark.slow
TABLE, SETTINGS = sweep_of(1)
QUICK = {"lease_seconds": 3, "log_level": "debug"}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """From one worker, where the faults meet two."""
    with RunningService(tmp_path_factory.mktemp("calm"), workers=1) as service:
        return everything_about(service, service.run(TABLE, **SETTINGS))


@pytest.fixture(scope="module")
def embedded(tmp_path_factory):
    with RunningService(tmp_path_factory.mktemp("faults"), **QUICK) as service:
        yield service


def everything_about(service, job):
    assert service.wait(job)["status"] == "succeeded", service.log
    return service.labels(job), service.get(job, "candidates")


def start_sweep(service, **settings):
    job = service.submit(TABLE, **SETTINGS, **settings)

    def is_under_way():
        progress = service.get(job)["progress"]
        assert progress["stage"] != "done", "The sweep is too short to be disturbed."
        return progress["stage"] == "sweep" and progress["done"] > progress["total"] / 5

    wait_until(is_under_way)
    return job


def freeze_in_a_batch(command, pids):
    """Pauses these workers at a moment when one of them has a batch in hand."""

    def is_caught():
        send_signal(pids, signal.SIGSTOP)
        last = dict(re.findall(r"worker\[(\d+)\] job=\S+ batch \S+ (\w+)", command.log))
        if any(last.get(str(pid)) == "started" for pid in pids):
            return True
        return send_signal(pids, signal.SIGCONT)

    wait_until(is_caught, explain=lambda: command.log)


def assert_no_batch_finished_twice(job, *commands):
    log = "".join(command.log for command in commands)
    finished = Counter(re.findall(rf"job={job['id']} batch (\S+) finished", log))
    assert set(finished.values()) == {1}


def start_worker(redis_url):
    return Command([PCUT, "worker", "--workers", 1, "--redis-url", redis_url], **QUICK)


def lost_batches(service):
    return service.metric('pcut_batches_total{event="lost"}')


@pytest.mark.parametrize("victims", ["workers", "their parent too"])
def test_workers_are_killed(embedded, undisturbed, victims):
    workers, before = embedded.worker_pids(), lost_batches(embedded)
    pool = [] if victims == "workers" else children_of(embedded.pid, " worker ")
    job = start_sweep(embedded)
    freeze_in_a_batch(embedded, workers)
    send_signal(pool + workers)
    assert everything_about(embedded, job) == undisturbed
    assert 1 <= lost_batches(embedded) - before <= 2
    assert_no_batch_finished_twice(job, embedded)


def test_the_embedded_redis_is_killed(embedded, undisturbed):
    job = start_sweep(embedded)
    send_signal(children_of(embedded.pid, "-server "))
    wait_until(lambda: embedded.http.get(f"/jobs/{job['id']}").status_code == 200)
    assert everything_about(embedded, job) == undisturbed
    assert_no_batch_finished_twice(job, embedded)


def test_redis_is_full_for_a_while(embedded, undisturbed):
    job, redis = start_sweep(embedded), connect(embedded.redis_url)
    redis.config_set("maxmemory", 1)
    try:
        refusal = embedded.http.post("/jobs", content=TABLE)
        assert_problem(refusal, 503, "store_full")
        assert "retry-after" in refusal.headers
        assert embedded.get(job, headers={"Prefer": "wait=5"})["status"] == "running"
    finally:
        redis.config_set("maxmemory", 0)
    assert everything_about(embedded, job) == undisturbed
    embedded.run(blobs()[0])


def test_a_table_larger_than_the_whole_store_is_not_told_to_try_again(embedded):
    redis = connect(embedded.redis_url)
    capacity = redis.info("memory")["used_memory"] + 2_000_000
    redis.config_set("maxmemory", capacity)
    try:
        table = as_parquet(blobs((capacity // 200, 100), n_features=100)[0])
        refusal = embedded.http.post("/jobs", content=table)
    finally:
        redis.config_set("maxmemory", 0)
    assert_problem(refusal, 422, "limit_exceeded", "PCUT_REDIS_MAX_BYTES")


def test_a_worker_is_cut_off_and_comes_back(tmp_path, redis_server, undisturbed):
    with (
        Link(redis_server.client.get_connection_kwargs()["path"]) as link,
        start_worker(link.url) as far,
        start_worker(redis_server.url) as near,
        RunningService(tmp_path, workers=0, redis_url=redis_server.url) as service,
    ):
        wait_until(lambda: service.metric("pcut_workers") == 2)
        job = start_sweep(service)
        freeze_in_a_batch(far, children_of(far.pid))
        link.is_cut = True
        send_signal(children_of(far.pid), signal.SIGCONT)
        assert everything_about(service, job) == undisturbed
        assert lost_batches(service) == 1

        link.is_cut = False
        near.stop()
        service.run(blobs()[0])
        assert_no_batch_finished_twice(job, far, near)
        assert everything_about(service, job) == undisturbed


def test_the_api_and_then_redis_are_killed_and_restart(tmp_path, redis_server, undisturbed):
    with start_worker(redis_server.url):
        with RunningService(tmp_path, workers=0, redis_url=redis_server.url) as first:
            earlier = start_sweep(first)
            first.kill()
        with RunningService(tmp_path, 0, first.port, redis_url=redis_server.url) as service:
            assert everything_about(service, earlier) == undisturbed

            job = start_sweep(service)
            redis_server.kill()
            for method, path in [
                ("POST", "/jobs"),
                ("GET", f"/jobs/{job['id']}"),
                ("GET", "/readyz"),
            ]:
                refusal = service.http.request(method, path, content=TABLE)
                assert_problem(refusal, 503, "store_unavailable")
                assert "retry-after" in refusal.headers
            assert service.http.get("/healthz").status_code == 200
            assert service.metric("pcut_redis_up") == 0
            redis_server.start()
            assert everything_about(service, job) == undisturbed


@pytest.mark.parametrize("old_primary", ["is demoted", "hangs"])
def test_another_redis_takes_over(tmp_path, undisturbed, old_primary):
    with (
        Pair(tmp_path) as pair,
        receiving() as receiver,
        RunningService(
            tmp_path / "serve",
            redis_url=pair.url,
            webhook_hosts=receiver.host,
            webhook_secret="whsec_" + "a" * 32,
            **QUICK,
        ) as service,
    ):
        hooked = service.run(blobs()[0], webhook=f"http://{receiver.host}/hangs")
        wait_until(lambda: receiver.at("/hangs"))
        job = start_sweep(service, webhook=f"http://{receiver.host}/ends")
        with (
            ThreadPoolExecutor() as threads,
            service.http.stream("GET", f"/jobs/{job['id']}/events") as stream,
        ):
            polled = threads.submit(service.wait, job)
            time.sleep(0.3)  # Nothing shows that a request has begun to wait.
            pair.hang() if old_primary == "hangs" else pair.swap_roles()
            receiver.released.set()  # Its answer comes when it cannot be recorded.
            wait_until(lambda: service.http.get("/readyz").status_code == 503, 5)
            if old_primary == "is demoted":
                for method, path in [("POST", "/jobs"), ("GET", "/readyz")]:
                    refusal = service.http.request(method, path, content=TABLE)
                    assert_problem(refusal, 503, "store_unavailable", "replica")
            pair.move_address()
            wait_until(lambda: service.http.get("/readyz").status_code == 200, 20)
            later = service.run(blobs()[0], n_clusters=2)
            events = [line for line in stream.iter_lines() if line.startswith("data:")]
        assert polled.result()["status"] == "succeeded"
        assert json.loads(events[-1].removeprefix("data:"))["status"] == "succeeded"
        assert everything_about(service, job) == undisturbed
        assert later["result"]["cluster_sizes"] == [60, 20]
        assert len(service.http.get("/jobs").json()["jobs"]) == 3
        for one, path in [(hooked, "/hangs"), (job, "/ends")]:
            wait_until(lambda one=one: service.get(one)["webhook"]["status"] == "delivered")
            assert len(receiver.at(path)) == 1
        if old_primary == "is demoted":  # A hang can lose a batch's end, which is then redone.
            assert_no_batch_finished_twice(job, service)
        assert "Traceback" not in service.log


@pytest.mark.parametrize("blow", ["every process", "the parent", "SIGTERM", "Ctrl-C"])
def test_serve_is_stopped_and_started_on_the_same_folder(tmp_path, undisturbed, blow):
    with RunningService(tmp_path, **QUICK) as first, ThreadPoolExecutor() as threads:
        job = start_sweep(first)
        waiter = threads.submit(first.wait, job)
        family = family_of(first.pid)
        latest = first.submit(blobs()[0], n_clusters=2)
        if blow == "every process":
            first.kill()
        elif blow == "the parent":
            first.process.kill()
        else:
            first.process.terminate() if blow == "SIGTERM" else os.killpg(first.pid, signal.SIGINT)
            assert first.process.wait(30) == 0
            assert still_running(family) == []
            assert waiter.result()["status"] == "running"
            assert "Traceback" not in first.log
        first.process.wait()

    with RunningService(tmp_path, port=first.port, **QUICK) as second:
        assert everything_about(second, job) == undisturbed
        assert second.wait(latest)["result"]["cluster_sizes"] == [60, 20]
        assert_no_batch_finished_twice(job, first, second)
        assert still_running(family) == []
        if blow in ("SIGTERM", "Ctrl-C"):
            assert lost_batches(second) == 0


def test_a_job_outlives_its_time_to_live_while_it_runs_and_then_expires(tmp_path, undisturbed):
    with RunningService(tmp_path, job_ttl_seconds=2) as service:
        job, workers = start_sweep(service), service.worker_pids()
        send_signal(workers, signal.SIGSTOP)
        assert service.get(job, headers={"Prefer": "wait=3"})["status"] == "running"
        send_signal(workers, signal.SIGCONT)
        assert everything_about(service, job) == undisturbed

        wait_until(lambda: service.http.get(f"/jobs/{job['id']}").status_code == 404)
        assert service.http.get("/jobs").json()["jobs"] == []
        redis = connect(service.redis_url)
        wait_until(lambda: not redis.keys("pcut:job*"))
