import time

import numpy as np
import pytest

from pcut_store import keys
from pcut_store.record import Outcome, Progress
from pcut_store.values import JobGone
from tests.support.jobs import create_job

SUCCESS = Outcome(result={"candidate": "0"}, has_candidates=True)


def claim(store, job_id, worker="a", seconds=60):
    return store.batches.claim(job_id, worker, seconds)


def lose(store, job_id):
    lease = claim(store, job_id, seconds=0.001)
    time.sleep(0.005)
    store.batches.recover(max_attempts=3)
    return lease


def queued_turns(redis_server):
    return [redis_server.client.llen(queue) for queue in keys.QUEUES]


def test_a_stage_begins_only_when_every_batch_of_the_last_is_done(store):
    job_id = create_job(store)
    assert store.jobs.progress(job_id) == Progress("queued", "sweep", 0, 5)
    first, second = claim(store, job_id), claim(store, job_id)
    store.batches.renew(first, 1)
    store.batches.finish(second)
    assert store.jobs.progress(job_id) == Progress("running", "sweep", 4, 5)
    assert claim(store, job_id) is None

    store.batches.finish(first)
    last = claim(store, job_id)
    assert (last.stage, store.batches.is_last(last)) == ("select", True)
    store.batches.finish(last, SUCCESS)
    job = store.jobs.get(job_id)
    assert (job.progress.status, job.outcome.result) == ("succeeded", SUCCESS.result)
    assert list(job.stage_seconds) == ["sweep", "select"]


def test_batches_behind_a_barrier_wait_for_those_before_it(store):
    job_id = create_job(store, stages=[("select", (1, 2, 3, 4), (2, 3))])
    for indices, done in [([0, 1], 3), ([2], 6)]:
        leases = list(iter(lambda: claim(store, job_id), None))
        assert [lease.index for lease in leases] == indices
        for lease in leases:
            assert not store.batches.is_last(lease)
            store.batches.finish(lease)
        assert store.jobs.progress(job_id) == Progress("running", "select", done, 10)
    assert store.batches.is_last(claim(store, job_id))


def test_the_last_batch_can_list_further_stages(store):
    job_id = create_job(store, stages=[("embed", (1,))])
    store.batches.finish(claim(store, job_id), further=[("sweep", (2, 3), (1,))])
    assert store.jobs.progress(job_id) == Progress("running", "sweep", 0, 5)
    first = claim(store, job_id)
    assert not store.batches.is_last(first) and claim(store, job_id) is None
    store.batches.finish(first)
    assert store.batches.is_last(claim(store, job_id))


def test_a_job_of_an_earlier_format_starts_again_without_its_old_workers(store, redis_server):
    job_id = create_job(store)
    old = claim(store, job_id)
    redis_server.client.hset(keys.job(job_id), "format", keys.FORMAT_VERSION - 1)
    lease = claim(store, job_id)
    assert (lease.stage, store.batches.is_last(lease)) == ("restart", True)
    assert claim(store, job_id) is None and not store.batches.renew(old, 1)


def test_a_batch_delivered_twice_counts_once(store):
    job_id = create_job(store)
    late = lose(store, job_id)
    again = claim(store, job_id, "b")
    assert again.index == late.index

    assert not store.batches.renew(late, 1)
    store.batches.finish(again)
    for lease in (late, again):
        with pytest.raises(JobGone):
            store.batches.finish(lease)
    assert store.jobs.progress(job_id) == Progress("running", "sweep", 2, 5)


def test_recovery_spares_finished_batches_and_live_leases(store):
    job_id = create_job(store, stages=[("sweep", (1, 1, 1))])
    store.batches.finish(claim(store, job_id, "dead"))
    alive, lost = claim(store, job_id, "alive"), claim(store, job_id, "dead")
    store.batches.recover(max_attempts=3, dead_worker="dead")

    assert claim(store, job_id).index == lost.index
    assert claim(store, job_id) is None
    assert store.batches.renew(alive, 0)


def test_a_batch_that_keeps_losing_workers_fails_the_job_but_handing_back_is_free(store):
    job_id = create_job(store)
    for _ in range(5):
        store.batches.release(claim(store, job_id))
    lose(store, job_id), lose(store, job_id)
    assert store.jobs.progress(job_id).status == "running"
    lose(store, job_id)
    error = store.jobs.get(job_id).outcome.error
    assert error["code"] == "worker_lost"
    assert "Batch 0 of the sweep stage lost its worker 3 times" in error["detail"]


def test_progress_never_steps_back_when_a_batch_is_begun_again(store):
    job_id = create_job(store)
    lease = claim(store, job_id)
    store.batches.renew(lease, 2)
    store.batches.release(lease)
    store.batches.renew(claim(store, job_id), 0)
    assert store.jobs.progress(job_id).done == 2


def test_a_turn_that_rq_lost_is_queued_again_once(store, redis_server):
    create_job(store)
    redis_server.client.lpop(keys.QUEUES[0])
    for _ in range(2):
        store.batches.recover(max_attempts=3)
        assert queued_turns(redis_server) == [1, 0]


def test_a_large_job_queues_one_turn_for_each_worker_apart_from_small_jobs(store, redis_server):
    for name in "abc":
        store.workers.announce(name, 60)
    create_job(store, stages=[("sweep", (1,) * 100)], is_large=True)
    create_job(store)
    assert queued_turns(redis_server) == [2, 3]


def test_running_time_is_limited_but_waiting_does_not_use_it_up(store):
    job_id = create_job(store, max_seconds=1)
    store.batches.release(claim(store, job_id))
    time.sleep(1.1)
    lease = claim(store, job_id)
    assert store.batches.renew(lease, 0)
    time.sleep(1.1)
    assert not store.batches.renew(lease, 0)
    assert "PCUT_MAX_JOB_SECONDS" in store.jobs.get(job_id).outcome.error["detail"]


@pytest.mark.parametrize(("action", "n_keys"), [("delete", 0), ("cancel", 1)])
def test_a_late_worker_revives_nothing(store, redis_server, action, n_keys):
    job_id = create_job(store)
    lease = claim(store, job_id)
    store.batches.save(lease, {"work/early": np.ones(3)})
    getattr(store.jobs, action)(job_id)

    assert not store.batches.renew(lease, 1)
    for write in (
        lambda: store.batches.save(lease, {"work/late": np.ones(3), "late": {}}),
        lambda: store.batches.finish(lease, SUCCESS),
        lambda: claim(store, job_id),
    ):
        with pytest.raises(JobGone):
            write()
    store.batches.release(lease)
    assert len(redis_server.keys_of(job_id)) == n_keys
    assert queued_turns(redis_server) == [0, 0]


def test_intermediates_are_freed_when_the_job_ends(store):
    job_id = create_job(store, stages=[("select", (1,))], values={"work/given": {}})
    lease = claim(store, job_id)
    store.batches.save(lease, {"work/made": np.ones(3), "labels": np.ones(3)})
    store.batches.finish(lease, SUCCESS)
    assert list(store.jobs.values(job_id)) == ["labels"]
