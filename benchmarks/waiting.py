"""How long a small job waits behind a huge one: python -m benchmarks.waiting

The service has one worker. Small jobs are sent one after another, from the start of the huge job's
upload until it ends or the time is up, so that they meet each of its stages.
"""

import argparse
import gzip
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from tests.support import RunningService, as_csv, as_parquet, blobs

SMALL = gzip.compress(as_csv(blobs((800, 200), 16, distance=5)[0]))
PAUSE_SECONDS = 1


def table(n_rows: int) -> bytes:
    return as_parquet(blobs((n_rows * 4 // 5, n_rows // 5), 16, distance=5)[0].astype(np.float32))


def texts(n_rows: int) -> bytes:
    words = "card bank late fee parcel lost refund order broken screen login reset".split()  # noqa: SIM905
    rows = np.random.default_rng(0).choice(words, (n_rows, 12))
    return "\n".join(["text", *(f'"{" ".join(row)}"' for row in rows)]).encode()


# The bodies that are sent at once, and their settings.
CASES: dict[str, Callable[[], tuple[list[bytes], dict[str, object]]]] = {
    "20,000 × 16": lambda: ([table(20_000)], {}),
    "20,000 × 16, K = 100": lambda: ([table(20_000)], {"n_clusters": 100}),
    "1,000,000 × 16": lambda: ([table(1_000_000)], {}),
    "10,000 texts": lambda: ([texts(10_000)], {"text_columns": "text"}),
    "four CSV files of 100 MB": lambda: ([as_csv(blobs((250_000, 70_000), 16)[0])] * 4, {}),
}


def time_small_job(service: RunningService) -> float:
    started = time.perf_counter()
    service.labels(job := service.run(SMALL))
    seconds = time.perf_counter() - started
    service.http.delete(f"/jobs/{job['id']}")
    return seconds


def measure(service: RunningService, name: str, seconds: float) -> None:
    def stage_of(upload: Future[dict[str, object]]) -> str:
        if not upload.done():
            return "read"
        job = service.get(upload.result())
        return "done" if job["finished_at"] else job["progress"]["stage"]

    (bodies, settings), times = CASES[name](), []
    deadline = time.monotonic() + seconds
    with ThreadPoolExecutor(len(bodies)) as threads:
        uploads = [threads.submit(service.submit, body, **settings) for body in bodies]
        while time.monotonic() < deadline and (stage := stage_of(uploads[-1])) != "done":
            times.append((time_small_job(service), stage))
            time.sleep(PAUSE_SECONDS)
    for upload in uploads:
        service.http.delete(f"/jobs/{upload.result()['id']}")
    worst, stage = max(times)
    median = np.median([seconds for seconds, _ in times])
    print(f"| {name} | {len(times)} | {median:.1f} s | {worst:.1f} s, in `{stage}` |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the most for each case")
    parser.add_argument("--only", default="", help="the cases whose names have this")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, RunningService(folder, workers=1) as service:
        alone = [time_small_job(service) for _ in range(5)]
        print("| Behind | Small jobs | Median | Worst |\n|---|--:|--:|--:|")
        print(f"| Nothing | 5 | {np.median(alone):.1f} s | {max(alone):.1f} s |", flush=True)
        for name in CASES:
            if options.only in name:
                measure(service, name, options.seconds)


if __name__ == "__main__":
    main()
