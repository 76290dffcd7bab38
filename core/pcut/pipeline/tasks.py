"""Run one of a plan's tasks, as a worker does."""

from collections import ChainMap
from functools import cache

from threadpoolctl import ThreadpoolController

from pcut.pipeline.problem import Memo
from pcut.pipeline.schedule import find_task
from pcut.slots import Tick, Values, Written
from pcut.tuning import TUNING, Tuning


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
            written |= step.run(subject, onward(tick, done, step.units))
            done += step.units
            tick(done)
    return written


def onward(tick: Tick, before: int, most: int) -> Tick:
    return lambda done: tick(before + min(done, most))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
