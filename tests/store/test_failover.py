"""The store, when another Redis takes over behind its address."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from pcut_store import keys
from pcut_store.connection import StoreError, explain
from pcut_store.store import Store
from pcut_store.values import JobGone
from tests.support import wait_until
from tests.support.jobs import create_job
from tests.support.pair import Pair
from tests.support.processes import send_signal

pytestmark = pytest.mark.slow


@pytest.fixture
def pair(tmp_path):
    with Pair(tmp_path) as servers:
        yield servers


def wait_for_error(call):
    def error():
        try:
            call()
        except StoreError as raised:
            return raised

    return wait_until(error, 5)


@pytest.mark.parametrize("protocol", [2, 3])
def test_a_replica_is_neither_written_nor_read(pair, protocol):
    store = Store(f"{pair.url}?protocol={protocol}")
    job_id = create_job(store)
    pair.swap_roles()
    code, detail = explain(wait_for_error(lambda: store.jobs.get(job_id)))
    assert code == "store_unavailable" and "replica" in detail

    pair.move_address()
    store.jobs.cancel(job_id)
    assert store.jobs.progress(job_id).status == "canceled"


@pytest.mark.parametrize("old_primary", ["hangs", "answers on"])
def test_readers_and_subscribers_follow_the_address(pair, old_primary):
    store, stop, heard = Store(pair.url), threading.Event(), []
    threading.Thread(target=lambda: heard.extend(store.changes(stop)), daemon=True).start()
    wait_until(lambda: store.hears_changes)
    assert store.jobs.count_active() == 0
    pair.hang() if old_primary == "hangs" else pair.promote()
    pair.move_address()
    job_id = create_job(Store(pair.url))

    with suppress(StoreError):  # A call in the first moments may still go to the hung server.
        store.jobs.get(job_id)
    wait_until(lambda: store.jobs.get(job_id), 20)
    wait_until(lambda: pair.primary.admin.publish(keys.CHANGES, job_id), 20)
    wait_until(lambda: job_id in heard, 20)
    stop.set()


def test_a_job_is_accepted_only_once_the_replica_has_it(pair, monkeypatch):
    monkeypatch.setattr("pcut_store.failover.REPLICA_WAIT_SECONDS", 7)
    send_signal([pair.replica.pid], signal.SIGSTOP)
    with ThreadPoolExecutor() as threads:
        created = threads.submit(create_job, Store(pair.url))
        wait_until(lambda: pair.primary.admin.info()["blocked_clients"], 5)
        assert not created.done()
        send_signal([pair.replica.pid], signal.SIGCONT)
        assert pair.replica.admin.exists(keys.job(created.result()))


def test_a_batch_whose_results_the_failover_lost_is_not_counted(pair):
    before = Store(pair.url)
    job_id = create_job(before)
    lease = before.batches.claim(job_id, "a", 60)
    wait_until(lambda: pair.replica.admin.hlen(keys.leases(job_id)))
    pair.promote()
    n_trips = before.batches.save(lease, {"work/made": {"n": 1}})
    pair.move_address()

    after = Store(pair.url)
    with pytest.raises(JobGone):
        after.batches.finish(lease, n_trips=n_trips)
    after.batches.finish(lease, n_trips=after.batches.save(lease, {"work/made": {"n": 1}}))
    assert after.jobs.progress(job_id).done == 2


def test_a_primary_that_takes_no_writes_is_not_ready(redis_server, store):
    redis_server.client.config_set("min-replicas-to-write", 1)
    assert explain(wait_for_error(store.check_rights))[0] == "store_unavailable"
