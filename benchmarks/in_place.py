"""A job by reference, beside pyarrow and MiniBatchKMeans: python -m benchmarks.in_place FOLDER

It writes parts of a million rows by 16 columns to FOLDER: 7 GB for a hundred. Three groups have
60%, 30% and 10% of the rows, and a fourth has 1,000 rows in the last part. Linux only.
"""

import argparse
import heapq
import json
import re
import shutil
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from sklearn.cluster import MiniBatchKMeans

from pcut_store import keys
from pcut_store.connection import connect
from tests.support import RunningService
from tests.support.lake import part_table, post

PART_ROWS, WIDTH, N_RARE = 1_000_000, 16, 1000
BATCH_LINE = re.compile(r"batch (\w+)/(\d+) (started|finished)")


def write_table(folder: Path, n_parts: int, distance: float) -> np.ndarray:
    """Returns each row's group."""
    folder.mkdir(parents=True)

    def write(number: int) -> np.ndarray:
        n_rare = N_RARE * (number == n_parts - 1)
        table, groups = part_table(number, PART_ROWS, WIDTH, n_rare, distance=distance)
        pq.write_table(table, folder / f"{number:04}.parquet", use_dictionary=False)
        return groups.astype(np.uint8)

    with ThreadPoolExecutor(2) as pool:
        return np.concatenate(list(pool.map(write, range(n_parts))))


def accuracy(groups: np.ndarray, labels: np.ndarray) -> str:
    counts = np.zeros((4, labels.max() + 1))
    for start in range(0, len(groups), PART_ROWS):
        part = slice(start, start + PART_ROWS)
        pairs = groups[part].astype(int) * counts.shape[1] + labels[part]
        counts += np.bincount(pairs, minlength=counts.size).reshape(counts.shape)
    f1 = (2 * counts / (counts.sum(axis=0) + counts.sum(axis=1)[:, None])).max(axis=1)
    return f"{counts.shape[1]} clusters, each group's F1 {f1.round(3).tolist()}"


def run_peer(folder: Path, groups: np.ndarray) -> float:
    """It is told K, has all cores, fits in one pass, labels in another, and writes nothing."""

    def batches():
        columns = [f"m{at}" for at in range(WIDTH)]
        for batch in ds.dataset(folder).to_batches(columns=columns, fragment_readahead=1):
            yield np.asarray(batch.to_tensor())

    started, model = time.perf_counter(), MiniBatchKMeans(4, random_state=0)
    for rows in batches():
        model.partial_fit(rows)
    fitted = time.perf_counter() - started
    labels = np.concatenate([model.predict(rows).astype(np.uint8) for rows in batches()])
    seconds = time.perf_counter() - started
    print(f"  peer: {seconds:.1f} s, of which {fitted:.1f} to fit; {accuracy(groups, labels)}")
    return seconds


def run_ours(folder: Path, groups: np.ndarray, workers: int, peer_seconds: float) -> None:
    out = folder.with_name("labels")
    settings = {"locations": folder.parent.as_uri(), "log_level": "debug"}
    with (
        tempfile.TemporaryDirectory() as data,
        RunningService(data, workers, **settings) as service,
    ):
        started = time.perf_counter()
        job = post(service, wait=0, source=folder, destination=out).json()
        tasks = watch(service)
        seconds, job, redis = (
            time.perf_counter() - started,
            service.wait(job),
            connect(service.redis_url),
        )
        stages = json.loads(redis.hget(keys.job(job["id"]), "stages"))
        stored = redis.info("memory")["used_memory_peak"] / 1e6
        held = max(map(peak_bytes, service.worker_pids())) / 1e6
    assert job["status"] == "succeeded", job["error"]
    labels = ds.dataset(out).to_table(columns=["cluster"])["cluster"].cast("uint8").to_numpy()
    shutil.rmtree(out)
    print(f"  {workers} workers: {seconds:.1f} s, {seconds / peer_seconds:.1f} times the peer's")
    print(f"    {accuracy(groups, labels)}; {held:,.0f} MB a worker, {stored:,.0f} MB in Redis")
    print(f"    {job['timings']}")
    if workers == 1:
        rounds = in_rounds(stages, tasks)
        alone = sum(one[0] for one in rounds if len(one) == 1) + seconds - sum(map(sum, rounds))
        print(f"    {1 - alone / seconds:.1%} of the time is in rounds of several tasks")
        for count in (2, 100):
            span = alone + sum(makespan(one, count) for one in rounds if len(one) > 1)
            print(f"    on paper, {count} workers take {span:.1f} s")


def watch(service: RunningService) -> dict[tuple[str, int], float]:
    """Each task's seconds, from when the workers' lines appear. Returns when the job ends."""
    seconds, n_read = defaultdict(float), 0
    while True:
        log, now = service.log, time.perf_counter()
        fresh = log[n_read : log.rfind("\n") + 1]
        for stage, index, event in BATCH_LINE.findall(fresh):
            seconds[stage, int(index)] += now if event == "finished" else -now
        if re.search(r"job=\w+ (succeeded|failed)", fresh):
            return seconds
        n_read += len(fresh)
        time.sleep(0.01)


def in_rounds(stages: list[dict], tasks: dict[tuple[str, int], float]) -> list[list[float]]:
    rounds = []
    for stage in stages:
        ends = [0, *stage["barriers"], len(stage["units"])]
        for first, stop in pairwise(ends):
            rounds.append([tasks[stage["name"], index] for index in range(first, stop)])
    return rounds


def makespan(tasks: list[float], workers: int) -> float:
    """If each task goes, in order, to the first worker that is free."""
    free = [0.0] * workers
    for seconds in tasks:
        heapq.heapreplace(free, free[0] + seconds)
    return max(free)


def peak_bytes(pid: int) -> int:
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", type=int, nargs="+", default=[10, 30, 100])
    parser.add_argument("--workers", type=int, nargs="+", default=[2, 1])
    parser.add_argument("--distance", type=float, default=10, help="Of each group from the origin.")
    asked = parser.parse_args()
    for n_parts in asked.parts:
        folder = asked.folder.resolve() / "parts"
        groups = write_table(folder, n_parts, asked.distance)
        print(f"{len(groups):,} rows", flush=True)
        try:
            peer_seconds = run_peer(folder, groups)
            for workers in asked.workers:
                run_ours(folder, groups, workers, peer_seconds)
        finally:
            shutil.rmtree(folder)


if __name__ == "__main__":
    main()
