"""One key's downloads, uploads and predictions leave room for Redis and for other keys."""

import shutil
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pytest

from pcut_service.problems import Problem
from pcut_service.readers.spool import KEY_ANSWER_BYTES, Spool
from pcut_store.store import Store
from tests.service.readers.test_results import ANN, BOB, WIDE, serving, wide_job
from tests.service.readers.test_uploads import readers_of
from tests.support import as_parquet, assert_problem, blobs, wait_until
from tests.support.disks import small_disk
from tests.support.processes import send_signal

MB = 10**6


def test_on_any_disk_a_key_has_only_so_many_answers_waiting():
    spool = Spool(None, "", None)
    with spool.claim("ann") as claim:
        claim.file_bytes, claim.is_answer = KEY_ANSWER_BYTES, True
        spool.admit_answer("bob")
        with pytest.raises(Problem, match="busy"):
            spool.admit_answer("ann")
    spool.admit_answer("ann")


@pytest.fixture(scope="module")
def cramped(tmp_path_factory):
    """Redis and the temporary files share a disk that holds about six exports."""
    with (
        small_disk(tmp_path_factory.mktemp("cramped"), 160) as folder,
        serving(folder, upload_timeout_seconds=60) as service,
    ):
        yield service


def held_bytes(service):
    total = 0
    for file in Path(f"/proc/{service.pid}/fd").iterdir():
        with suppress(OSError):  # It was closed meanwhile.
            total += file.stat().st_size * file.readlink().is_relative_to(service.scratch)
    return total


def begin(stack, service, line, rest="\r\n"):
    client = stack.enter_context(socket.create_connection(("127.0.0.1", service.port), 60))
    head = f"{line} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ann\r\n"
    client.sendall((head + rest).encode())
    return client


def unread_download(stack, service, job, level):
    """Its status."""
    client = begin(stack, service, f"GET /jobs/{job['id']}/table?n_clusters={level}")
    return int(client.recv(12)[-3:])


@pytest.mark.slow
def test_unread_downloads_share_a_file_leave_room_and_go_with_their_job(cramped):
    job, other = wide_job(cramped), wide_job(cramped, BOB)
    with ExitStack() as stack:
        assert [unread_download(stack, cramped, job, 2) for _ in range(10)] == [200] * 10
        one_export = held_bytes(cramped)
        assert 20 * MB < one_export < 30 * MB
        assert 503 in [unread_download(stack, cramped, job, level) for level in range(3, 10)]
        assert held_bytes(cramped) < 60 * MB
        whole = cramped.http.get(f"/jobs/{other['id']}/table", headers=BOB)
        assert len(whole.text.splitlines()) == len(WIDE) + 1

        cramped.http.delete(f"/jobs/{job['id']}", headers=ANN)
        wait_until(lambda: not held_bytes(cramped), 20)

        job = wide_job(cramped)  # This one goes as if through another API.
        assert unread_download(stack, cramped, job, 2) == 200
        Store(cramped.redis_url).jobs.delete(job["id"])
        wait_until(lambda: not held_bytes(cramped), 20)


@pytest.mark.slow
def test_a_download_gives_way_when_redis_would_lack_room(cramped):
    job, filler = wide_job(cramped), cramped.scratch / "filler"
    with ExitStack() as stack:
        assert unread_download(stack, cramped, job, 2) == 200
        stack.callback(filler.unlink)
        filler.write_bytes(bytes(shutil.disk_usage(cramped.scratch).free - 10 * MB))
        wait_until(lambda: not held_bytes(cramped), 20)
        for format in ("csv", "xlsx"):
            refusal = cramped.http.get(f"/jobs/{job['id']}/table?format={format}", headers=ANN)
            assert_problem(refusal, 503, "disk_full")
    assert cramped.http.delete(f"/jobs/{job['id']}", headers=ANN).status_code == 204


@pytest.mark.slow
@pytest.mark.parametrize("line", ["POST /jobs", "PUT /models/m"])
def test_unfinished_uploads_leave_room_for_another_key(cramped, line):
    with ExitStack() as stack:
        for _ in range(16):
            client = begin(stack, cramped, line, f"Content-Length: {11 * MB}\r\n\r\n")
            client.sendall(bytes(10 * MB))
        assert 0 < held_bytes(cramped) < 60 * MB
        assert cramped.http.post("/preview", content=as_parquet(WIDE), headers=BOB).is_success
    wait_until(lambda: not held_bytes(cramped), 20)


@pytest.mark.slow
def test_a_trickle_does_not_hold_a_file_for_ever(tmp_path):
    with serving(tmp_path) as service, ExitStack() as stack:
        client = begin(stack, service, "POST /jobs", f"Content-Length: {2 * MB}\r\n\r\n")
        client.sendall(bytes(MB))
        wait_until(lambda: held_bytes(service))
        wait_until(lambda: client.send(b" ") and not held_bytes(service), 20)
        assert client.recv(12) == b"HTTP/1.1 408"


@pytest.mark.slow
def test_a_key_whose_predictions_hang_holds_up_no_other(cramped):
    def predict(key):
        answer = cramped.http.post("/models/m/predict", json=[[None, 1.0]], headers=key)
        return np.shape(answer.json()["labels"])

    for key in (ANN, BOB):
        job = cramped.run(blobs()[0], key, n_clusters=2)
        cramped.http.put("/models/m", json={"job": job["id"]}, headers=key)
    others = set(readers_of(cramped))
    assert predict(ANN) == (1,)
    [anns] = set(readers_of(cramped)) - others
    send_signal([anns], signal.SIGSTOP)
    with ThreadPoolExecutor(8) as threads:
        try:
            hanging = [threads.submit(predict, ANN) for _ in range(8)]
            assert [predict(BOB) for _ in range(20)] == [(1,)] * 20
            assert not any(one.done() for one in hanging)
        finally:
            send_signal([anns], signal.SIGCONT)
    assert [one.result() for one in hanging] == [(1,)] * 8
