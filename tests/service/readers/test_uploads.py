"""The kernel holds readers to the limits, over all uploads at once."""

import gzip
import io
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse

from pcut_service.config import Config
from pcut_service.readers.allowance import QUICK_READERS, SMALL_READERS, UNUSED_BYTES, allowances
from tests.support import RunningService, as_csv, assert_problem, blobs, wait_until
from tests.support.processes import children_of, family_of, send_signal

LIMIT = 300 * 10**6


@pytest.mark.parametrize("readers", [1, 2, 7])
@pytest.mark.parametrize("limit", [10**6, LIMIT, 10**12])
def test_the_allowances_in_use_never_add_up_to_more_than_the_limit(limit, readers):
    quick, small, *larger = allowances(Config(max_memory_bytes=limit, readers=readers))
    for large in larger:
        assert (
            QUICK_READERS * quick.memory_bytes
            + SMALL_READERS * small.memory_bytes
            + readers // large.places * large.memory_bytes
            <= limit
        )


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limited")
    with RunningService(folder, 1, max_memory_bytes=LIMIT, max_read_seconds=4) as service:
        yield service


def packed_parquet(n_rows):
    """About 15 bytes for each thousand rows."""
    file, cells = io.BytesIO(), np.arange(n_rows)
    table = pa.table({"x": cells % 7 * 0.5, "y": cells % 11 * 0.5})
    pq.write_table(table, file, compression="zstd")
    return file.getvalue()


def private_bytes(pids):
    """What is not shared with the process from which each was forked."""
    total = 0
    for pid in pids:
        with suppress(OSError, TypeError):  # It has just ended.
            rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
            total += 1024 * int(re.search(r"Private_Dirty: +(\d+)", rollup)[1])
    return total


def readers_of(service):
    return family_of(children_of(service.pid, "reader_process")[0])[1:]


@pytest.mark.slow
def test_small_files_that_unpack_to_much_stay_within_the_limit_together(limited):
    body, most = packed_parquet(6_000_000), 0
    at_rest = private_bytes([limited.pid])
    with ThreadPoolExecutor(3) as threads:
        posts = [threads.submit(limited.http.post, "/jobs", content=body) for _ in range(3)]
        while not all(post.done() for post in posts):
            most = max(most, private_bytes([limited.pid, *readers_of(limited)]) - at_rest)
    for post in posts:
        assert_problem(post.result(), 422, "limit_exceeded", "PCUT_MAX_MEMORY_BYTES")
    assert LIMIT / 10 < most < LIMIT + 2 * UNUSED_BYTES


@pytest.mark.slow
def test_a_table_too_large_for_a_share_gets_the_whole(limited):
    preview = limited.http.post("/preview", content=packed_parquet(1_500_000))
    assert preview.json()["dataset"]["n_rows"] == 1_500_000


@pytest.mark.slow
def test_a_library_that_is_vague_about_memory_gets_more_and_a_damaged_file_is_still_named(limited):
    """HDF5 unpacks a whole chunk, here far larger than the table and the least allowance."""
    file, rows = io.BytesIO(), sparse.csr_array(np.random.default_rng(0).poisson(3, (80, 50)))
    with h5py.File(file, "w") as root:
        group, names = root.create_group("GRCh38"), np.arange(80).astype("S")
        group.update(indices=rows.indices, indptr=rows.indptr, shape=rows.shape[::-1])
        group.update(barcodes=names, gene_names=names[:50])
        layout = {"maxshape": (None,), "chunks": (8_000_000,), "compression": "gzip"}
        group.create_dataset("data", data=rows.data, **layout)
    preview = limited.http.post("/preview", content=file.getvalue())
    assert preview.status_code == 200, preview.text
    assert preview.json()["dataset"]["n_rows"] == 80
    damaged = limited.http.post("/preview", content=file.getvalue()[:5000])
    assert_problem(damaged, 422, "unreadable_file")


@pytest.mark.slow
def test_a_small_archive_does_not_wait_for_large_uploads(limited):
    """Those are frozen in their readers, so that they cannot end first."""
    limited.run(blobs()[0])
    idle, body = set(readers_of(limited)), as_csv(blobs((200_000, 50_000))[0])
    frozen = set()

    def freeze_two():
        send_signal(found := set(readers_of(limited)) - idle, signal.SIGSTOP)
        frozen.update(found)
        return len(frozen) == 2

    with ThreadPoolExecutor(4) as threads:
        posts = [threads.submit(limited.http.post, "/preview", content=body) for _ in range(4)]
        try:
            wait_until(freeze_two, 20)
            limited.run(gzip.compress(as_csv(blobs()[0])))
            assert not all(post.done() for post in posts)
        finally:
            send_signal(frozen, signal.SIGCONT)
    assert {post.result().status_code for post in posts} == {200}


@pytest.mark.slow
def test_a_reading_that_takes_too_long_is_ended(tmp_path):
    with RunningService(tmp_path, 0, max_read_seconds=0.05) as service:
        refusal = service.http.post("/jobs", content=packed_parquet(3_000_000))
        assert_problem(refusal, 422, "limit_exceeded", "PCUT_MAX_READ_SECONDS")
        assert service.http.get("/jobs").json()["jobs"] == []
