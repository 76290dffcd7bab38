"""Run a plan's tasks. Workers call `run_task`, and `run_plan` does the same in one process."""

from collections.abc import Callable
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from pcut.auto.counting import count_clusters
from pcut.job.finish import finish
from pcut.job.plan import Plan, make_plan
from pcut.job.problem import Problem, Value, Values
from pcut.job.sweep import sweep_batch
from pcut.options import Options
from pcut.readout.extension import VOTERS
from pcut.readout.result import Result
from pcut.space.neighbors import in_metric, nearest, nearest_others
from pcut.space.ranks import mean_distances

Tick = Callable[[int], None]
Progress = Callable[[str, int, int], None]


def run_task(values: Values, stage: str, index: int, tick: Tick) -> dict[str, Value]:
    """Return a task's new values. It is pure, so safe to repeat; `tick` may raise to abandon it."""
    problem = Problem(values)
    # Sums round differently on more threads, and labels must not depend on the host's cores.
    with _thread_pools().limit(limits=1):
        if stage == "prepare":
            return _search(problem, index, tick)
        if stage == "count":
            return count_clusters(problem)
        if stage == "sweep":
            return sweep_batch(problem, index, tick)
        return finish(problem, tick)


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
    return Result({name: value for name, value in values.items() if not name.startswith("work/")})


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


def _search(problem: Problem, index: int, tick: Tick) -> dict[str, Value]:
    """The first tasks each search for a shard of the nodes, and the rest for a block of others."""
    nodes, shards = problem.node_points(), problem.facts["shards"]
    if index < len(shards):
        rows = range(sum(shards[:index]), sum(shards[: index + 1]))
        indices, distances = nearest_others(nodes, rows, problem.facts["depth"], tick)
        return {f"work/{index}/indices": indices, f"work/{index}/distances": distances}
    block, depth = f"outer/{index - len(shards)}", problem.options.baseline_neighbors or VOTERS
    points = in_metric(problem.array(f"{block}/points"), problem.options.metric)
    indices, distances = nearest(points, nodes, max(depth, VOTERS), tick)
    counts, copies = problem.array("nodes/counts"), np.zeros(len(points), int)
    return {
        f"{block}/indices": indices[:, :VOTERS].astype(np.min_scalar_type(len(nodes))),
        f"{block}/distances": distances[:, :VOTERS].astype(np.float32),
        f"{block}/sparseness": mean_distances(indices, distances, counts, copies, depth),
    }
