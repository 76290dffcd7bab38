"""A real pool of one worker, with batches that misbehave."""

import signal
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from pcut.pipeline.schedule import next_stages
from pcut.result import Result
from pcut.run import run_plan
from pcut_store import keys
from pcut_store.store import Store
from tests.support import PCUT, Command, RedisServer, blobs, wait_until
from tests.support.jobs import create_job, create_planned_job
from tests.support.processes import children_of, send_signal
from tests.support.service import READY_SECONDS


@dataclass
class Pool:
    redis: RedisServer
    store: Store
    command: Command

    def start(self, stage, **fields):
        job_id = create_job(self.store, stages=[(stage, (6000,)), ("select", (1,))], **fields)
        wait_until(lambda: self.store.jobs.progress(job_id).status != "queued")
        return job_id

    def outcome(self, job_id):
        wait_until(lambda: self.store.jobs.progress(job_id).has_ended, 60, lambda: self.command.log)
        return self.store.jobs.get(job_id).outcome

    def lost_batches(self):
        return self.store.statistics().counters.get("batches_lost", 0)

    def assert_works(self):
        job_id, _ = create_planned_job(self.store, blobs()[0], n_clusters=2)
        assert self.outcome(job_id).result["cluster_sizes"] == [60, 20]


def start_pool(redis, **settings):
    arguments = ["-m", "tests.support.faulty_worker", "worker", "--workers", 1]
    command = Command([sys.executable, *arguments], redis_url=redis.url, **settings)
    store = Store(redis.url)
    wait_until(store.workers.alive, READY_SECONDS, lambda: command.log)
    return Pool(redis, store, command)


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as redis:
        pool = start_pool(redis, lease_seconds=2, max_attempts=3)
        with pool.command:
            yield pool


def test_turns_delivered_twice_give_the_labels_of_a_run_in_process(pool):
    blocker = pool.start("crawl")
    rows = blobs((90, 30), distance=3)[0]
    job_id, plan = create_planned_job(pool.store, rows, is_large=True, n_clusters=2)
    pool.redis.client.rpush(keys.QUEUES[1], *pool.redis.client.lrange(keys.QUEUES[1], 0, -1) * 2)
    before = pool.store.statistics().counters["batches_started"]
    pool.store.jobs.delete(blocker)
    assert pool.outcome(job_id).error is None

    stored, expected = Result(pool.store.jobs.values(job_id)), run_plan(plan)
    np.testing.assert_array_equal(
        stored.labels(stored.select()), expected.labels(expected.select())
    )
    n_batches = sum(len(stage.units) for stage in next_stages(plan.values))
    assert pool.store.statistics().counters["batches_started"] - before == n_batches
    assert pool.redis.keys_of(blocker) == []


def test_a_long_batch_moves_the_progress_and_stops_when_canceled(pool):
    worker, job_id = children_of(pool.command.pid), pool.start("crawl")
    wait_until(lambda: pool.store.jobs.progress(job_id).done > 2)
    pool.store.jobs.cancel(job_id)
    pool.assert_works()
    wait_until(lambda: children_of(pool.command.pid) == worker, 10)


def test_small_jobs_get_past_batches_that_never_end(pool):
    """The second of those is taken for small too, and has to give way."""
    before, workers = pool.lost_batches(), children_of(pool.command.pid)
    endless = [pool.start("crawl"), pool.start("hang", work=1000)]
    pool.assert_works()
    assert pool.store.jobs.progress(endless[0]).status == "running"
    assert len(pool.store.workers.alive()) == 1
    for job_id in reversed(endless):
        pool.store.jobs.delete(job_id)
    wait_until(lambda: children_of(pool.command.pid) == workers, 10)
    assert pool.lost_batches() == before


def test_a_small_job_that_a_busy_machine_has_slowed_is_still_relieved(pool):
    endless = pool.start("crawl", is_large=True)
    small = create_job(pool.store, stages=[("exhaust", (1,))], is_small=True)
    pool.redis.client.hset(keys.job(small), "spent", 3000)
    assert pool.outcome(small).error["code"] == "out_of_memory"
    assert pool.store.jobs.progress(endless).status == "running"
    pool.store.jobs.delete(endless)


def test_a_batch_that_keeps_killing_its_worker_fails_the_job(pool):
    error = pool.outcome(pool.start("crash")).error
    assert error["code"] == "worker_lost"
    assert "3 times" in error["detail"]
    pool.assert_works()


def test_the_time_limit_ends_even_a_batch_that_never_looks_up(pool):
    before = pool.lost_batches()
    error = pool.outcome(pool.start("hang", max_seconds=3)).error  # longer than a lease
    assert error["code"] == "limit_exceeded"
    assert pool.lost_batches() == before
    pool.assert_works()


def test_a_frozen_worker_loses_its_lease(pool):
    before, job_id = pool.lost_batches(), pool.start("crawl")
    worker = children_of(pool.command.pid)  # or the relief
    send_signal(worker, signal.SIGSTOP)
    wait_until(lambda: pool.lost_batches() > before)
    send_signal(worker, signal.SIGCONT)
    pool.store.jobs.delete(job_id)
    pool.assert_works()


def test_a_fault_fails_the_job_and_is_logged_without_its_data(pool):
    job_id = pool.start("raise", values={"facts": {"cell": "Jane Doe"}})
    error = pool.outcome(job_id).error
    assert error["code"] == "internal_error"
    assert f"job={job_id} ValueError" in pool.command.log
    assert "Jane Doe" not in pool.command.log + error["detail"]


def test_running_out_of_memory_fails_the_job_with_that_reason(pool):
    assert pool.outcome(pool.start("exhaust")).error["code"] == "out_of_memory"


def test_the_health_check_needs_a_warm_worker_on_this_host(pool, redis_server, store):
    def check(url):
        return subprocess.run([PCUT, "worker", "--check", "--redis-url", url]).returncode

    store.workers.announce("another-host:1", 60)
    assert (check(pool.redis.url), check(redis_server.url)) == (0, 1)


@pytest.mark.slow
@pytest.mark.parametrize("stage", ["crawl", "hang"])
def test_sigterm_hands_back_a_batch_that_cannot_end_in_time(redis_server, stage):
    pool = start_pool(redis_server, drain_seconds=0.5)
    with pool.command:
        job_id = pool.start(stage)
        assert pool.command.stop() == 0
    assert pool.store.workers.alive() == []
    assert pool.store.batches.claim(job_id, "next", 60).stage == stage
    assert pool.lost_batches() == 0
