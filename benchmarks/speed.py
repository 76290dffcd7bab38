"""Upload to labels over HTTP, as ratios to peers: python -m benchmarks.speed DATA [--only WORK]

It starts its own `pcut serve` with two workers. One thing runs at a time, warm, and with every core
at its disposal. A peer gets its rows prepared and in memory. Linux only.

It needs the `benchmarks` extra, and for `texts` sentence-transformers. That cannot be installed
beside the `text` extra, so name the `pcut` command of another environment with --pcut.
"""

import argparse
import json
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.load import megabytes_in_use
from benchmarks.speed_work import WORK, Run, Table, Work, repeated, run_peer
from tests.support import RunningService
from tests.support.processes import PCUT

SAVED = Path(__file__).resolve().parent / "results/speed.json"
Figures = dict[str, Any]


@contextmanager
def memory_watch(service: RunningService) -> Iterator[list[int]]:
    """Readings for all the service's processes, Redis too. A reading costs CPU, so they are few."""
    readings, ended = [], threading.Event()

    def watch() -> None:
        while not ended.wait(1):
            readings.append(megabytes_in_use(service))

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield readings
    finally:
        ended.set()
        thread.join()
        readings.append(megabytes_in_use(service))


def run_pcut(service: RunningService, work: Work, table: Table) -> Run:
    body = table.labelled.as_file()

    def run() -> Run:
        with memory_watch(service) if work.most_megabytes else nullcontext([]) as readings:
            started = time.perf_counter()
            job = service.submit(body, wait=120, **work.settings)
            while job["status"] in ("queued", "running"):
                job = service.wait(job)
            labels, seconds = service.labels(job), time.perf_counter() - started
        service.http.delete(f"/jobs/{job['id']}")
        details = {"stages": job["timings"]} | ({"megabytes": max(readings)} if readings else {})
        return Run(np.array(labels), seconds, details)

    return repeated(run)


def load_text_model(service: RunningService, table: Table) -> None:
    """With enough texts that both workers take a share. Fails unless a sentence model is used."""
    job = service.run(table.labelled.take(np.arange(1500)).as_file())
    if "text_by_words" in json.dumps(job):
        raise SystemExit("PCut has no sentence model. Give --pcut a command with the `text` extra.")


def measure(service: RunningService, work: Work, data: Path) -> Figures:
    tables = {}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for table in work.tables(data):
            if work is WORK["texts"]:
                load_text_model(service, table)
            ours = run_pcut(service, work, table)
            theirs = pool.submit(run_peer, work.peer, table.for_peer()).result()
            tables[table.name] = figures = {
                "ratio": round(ours.seconds / theirs.seconds, 3),
                "pcut": _figures(ours, table.labelled.score),
                "peer": _figures(theirs, table.labelled.score),
            }
            print(f"  {table.name:22} {json.dumps(figures)}", flush=True)
    return {"target": work.target, "tables": tables}


def _figures(run: Run, score: Callable[[np.ndarray], Figures]) -> Figures:
    return {"seconds": round(run.seconds, 3), "f1": score(run.labels)["f1"], **run.details}


def summary(name: str, figures: Figures) -> str:
    tables = list(figures["tables"].values())
    ratios = sorted(table["ratio"] for table in tables)
    line = f"{name:10} target {figures['target']}×: " + (
        " and ".join(f"{table['ratio']:.2f}×" for table in tables)
        if len(tables) <= 2
        else f"{ratios[0]:.2f}× to {ratios[-1]:.2f}× on {len(tables)}, median {median(ratios):.2f}×"
    )
    ours, theirs = (np.mean([table[who]["f1"] for table in tables]) for who in ("pcut", "peer"))
    line += f"; F1 {ours:.3f} beside {theirs:.3f}"
    if most := WORK[name].most_megabytes:
        line += f"; {tables[0]['pcut']['megabytes']} MB of at most {most}"
    return line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("data", type=Path, help="holds usps.parquet, real/, varied/ and files/banking.csv")
    add("--only", nargs="+", choices=WORK, default=WORK, help="the others keep their result")
    add("--pcut", default=PCUT, help="the command that serves")
    add("--output", type=Path, default=SAVED)
    arguments = parser.parse_args()
    for name in [name for name in os.environ if name.endswith("_NUM_THREADS")]:
        del os.environ[name]  # They would hold a peer to one core.
    saved = json.loads(arguments.output.read_text()) if arguments.output.exists() else {}
    results = {name: saved[name] for name in WORK if name in saved}
    for name in arguments.only:
        print(name, flush=True)
        # A new service for each, so that its memory is that of this work alone.
        with (
            tempfile.TemporaryDirectory() as folder,
            RunningService(folder, command=(arguments.pcut,)) as service,
        ):
            results[name] = measure(service, WORK[name], arguments.data)
        arguments.output.write_text(json.dumps(results, indent=1) + "\n")
    for name, figures in results.items():
        print(summary(name, figures))


if __name__ == "__main__":
    main()
