"""Removed data leaves the disk, as a search of the data folder's bytes shows."""

import time
from contextlib import suppress

import pytest

from pcut_store.erasure import CannotErase
from pcut_store.record import Outcome
from pcut_store.store import Store
from pcut_store.values import stage_values
from tests.support import RedisServer, RunningService, as_csv, blobs, wait_until
from tests.support.jobs import create_job


def is_on_disk(folder, text):
    while True:
        with suppress(FileNotFoundError):  # Redis has just replaced a file.
            files = [file for file in folder.rglob("*") if file.is_file()]
            return any(text.encode() in file.read_bytes() for file in files)


def table(text):
    return {"facts": {"n": 1}, "source/cells": {"cell": text}}


def end(store, job_id):
    store.batches.finish(store.batches.claim(job_id, "a", 60), Outcome({}, has_candidates=True))


def erase(store):
    time.sleep(0.005)  # Redis's clock must pass the removal's millisecond.
    store.jobs.forget_expired()
    time.sleep(0.002)
    return store.eraser.erase()


def delete(store, _):
    store.jobs.delete(create_job(store, values=table("secret")))


def cancel(store, _):
    store.jobs.cancel(create_job(store, values=table("secret")))


def expire(store, _):
    end(store, create_job(store, values=table("secret"), keep_seconds=0.001))


def abandon_upload(_, redis):
    stage_values(redis, "abandoned", table("secret"), 0.001)


def delete_model(store, _):
    store.models.put("me", "model", b"secret", {}, 9)
    store.models.delete("me", "model")


def replace_model(store, _):
    for file in (b"secret", b"other"):
        store.models.put("me", "model", file, {}, 9)


def outdate_version(store, _):
    for file in (b"secret", b"other", b"third"):
        store.models.put("me", "versioned", file, {}, 9, 1)


def delete_versions(store, _):
    for file in (b"secret", b"other"):
        store.models.put("me", "model", file, {}, 9, 1)
    store.models.delete("me", "model")


@pytest.mark.parametrize("program", ["installed", "packaged"])
def test_whatever_is_removed_leaves_the_disk_and_nothing_else_causes_a_rewrite(
    tmp_path, monkeypatch, program
):
    if program == "packaged":
        monkeypatch.setattr("pcut_store.program.INSTALLED", ())
    with RedisServer(tmp_path, ["--enable-debug-command", "yes", "--hz", "100"]) as server:
        # As when Redis has too many keys to find the expired ones soon.
        server.client.execute_command("DEBUG SET-ACTIVE-EXPIRE 0")
        store = Store(server.url)
        assert erase(store)
        end(store, create_job(store, values=table("kept")))
        store.models.put("me", "kept", b"file", {}, 9)
        of_models = delete_model, replace_model, outdate_version, delete_versions
        for remove in (delete, cancel, expire, abandon_upload, *of_models):
            assert not erase(store)
            remove(store, server.client)
            assert is_on_disk(tmp_path, "secret")
            assert erase(store)
            assert not is_on_disk(tmp_path, "secret"), remove.__name__
        assert is_on_disk(tmp_path, "kept")


def test_a_crash_in_mid_rewrite_leaves_no_copy(store, redis_server, tmp_path):
    erase(store)
    job_id = create_job(store, values=table("secret"))
    redis_server.client.save()
    redis_server.client.config_set("rdb-key-save-delay", 10**6)
    redis_server.client.bgrewriteaof()
    wait_until(lambda: list(tmp_path.rglob("temp-*")))
    store.jobs.delete(job_id)
    redis_server.kill()
    redis_server.start()
    assert not list(tmp_path.rglob("temp-*"))
    assert erase(store) and not is_on_disk(tmp_path, "secret")


def test_a_snapshot_is_renewed_and_a_missing_right_is_named(redis_server, tmp_path):
    store = Store(redis_server.url_for("~* +@all -config -bgsave"))
    job_id = create_job(store, values=table("secret"))
    redis_server.client.save()
    store.jobs.delete(job_id)
    for _ in range(2):
        with pytest.raises(CannotErase, match=r"\+bgsave"):
            erase(store)
    assert redis_server.client.info()["aof_rewrites"] == 1
    assert is_on_disk(tmp_path, "secret")
    redis_server.url_for("~* +@all -config")
    assert erase(store) and not is_on_disk(tmp_path, "secret")


def test_no_rewrite_begins_that_the_disk_cannot_hold(store, redis_server, monkeypatch):
    create_job(store, values=table("kept" * 10**6))
    delete(store, None)
    monkeypatch.setattr(store.room, "free_disk", lambda: 0)
    with pytest.raises(CannotErase, match="no room"):
        erase(store)
    assert redis_server.client.info()["aof_rewrites"] == 0


def test_a_log_that_is_mostly_overwritten_values_is_rewritten(store, redis_server):
    erase(store)
    for _ in range(10):
        redis_server.client.set("pcut:any", bytes(10**6))
    assert erase(store) and not erase(store)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["deleted", "expired", "crash", "stop"])
def test_a_service_erases_a_table_unaided(tmp_path, ending):
    body = as_csv(blobs()[0]).replace(b"x0", b"confidential")
    keep_seconds = 2 if ending == "expired" else 600
    with RunningService(
        tmp_path, int(ending == "expired"), job_ttl_seconds=keep_seconds
    ) as service:
        job = service.submit(body)
        assert is_on_disk(tmp_path, "confidential")
        if ending != "expired":
            service.http.delete(f"/jobs/{job['id']}")
        if ending == "stop":
            service.process.terminate()
            service.process.wait(30)
        if ending != "crash":
            wait_until(lambda: not is_on_disk(tmp_path, "confidential"), 60)
            return
        service.kill()
    with RunningService(tmp_path, 0):
        wait_until(lambda: not is_on_disk(tmp_path, "confidential"), 60)
