"""Run a plan's tasks. Workers call `run_task`, and `run_plan` does the same in one process."""

from collections import ChainMap
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from threadpoolctl import ThreadpoolController

from pcut.neighbors.search import nearest
from pcut.options import Options
from pcut.pipeline import storage
from pcut.pipeline.plan import Plan, make_plan
from pcut.pipeline.problem import Memo
from pcut.pipeline.schedule import find_task, next_stages
from pcut.result.result import Result
from pcut.slots import Tick, Values, Written
from pcut.tuning import TUNING, Tuning

Progress = Callable[[str, int, int], None]  # The stage, its units that are done, and all of them.


def run_task(
    values: Values,
    stage: str,
    index: int,
    tick: Tick,
    tuning: Tuning = TUNING,
    memo: Memo | None = None,
) -> Written:
    """Return a task's new values. It is pure, so safe to repeat; `tick` may raise to abandon it."""
    written: Written = {}
    so_far = ChainMap(written, values)  # type: ignore[arg-type]
    task, subject = find_task(so_far, stage, index, tuning, memo)
    done = 0
    # Sums round differently on more threads, and labels must not depend on the host's cores.
    with _thread_pools().limit(limits=1):
        for step in task:
            written |= step.run(subject, _onward(tick, done, step.units))
            done += step.units
            tick(done)
    return written


def run_plan(
    plan: Plan, progress: Progress = lambda stage, done, total: None, tuning: Tuning = TUNING
) -> Result:
    """A `tuning` of your own is for ablations. It is not stored."""
    values, ended, memo = dict(plan.values), None, Memo()
    while stages := next_stages(values, ended):
        for ended, units, _ in stages:
            report = partial(_report, progress, ended, sum(units))
            for index, share in enumerate(units):
                tick = _onward(report, sum(units[:index]), share)
                values |= run_task(values, ended, index, tick, tuning, memo)
    return Result(storage.lasting(values))


def _onward(tick: Tick, before: int, most: int) -> Tick:
    return lambda done: tick(before + min(done, most))


def _report(progress: Progress, stage: str, total: int, done: int) -> None:
    progress(stage, done, total)


def warm_up() -> None:
    """Compile or load every kernel, by running small jobs that between them use all."""
    points = np.random.default_rng(0).normal(size=(160, 8))
    known = np.r_[0, 1, np.full(158, -1)]
    for dtype in (np.float32, np.float64):
        # Far from the origin, the search repeats itself in double precision.
        far = (points + 1e3).astype(dtype)
        nearest(far, far, 2)
    # Two groups on a sheet, whose border is measured in ways of its own.
    run_plan(make_plan(points[:60, :2] + 8 * (np.arange(60) % 2)[:, None], Options()))
    small: dict[str, object] = {"neighbors": [6], "lambdas": [1], "sample_size": 120}
    jobs: list[dict[str, object]] = [
        {},
        {"n_clusters": 2},
        {"n_clusters": 2, "preset": "paper", "sigma_scales": [1]},
        {"n_clusters": 2, "graph": "b_matching"},
        {"method": "gtam"},
        {"method": "grf"},
    ]
    for settings in jobs:
        options = Options.model_validate(small | settings)
        result = run_plan(make_plan(points, options, known if "method" in settings else None))
    result.predict(points[:2], result.select())


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
