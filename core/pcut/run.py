"""Run all of a plan's tasks in this process. Workers run the same ones, and get the same labels."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pcut.inputs.rows import Rows
from pcut.neighbors.screening import Screen
from pcut.neighbors.search import nearest
from pcut.options import Options
from pcut.pipeline import storage
from pcut.pipeline.plan import Plan, make_plan
from pcut.pipeline.problem import Memo
from pcut.pipeline.schedule import next_stages
from pcut.pipeline.tasks import onward, run_task
from pcut.prediction.shortcut import Shortcut
from pcut.result import Result
from pcut.series.detection import Series
from pcut.tuning import TUNING, Tuning

Progress = Callable[[str, int, int], None]  # The stage, its units that are done, and all of them.


def run_plan(
    plan: Plan, progress: Progress = lambda stage, done, total: None, tuning: Tuning = TUNING
) -> Result:
    """A `tuning` of your own is for ablations. It is not stored."""
    values, ended, memo = dict(plan.values), None, Memo()
    while stages := next_stages(values, ended):
        for ended, units, _ in stages:
            report = partial(_report, progress, ended, sum(units))
            for index, share in enumerate(units):
                tick = onward(report, sum(units[:index]), share)
                values |= run_task(values, ended, index, tick, tuning, memo)
    return Result(storage.lasting(values))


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
    for width in (2, 8):  # On a sheet, a border is measured in ways of its own.
        result = run_plan(
            make_plan(points[:, :width] + 5 * (np.arange(160) % 2)[:, None], Options())
        )
        result.evidence(result.select())
    ragged = np.where(np.arange(8) < 7, points[:20], np.nan)
    make_plan(Rows(ragged, series=Series(np.arange(8)[None], False)), Options(compare_by="shape"))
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
    classifier = result.classifier(result.select())
    Shortcut.fit(classifier).label(classifier, points)
    Screen.fit(points).remoteness(points.astype(np.float32))
