"""A Redis that is nearly full."""

import time

import numpy as np
import pytest

from pcut_store import keys
from pcut_store.connection import Evicts, StoreFull
from pcut_store.jobs import NeverFits
from pcut_store.record import Outcome
from pcut_store.store import Store
from tests.support import wait_until
from tests.support.jobs import create_job

MB = 10**6


def megabytes(count):
    return {"array": np.ones(count * MB, np.uint8)}


def leave_free(redis_server, count):
    redis = redis_server.client
    redis.config_set("maxmemory", redis.info("memory")["used_memory"] + count * MB)


def end(store, job_id):
    store.batches.finish(store.batches.claim(job_id, "a", 60), Outcome({}, has_candidates=True))


def stall(store, job_id, count):
    lease = store.batches.claim(job_id, "a", 60)
    with pytest.raises(StoreFull) as refusal:
        store.batches.save(lease, {"results": megabytes(count)["array"]})
    store.batches.stall(lease, refusal.value.wanted)


def codes(store, job_id):
    outcome = store.jobs.get(job_id).outcome
    return [item["code"] for item in outcome.warnings], outcome.error and outcome.error["code"]


@pytest.mark.parametrize("rules", ["~* +@all", "~* +@all -info"])
def test_room_is_kept_for_the_results_of_the_jobs_in_hand(redis_server, rules):
    leave_free(redis_server, 30)
    store = Store(redis_server.url_for(rules), redis_server.client.info("memory")["maxmemory"])
    with pytest.raises(NeverFits):
        create_job(store, bytes_to_come=30 * MB)
    first = create_job(store, bytes_to_come=15 * MB)
    with pytest.raises(StoreFull):
        create_job(store, bytes_to_come=15 * MB)

    lease = store.batches.claim(first, "a", 60)
    store.batches.save(lease, {"work/made": megabytes(2)["array"]})
    assert store.statistics().reserved_bytes == pytest.approx(13 * MB, abs=1000)
    store.batches.finish(lease, Outcome({}, has_candidates=True))
    create_job(store, bytes_to_come=15 * MB)


def test_of_two_uploads_that_each_saw_room_only_one_is_accepted(store, redis_server, monkeypatch):
    leave_free(redis_server, 30)
    monkeypatch.setattr(store.jobs, "check_room", lambda *_: None)
    create_job(store, bytes_to_come=15 * MB)
    with pytest.raises(StoreFull):
        create_job(store, bytes_to_come=15 * MB)
    assert len(redis_server.client.keys("pcut:job:*:values")) == 1


def test_a_stalled_job_says_why_and_goes_on_when_another_is_deleted(store, redis_server):
    end(store, ended := create_job(store, values=megabytes(20)))
    job_id = create_job(store)
    leave_free(redis_server, 3)
    stall(store, job_id, 8)
    store.batches.unstall(patience=0)
    assert codes(store, job_id) == (["store_full"], None)
    assert store.batches.claim(job_id, "a", 60) is None

    store.jobs.delete(ended)
    wait_until(lambda: store.batches.unstall() or codes(store, job_id) == ([], None), 10)
    store.batches.save(store.batches.claim(job_id, "a", 60), megabytes(8))


@pytest.mark.parametrize("rules", ["~* +@all", "~* +@all -info"])
def test_a_job_that_no_deletion_could_help_fails(redis_server, rules):
    store = Store(redis_server.url_for(rules))
    end(store, create_job(store, values=megabytes(1)))
    job_id = create_job(store)
    leave_free(redis_server, 3)
    stall(store, job_id, 8)
    store.batches.unstall(patience=60)
    assert codes(store, job_id) == (["store_full"], None)
    store.batches.unstall(patience=0)
    assert codes(store, job_id) == ([], "store_full")


def test_of_two_jobs_that_wait_for_each_other_one_gives_way(store, redis_server):
    pair = [create_job(store, values=megabytes(15)) for _ in range(2)]
    leave_free(redis_server, 3)
    for job_id in pair:
        stall(store, job_id, 8)
    store.batches.unstall(patience=0)
    wait_until(lambda: store.batches.unstall() or not store.statistics().stalled, 10)
    assert {codes(store, job_id)[1] for job_id in pair} == {None, "store_full"}


def test_a_job_that_has_not_begun_says_why_but_is_never_failed(store, redis_server):
    job_id = create_job(store)
    redis_server.client.config_set("maxmemory", 1)
    assert store.batches.may_recover(1)
    store.batches.unstall(patience=0)
    assert codes(store, job_id) == (["store_full"], None)


def test_where_redis_tells_nothing_a_stalled_job_tries_again_later(redis_server):
    store = Store(redis_server.url_for("~* +@all -info -memory"))
    job_id = create_job(store)
    store.batches.stall(store.batches.claim(job_id, "a", 60), MB)
    store.batches.unstall()
    assert store.batches.claim(job_id, "a", 60) is None
    redis_server.client.hset(keys.job(job_id), "refused", round(time.time() * 1000) - 6000)
    store.batches.unstall()
    assert store.batches.claim(job_id, "a", 60)


@pytest.mark.parametrize("rules", ["~* +@all", "~* +@all -config", "~* +@all -info"])
def test_nothing_new_is_stored_while_redis_is_set_to_evict(redis_server, rules):
    store = Store(redis_server.url_for(rules))
    earlier = create_job(store)
    for policy in ("volatile-lru", "allkeys-random"):
        redis_server.client.config_set("maxmemory-policy", policy)
        with pytest.raises(Evicts):
            create_job(store)
        with pytest.raises(Evicts):
            store.models.put("me", "model", b"file", {}, 9)
        assert "Set its maxmemory-policy to noeviction" in store.risks()[0]
    store.jobs.delete(earlier)
    redis_server.client.config_set("maxmemory-policy", "noeviction")
    create_job(store)
