"""Under a memory cap and with default limits, small files that unpack to gigabytes are refused."""

import gzip
import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import PCUT, RunningService, as_parquet, assert_problem, blobs
from tests.support.processes import children_of, family_of

pytestmark = pytest.mark.slow
CAP_KILOBYTES = 1_500_000


def long_parquet():
    zeros, file = pa.array(np.zeros(2_000_000)), io.BytesIO()
    pq.write_table(pa.table({f"x{column}": zeros for column in range(150)}), file)
    return file.getvalue()


def npy_header():
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (5_000_000, 1000)}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


BODIES = {
    "gzip": lambda: (gzip.compress(b"1,2,3,4\n" * 2**22) * 200, {}),
    "JSON": lambda: (gzip.compress(b"[" + b"[1,2,3,4,5,6,7,8,9]," * 8_000_000 + b"[1]]", 1), {}),
    "Parquet": lambda: (long_parquet(), {}),
    "npy": lambda: (npy_header(), {}),
    "graph": lambda: (as_parquet(blobs((15_000, 4000))[0]), {"neighbors": 10_000}),
}


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    command = ["sh", "-c", f'ulimit -d {CAP_KILOBYTES} && exec "$0" "$@"', PCUT]
    with RunningService(tmp_path_factory.mktemp("capped"), 1, command=command) as service:
        yield service


@pytest.mark.parametrize("kind", BODIES)
def test_it_is_refused_by_a_limit_and_no_process_dies(capped, kind):
    processes = {*children_of(capped.pid), *capped.worker_pids()}  # Readers come and go.
    body, settings = BODIES[kind]()
    response = capped.http.post("/jobs", content=body, params=settings)
    problem = assert_problem(response, 422, "limit_exceeded", "PCUT_MAX_")
    assert "ran out of memory" not in problem["detail"]

    assert processes <= set(family_of(capped.pid))
    assert capped.run(blobs()[0], n_clusters=2)["result"]["cluster_sizes"] == [60, 20]
