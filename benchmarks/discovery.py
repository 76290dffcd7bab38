"""Finding the groups when K is unknown, beside the peers: python -m benchmarks.discovery DATA

PCut gets each whole, raw table with no settings, and is timed from upload to labels over HTTP, with
two warm workers. One thing runs at a time. Needs the `benchmarks` extra. Whatever is not run keeps
its result, so `--runners pcut` is enough after a change to the code.
"""

import argparse
import json
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from multiprocessing.pool import Pool
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np

from benchmarks import discovery_peers as peers
from benchmarks.discovery_sets import GENERATED, Labelled, real_sets
from benchmarks.speed import memory_watch
from pcut.run import run_plan
from pcut.tuning import TUNING, Tuning
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission
from tests.support import RunningService

ROOT = Path(__file__).resolve().parent.parent
# A run that is quicker than this is repeated, and the median time is kept.
QUICK_SECONDS, REPEATS = 5, 3
Figures = dict[str, Any]
Run = tuple[np.ndarray, float]  # Labels and seconds.


@dataclass(frozen=True)
class Ablation:
    """PCut less one idea. It runs in this process, on one core, so its time is not comparable."""

    settings: dict[str, Any] = field(default_factory=dict)
    tuning: Tuning = TUNING

    def run(self, labelled: Labelled) -> Run:
        body, started = labelled.as_file(), time.perf_counter()
        plan = read_submission(body, self.settings, ReadLimits()).plan
        result = run_plan(plan, tuning=self.tuning)
        return result.labels(result.select()), time.perf_counter() - started


ABLATIONS = {
    "no_ranks": Ablation({"lambdas": [1]}, Tuning(affinity_lambda=1)),
    "one_graph": Ablation({"neighbors": [15], "lambdas": [0.5]}),
}


class Runners(ExitStack):
    """Starts the service and each peer's process on first use, and keeps them warm."""

    def __init__(self, limit_seconds: float) -> None:
        super().__init__()
        self.limit_seconds = limit_seconds
        self._service: RunningService | None = None
        self._pools: dict[str, Pool] = {}
        self._usage: Figures = {}  # Of the service, in its latest run.

    def measure(self, runner: str, labelled: Labelled) -> Figures:
        if runner in ABLATIONS:
            runs = [ABLATIONS[runner].run(labelled)]
        else:
            run = self._pcut(labelled) if runner == "pcut" else self._peer(runner, labelled)
            try:
                runs = [run()]
                while runs[0][1] < QUICK_SECONDS and len(runs) < REPEATS:
                    runs.append(run())
            except multiprocessing.TimeoutError:
                self._pools.pop(runner).terminate()
                return {"unfinished_after": self.limit_seconds}
        seconds = median(seconds for _, seconds in runs)
        usage = self._usage if runner == "pcut" else {}
        return labelled.score(runs[0][0]) | {"seconds": round(seconds, 2)} | usage

    def _pcut(self, labelled: Labelled) -> Callable[[], Run]:
        if self._service is None:
            folder = self.enter_context(tempfile.TemporaryDirectory())
            self._service = self.enter_context(RunningService(folder))
        service, body = self._service, labelled.as_file()

        def run() -> Run:
            with memory_watch(service) as readings:
                started = time.perf_counter()
                job = service.submit(body)
                while job["status"] in ("queued", "running"):
                    job = service.wait(job)
                labels, seconds = service.labels(job), time.perf_counter() - started
            self._usage = {"megabytes": max(readings), "stages": job["timings"]}
            service.http.delete(f"/jobs/{job['id']}")
            return np.array(labels), seconds

        return run

    def _peer(self, peer: str, labelled: Labelled) -> Callable[[], Run]:
        """In a process of its own, which can be ended if it overruns."""
        if peer not in self._pools:
            self._pools[peer] = self.enter_context(multiprocessing.get_context("spawn").Pool(1))
            self._pools[peer].apply(peers.warm_up, [peer])
        pool, rows = self._pools[peer], labelled.prepared()
        return lambda: pool.apply_async(peers.timed, [peer, rows]).get(self.limit_seconds)


def summarize(sets: dict[str, dict[str, Figures]]) -> dict[str, Figures]:
    """Each runner's means over the real sets that it finished."""
    finished: dict[str, list[Figures]] = {}
    for name, by_runner in sets.items():
        for runner, figures in by_runner.items():
            if name not in GENERATED and "f1" in figures:
                finished.setdefault(runner, []).append(figures)
    return {
        runner: {
            "sets": len(runs),
            **{key: round(mean(run[key] for run in runs), 3) for key in ("f1", "ari")},
            **{
                key: round(sum(run[key] for run in runs), 1)
                for key in ("rare_found", "rare_classes", "seconds")
            },
        }
        for runner, runs in finished.items()
    }


def main() -> None:
    runners = ["pcut", *peers.PEERS]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("data", type=Path, help="holds index.json and its files")
    add("--only", nargs="+", help="words in the sets' names (only so are generated_* run)")
    add("--runners", nargs="+", default=runners, choices=[*runners, *ABLATIONS])
    add("--limit", type=float, default=600, help="the seconds after which a peer is stopped")
    add("--output", type=Path, help="by default, benchmarks/results/discovery_FOLDER.json")
    arguments = parser.parse_args()
    if not (arguments.data / "index.json").is_file():
        parser.error(f"{arguments.data} has no index.json")
    chosen = real_sets(arguments.data)
    if words := arguments.only:
        every = chosen | GENERATED
        chosen = {name: every[name] for name in every if any(word in name for word in words)}
    if not chosen:
        parser.error("no set has such a name")

    saved = arguments.output or ROOT / f"benchmarks/results/discovery_{arguments.data.name}.json"
    sets = json.loads(saved.read_text())["sets"] if saved.exists() else {}
    with Runners(arguments.limit) as running:
        for name, load in chosen.items():
            labelled = load()
            for runner in arguments.runners:
                figures = sets.setdefault(name, {})[runner] = running.measure(runner, labelled)
                print(f"{name:22} {runner:18} {json.dumps(figures)}", flush=True)
                results = {"means": summarize(sets), "sets": sets}
                saved.write_text(json.dumps(results, indent=1) + "\n")
    for runner, figures in summarize(sets).items():
        print(f"{'mean':22} {runner:18} {json.dumps(figures)}")


if __name__ == "__main__":
    main()
