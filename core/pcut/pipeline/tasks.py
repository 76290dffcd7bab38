"""Run a plan's tasks. Workers call `run_task`, and `run_plan` does the same in one process."""

from collections import ChainMap
from collections.abc import Callable
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from pcut.inputs.stored import EMBEDDING
from pcut.neighbors.search import nearest
from pcut.options import Options
from pcut.pipeline import storage
from pcut.pipeline.embedding import run_embed_task
from pcut.pipeline.network_stages import network_tasks
from pcut.pipeline.plan import Plan, make_plan
from pcut.pipeline.problem import Problem
from pcut.pipeline.result import Result
from pcut.pipeline.schedule import Task, Tick, dealt_task, find_task
from pcut.pipeline.storage import Values, Written

Progress = Callable[[str, int, int], None]


def run_task(values: Values, stage: str, index: int, tick: Tick) -> Written:
    """Return a task's new values. It is pure, so safe to repeat; `tick` may raise to abandon it."""
    written: Written = {}
    # Sums round differently on more threads, and labels must not depend on the host's cores.
    with _thread_pools().limit(limits=1):
        if stage == "embed":
            return run_embed_task(values, index)
        problem = Problem(ChainMap(written, values))  # type: ignore[arg-type]
        task = _task(problem, stage, index)
        for step in task.steps:
            written |= step(problem, lambda done: tick(min(done, task.units)))
    return written


def _task(problem: Problem, stage: str, index: int) -> Task:
    if problem.options.input == "edges":
        return network_tasks(problem.facts)[stage][index]
    if EMBEDDING.name not in problem.values:
        return find_task(problem.facts, stage, index)
    listed = {one.name: one for one in EMBEDDING.read(problem.values).stages}
    return dealt_task(problem.facts, listed[stage], index)


def run_plan(plan: Plan, progress: Progress | None = None) -> Result:
    values = dict(plan.values)
    for stage in plan.stages:
        total, done = sum(stage.units), 0
        for index, units in enumerate(stage.units):

            def tick(
                more: int, name: str = stage.name, done: int = done, total: int = total
            ) -> None:
                if progress:
                    progress(name, done + more, total)

            values |= run_task(values, stage.name, index, tick)
            tick(units)
            done += units
    return Result(storage.lasting(values))


def warm_up() -> None:
    """Compile or load every kernel, by running small jobs that between them use all."""
    points = np.random.default_rng(0).normal(size=(160, 8))
    known = np.r_[0, 1, np.full(158, -1)]
    for dtype in (np.float32, np.float64):
        # Far from the origin, the search repeats itself in double precision.
        far = (points + 1e3).astype(dtype)
        nearest(far, far, 2)
    small: dict[str, object] = {"neighbors": [6], "lambdas": [1], "sample_size": 120}
    jobs: list[dict[str, object]] = [
        {"n_clusters": 2},
        {"n_clusters": 2, "graph": "b_matching"},
        {"method": "gtam"},
        {"method": "grf"},
    ]
    for settings in jobs:
        options = Options.model_validate(small | settings)
        result = run_plan(make_plan(points, options, None if options.n_clusters else known))
    result.predict(points[:2], result.select())


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
