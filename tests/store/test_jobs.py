import json
import time
import zlib

import numpy as np
import pytest

from pcut_store import keys
from pcut_store.jobs import SCAN_BATCH, NeverFits, QueueFull
from pcut_store.record import NewerFormat, Outcome
from pcut_store.values import JobGone
from tests.support import wait_until
from tests.support.jobs import create_job, new_job


def test_a_job_expires_whole_and_only_after_it_has_ended(store, redis_server):
    redis = redis_server.client
    job_id = create_job(store, stages=[("select", (1,))], keep_seconds=0.5, idempotency_digest="k")
    lease = store.batches.claim(job_id, "a", 60)
    time.sleep(0.6)
    assert {redis.ttl(key) for key in redis.keys("pcut:job*")} == {-1}

    store.batches.finish(lease, Outcome(result={}, has_candidates=True))
    own_keys = [keys.job(job_id), keys.values(job_id), keys.idempotency("me", "k")]
    assert len({redis.pexpiretime(key) for key in own_keys}) == 1

    def is_forgotten():
        store.jobs.forget_expired()
        return {key.decode() for key in redis.keys("pcut:*")} == {keys.COUNTERS, keys.REMOVALS}

    wait_until(is_forgotten, 10)
    assert redis_server.keys_of(job_id) == []


def test_a_shared_table_lasts_as_long_as_its_last_job(store, redis_server):
    def finish(job_id):
        lease = store.batches.claim(job_id, "a", 60)
        store.batches.finish(lease, Outcome(result={}, has_candidates=True))

    redis, stages = redis_server.client, [("select", (1,))]
    first = create_job(store, stages=stages, values={"facts": {}, "source/head": {"n": 3}})
    finish(first)
    assert redis.pexpiretime(keys.source(first)) == redis.pexpiretime(keys.job(first))
    second, third = (create_job(store, stages=stages, source_of=first) for _ in range(2))
    store.jobs.delete(first)
    finish(second)
    assert redis.ttl(keys.source(first)) == -1 and not redis.exists(keys.source(second))
    store.jobs.cancel(third)
    assert redis.pexpiretime(keys.source(first)) == redis.pexpiretime(keys.job(second))
    assert store.jobs.values(second)["source/head"] == {"n": 3}
    store.jobs.delete(second)
    assert redis_server.keys_of(first) == []
    with pytest.raises(JobGone):
        create_job(store, source_of=first)


def test_a_refused_or_repeated_job_leaves_nothing(store, redis_server):
    first = create_job(store, idempotency_digest="k")
    before = set(redis_server.client.keys())
    assert store.jobs.create(new_job(idempotency_digest="k"), max_active=1) == (first, False)
    with pytest.raises(QueueFull):
        store.jobs.create(new_job(), max_active=1)
    assert set(redis_server.client.keys()) == before | {keys.REMOVALS.encode()}


def test_a_full_redis_refuses_new_jobs_but_lets_old_ones_be_removed(store, redis_server):
    redis = redis_server.client
    canceled, deleted = create_job(store), create_job(store)
    before = set(redis.keys())
    redis.config_set("maxmemory", redis.info("memory")["used_memory"] + 6_000_000)
    with pytest.raises(NeverFits):
        create_job(store, values={"large": np.ones(3_000_000)})
    assert set(redis.keys()) == before

    redis.config_set("maxmemory", 1)
    store.workers.announce("a", 60)
    store.jobs.cancel(canceled)
    store.jobs.delete(deleted)
    assert store.jobs.progress(canceled).status == "canceled"
    assert redis_server.keys_of(deleted) == []


def test_pages_hold_each_job_once_while_jobs_come_and_go(store):
    ids = []
    for number in range(SCAN_BATCH + 5):
        ids.insert(0, create_job(store))
        if number:
            store.jobs.cancel(ids[0])
    create_job(store, owner="someone else")

    first, cursor = store.jobs.page("me", None, 3, None)
    store.jobs.delete(first[-1].id)
    newest = create_job(store)
    rest, end = store.jobs.page("me", None, len(ids) - 3, cursor)
    assert ([job.id for job in first + rest], end) == (ids, None)
    assert [job.id for job in store.jobs.page("me", "queued", 9, None)[0]] == [newest, ids[-1]]


def test_a_job_in_a_later_format_is_neither_misread_nor_run(store, redis_server):
    job_id = create_job(store)
    redis_server.client.hset(keys.job(job_id), "format", keys.FORMAT_VERSION + 1)
    with pytest.raises(NewerFormat):
        store.jobs.get(job_id)
    assert store.batches.claim(job_id, "a", 60) is None
    assert store.jobs.page("me", None, 9, None) == ([], None)


def test_rq_jobs_are_json_not_pickle(store, redis_server):
    job_id = create_job(store)
    call = json.loads(zlib.decompress(redis_server.client.hget(f"rq:job:{job_id}-0", "data")))
    assert call == ["pcut_worker.rq_worker.take_turn", None, [job_id], {}]


def test_settings_of_redis_that_lose_jobs_are_named(store, redis_server):
    assert store.risks() == []
    redis_server.client.config_set("appendfsync", "everysec")
    assert ["appendfsync everysec" in risk for risk in store.risks()] == [True]
    redis_server.client.config_set("appendonly", "no", "maxmemory-policy", "allkeys-lru")
    assert len(store.risks()) == 2
