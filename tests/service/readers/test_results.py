"""Heavy reads are bounded, and disturb nobody. They are frozen, so that they cannot end first."""

import inspect
import io
import re
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastapi.routing import iter_route_contexts

from pcut_client import Client
from pcut_service.app import create_app
from pcut_service.config import Config
from pcut_service.readers.answer import HELD_BYTES
from pcut_service.routes.dependencies import swept_job
from tests.support import RunningService, as_parquet, assert_problem, blobs, wait_until
from tests.support.processes import children_of, family_of, send_signal, still_running

ANN, BOB = ({"Authorization": f"Bearer {key}"} for key in ("ann", "bob"))
SETTINGS = {"api_keys": "ann,bob", "reader_wait_seconds": 1, "max_memory_bytes": "4GB"}
SETTINGS |= {"upload_timeout_seconds": 3}
# Quick to cluster, and slow to write as a workbook.
WIDE = np.c_[blobs((1500, 500))[0], np.random.default_rng(0).random((2000, 600))]


def test_no_route_opens_a_result_in_the_api():
    def needs_result(dependant):
        return dependant.call is swept_job or any(map(needs_result, dependant.dependencies))

    routes = iter_route_contexts(create_app(Config(), "unix:///unused").routes)
    results = [one for one in routes if getattr(one, "dependant", None)]
    results = [one for one in results if needs_result(one.dependant)]
    assert len(results) > 15
    assert [one.path for one in results if not inspect.iscoroutinefunction(one.endpoint)] == []


@contextmanager
def serving(folder, **settings):
    (scratch := folder / "tmp").mkdir(exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", str(scratch))
        service = RunningService(folder / "data", 1, **SETTINGS | settings)
    with service:
        service.scratch = scratch
        yield service


def wide_job(service, headers=ANN):
    return service.run(as_parquet(WIDE), headers, columns="x0,x1", n_clusters=2)


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("keyed")) as service:
        yield service


@pytest.fixture(scope="module")
def wide(keyed):
    return wide_job(keyed)


def large_readers(service):
    """Those whose allowance of memory is far above what they have."""
    found = []
    for pid in family_of(children_of(service.pid, "reader_process")[0])[1:]:
        with suppress(OSError, TypeError):  # It has just ended, or has no limit just now.
            cap = re.search(r"data size +(\d+)", Path(f"/proc/{pid}/limits").read_text())[1]
            used = re.search(r"VmData:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]
            found += [pid] * (int(cap) - 1024 * int(used) > 2**29)
    return found


def sheets(service):
    return list(service.scratch.glob("*/*"))


@contextmanager
def frozen_exports(service, job, count):
    """Their connections and their readers. The clients leave when the block ends."""
    with ExitStack() as stack:
        address = "127.0.0.1", service.port
        clients = [stack.enter_context(socket.create_connection(address, 60)) for _ in range(count)]
        for level, client in enumerate(clients):
            path = f"/jobs/{job['id']}/table?format=xlsx&n_clusters={1 + level % 2}"
            request = f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ann"
            client.sendall(f"{request}\r\n\r\n".encode())
        at_once = min(count, 2)
        wait_until(lambda: len(large_readers(service)) == at_once == len(sheets(service)))
        send_signal(readers := large_readers(service), signal.SIGSTOP)
        yield clients, readers


@pytest.mark.slow
def test_forty_exports_leave_room_for_small_reads_and_end_with_their_clients(keyed, wide):
    small = keyed.run(blobs()[0], BOB, n_clusters=2)
    with frozen_exports(keyed, wide, 40) as (_, readers):
        assert len(keyed.labels(small, headers=BOB)) == 80
        assert len(keyed.labels(wide, headers=ANN)) == len(WIDE)
        assert keyed.http.get("/").is_success and keyed.http.get("/metrics").is_success

        refusal = keyed.http.get(f"/jobs/{wide['id']}/table?format=xlsx", headers=ANN)
        assert_problem(refusal, 503, "busy", "PCUT_READER_WAIT_SECONDS")
        assert int(refusal.headers["Retry-After"]) > 0
        assert large_readers(keyed) == readers
    wait_until(lambda: not (still_running(readers) or large_readers(keyed) or sheets(keyed)))
    assert "ERROR" not in keyed.log


@pytest.mark.slow
def test_another_key_gets_its_share_of_the_large_readers(keyed, wide):
    with frozen_exports(keyed, wide, 2) as (_, readers):
        preview = keyed.http.post("/preview", content=as_parquet(WIDE), headers=BOB)
        assert preview.json()["dataset"]["n_rows"] == len(WIDE)
        assert len(still_running(readers)) == 1
    wait_until(lambda: not large_readers(keyed))


@pytest.mark.slow
def test_the_client_waits_out_a_busy_service(keyed, wide):
    job = keyed.run(as_parquet(WIDE[:, :100]), ANN, columns="x0,x1", n_clusters=2)
    refused = 'pcut_http_requests_total{method="GET",route="/jobs/{id}/table",status="503"}'

    def refusals():
        return keyed.metric(refused) if refused in keyed.http.get("/metrics").text else 0

    with Client(keyed.url, api_key="ann") as client, ThreadPoolExecutor() as threads:
        with frozen_exports(keyed, wide, 2):
            before = refusals()
            saved = threads.submit(client.job(job["id"]).table, "xlsx")
            wait_until(lambda: refusals() > before)
        workbook = io.BytesIO(saved.result())
    assert len(pd.read_excel(workbook, engine="calamine")) == len(WIDE)


@pytest.mark.slow
def test_a_long_answer_arrives_whole(keyed, wide):
    answer = keyed.http.get(f"/jobs/{wide['id']}/table?format=parquet", headers=ANN)
    assert len(answer.content) > HELD_BYTES
    assert np.array_equal(pd.read_parquet(io.BytesIO(answer.content)).iloc[:, :-1], WIDE)
    rows = keyed.http.get(f"/jobs/{wide['id']}/rows?limit=300&columns=all&colour=1", headers=ANN)
    assert len(rows.content) > HELD_BYTES
    assert len(rows.json()["rows"]) == 300
    assert [one["code"] for one in rows.json()["warnings"]] == ["unknown_parameter"]


@pytest.mark.slow
def test_a_repeated_question_needs_no_reader_until_a_name_changes(keyed, wide):
    first = keyed.get(wide, "clusters", ANN)
    readers = family_of(children_of(keyed.pid, "reader_process")[0])
    send_signal(readers, signal.SIGSTOP)
    try:
        assert keyed.get(wide, "clusters", ANN) == first
    finally:
        send_signal(readers, signal.SIGCONT)
    assert keyed.http.get(f"/jobs/{wide['id']}/clusters", headers=BOB).status_code == 404
    keyed.http.put(f"/jobs/{wide['id']}/names", json={"0": "Many"}, headers=ANN)
    first["clusters"][0]["name"] = "Many"
    assert keyed.get(wide, "clusters", ANN) == first


@pytest.mark.slow
def test_a_killed_reader_gives_503_and_leaves_nothing(keyed, wide):
    with frozen_exports(keyed, wide, 1) as ([client], readers):
        send_signal(readers)
        assert client.recv(12) == b"HTTP/1.1 503"
    wait_until(lambda: not sheets(keyed))


@pytest.mark.slow
def test_an_export_outlives_neither_a_kill_nor_sigterm(tmp_path):
    with serving(tmp_path) as service:
        job = wide_job(service)
        with frozen_exports(service, job, 1):
            service.kill()
        assert sheets(service)
    with serving(tmp_path) as service:
        wait_until(lambda: not sheets(service))
        with frozen_exports(service, job, 1) as ([client], readers):
            assert service.stop() == 0
            assert client.recv(12) == b"HTTP/1.1 503"
        assert not still_running(readers)
        assert not sheets(service)


@pytest.mark.slow
def test_a_client_that_stops_taking_its_answer_holds_no_reader_and_then_no_file(keyed, wide):
    def open_files():
        with suppress(OSError):  # One was closed meanwhile.
            links = [one.readlink() for one in Path(f"/proc/{keyed.pid}/fd").iterdir()]
            return sum(link.is_relative_to(keyed.scratch) for link in links)

    with keyed.http.stream("GET", f"/jobs/{wide['id']}/table", headers=ANN) as answer:
        assert answer.status_code == 200
        assert wait_until(open_files) == 1
        assert not large_readers(keyed)
        wait_until(lambda: open_files() == 0)
    whole = keyed.http.head(f"/jobs/{wide['id']}/table", headers=ANN)
    assert whole.headers["content-length"] == answer.headers["content-length"]
