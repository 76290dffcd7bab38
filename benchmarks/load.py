"""The service under load and faults: python -m benchmarks.load

It starts its own `pcut serve` on loopback, with two workers and default settings. Linux only,
because memory is read from /proc.
"""

import argparse
import itertools
import json
import re
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

from tests.support import RunningService, as_csv, as_parquet, blobs, sweep_of, wait_until
from tests.support.processes import children_of, family_of, send_signal

KINDS_OF_TABLE = 10
POLL_PAUSE_SECONDS = 0.01


def megabytes_in_use(service: RunningService) -> int:
    """Proportional set size, which counts a page that forks share only once."""
    kilobytes = 0
    for pid in family_of(service.pid):
        with suppress(OSError, TypeError):  # It has just been killed.
            kilobytes += int(
                re.search(r"Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1]
            )
    return kilobytes // 1024


def soak(service: RunningService, n_jobs: int, n_clients: int, kill_seconds: float) -> None:
    """Each client submits a job, waits, checks the labels against a calm run's, and deletes it."""
    tables = [as_parquet(blobs((800, 200), 16, seed, 5)[0]) for seed in range(KINDS_OF_TABLE)]
    expected = [service.labels(service.run(table, n_clusters=2)) for table in tables]
    memory, kills, ended = {}, [], threading.Event()

    def run_job(number: int) -> tuple[bool, float]:
        started, kind = time.perf_counter(), number % KINDS_OF_TABLE
        job = service.submit(tables[kind], wait=120, n_clusters=2)
        is_right = job["status"] == "succeeded" and service.labels(job) == expected[kind]
        seconds = time.perf_counter() - started
        service.http.delete(f"/jobs/{job['id']}")
        if (number + 1) % max(1, n_jobs // 5) == 0:
            memory[number + 1] = megabytes_in_use(service)
        return is_right, seconds

    def kill_workers() -> None:
        while not ended.wait(kill_seconds):
            kills.extend(victim := service.worker_pids()[:1])
            send_signal(victim)

    started = time.perf_counter()
    with ThreadPoolExecutor(n_clients + 1) as threads:
        threads.submit(kill_workers)
        try:
            right, seconds = zip(*threads.map(run_job, range(n_jobs)), strict=True)
        finally:
            ended.set()
    elapsed = time.perf_counter() - started
    redone = service.metric('pcut_batches_total{event="lost"}')
    print(f"{n_jobs} jobs of 1,000 × 16 from {n_clients} clients: {elapsed:.0f} s")
    print(f"  lost or with other labels: {right.count(False)}")
    print(f"  workers killed: {len(kills)}; batches redone: {redone:.0f}")
    print(f"  upload to labels: median {np.median(seconds):.1f} s, worst {max(seconds):.1f} s")
    print(f"  MB in all processes, by jobs done: {dict(sorted(memory.items()))}")


def large_bodies(megabytes: float) -> dict[str, bytes]:
    n_rows = int(megabytes * 1e6 / (20 * 19))  # A number takes about 19 characters.
    rows, _ = blobs((n_rows * 4 // 5, n_rows // 5), 20, distance=5)
    return {"JSON": json.dumps({"data": rows.tolist()}).encode(), "CSV": as_csv(rows)}


def poll_during_uploads(service: RunningService, megabytes: float, folder: Path) -> None:
    polled, file = service.run(blobs()[0], n_clusters=2), folder / "upload"
    curl = ["curl", "--silent", "--fail", "--noproxy", "*", f"{service.url}/jobs?n_clusters=2"]
    forms = {"raw": ["--data-binary", f"@{file}"], "multipart": ["--form", f"file=@{file}"]}
    print("Status polls, from the start of an upload to its 202")
    for (kind, body), form in itertools.product(large_bodies(megabytes).items(), forms):
        file.write_bytes(body)
        began, times = time.perf_counter(), []
        with subprocess.Popen([*curl, *forms[form]], stdout=subprocess.PIPE) as upload:
            while upload.poll() is None or not times:
                started = time.perf_counter()
                service.get(polled)
                times.append(1000 * (time.perf_counter() - started))
                time.sleep(POLL_PAUSE_SECONDS)
            service.http.delete(f"/jobs/{json.load(upload.stdout)['id']}")
        print(
            f"  {len(body) / 1e6:.0f} MB of {kind}, {form}: {time.perf_counter() - began:.1f} s, "
            f"{len(times)} polls, median {np.median(times):.0f} ms, "
            f"p99 {np.percentile(times, 99):.0f} ms, worst {max(times):.0f} ms"
        )


def disturb_a_huge_job(service: RunningService) -> None:
    table, settings = sweep_of(100)
    job = service.submit(table, **settings)
    time.sleep(5)
    # With their parent dead too, nothing tells of the workers' death but their leases.
    lost = 'pcut_batches_total{event="lost"}'
    before, started = service.metric(lost), time.perf_counter()
    send_signal(children_of(service.pid, " worker ") + service.worker_pids())
    wait_until(lambda: service.metric(lost) > before)
    print(f"A lost host's batch is queued again after {time.perf_counter() - started:.1f} s")

    service.http.delete(f"/jobs/{job['id']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--kill-seconds", type=float, default=10)
    parser.add_argument("--megabytes", type=float, default=100)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with RunningService(folder / "data") as service:
            soak(service, options.jobs, options.clients, options.kill_seconds)
            poll_during_uploads(service, options.megabytes, folder)
            disturb_a_huge_job(service)
        started = time.perf_counter()
        with RunningService(folder / "data"):
            print(f"A second start is ready after {time.perf_counter() - started:.1f} s")


if __name__ == "__main__":
    main()
