"""The stages of a job by reference, which come before and after those of any job.

| `list`   | Lists the parts, and reads their footers                                     |
| `sample` | Each task draws from its rows. The last plans the job, or else the next stage |
| `search` | Each task draws again, preferring rare rows. The last plans the job           |
| `label`  | Each task labels its rows, and counts them                                    |
| `write`  | Each task writes its labels. The last publishes them                          |
"""

import time
from typing import Any

import numpy as np

from pcut import interface as core
from pcut.errors import InputError, Notice
from pcut.interface import DRAWN, Memo, Stage
from pcut.slots import Tick, Values, Written
from pcut_tables.columns.encoding import ENCODING
from pcut_tables.lake.storage import Outage
from pcut_tables.lake.tasks import DESCRIPTION, FOLLOWED, REQUEST, TALLY, Request, Tasks

RETRY_SECONDS = 1
AFTER_FIT = ("label", "write")
STAGES = ("list", "sample", "search", *AFTER_FIT)


def first_values(request: Request, followed: bytes | None) -> Written:
    # The store takes a job without lasting values for one that is gone.
    values: Written = REQUEST.write(request) | {"table/by_reference": {}}
    return values | (FOLLOWED.write(np.frombuffer(followed, np.uint8)) if followed else {})


def next_stages(values: Values, ended: str | None = None) -> list[Stage]:
    """For any job."""
    if REQUEST.name not in values:
        return core.next_stages(values, ended)
    if ended is None:
        return [Stage("list", (1,), ())]
    if ended in AFTER_FIT:
        return []
    job = Tasks(values, {})
    if ended == "list" and ENCODING not in values:
        return [_stage("sample", [] if job.drawing.is_one_file else job.task_rows)]
    if ended == "sample" and ENCODING not in values:
        return [_stage("search", job.task_rows)]
    # After `list`, a job that has a table is a copy of a finished one, which only writes.
    if fitting := core.next_stages(values, None if ended in ("sample", "search") else ended):
        return fitting
    try:
        job.table.result.select()
    except InputError:
        return []
    labelling = [_stage("label", job.task_rows, begins=True)] if DRAWN.name in values else []
    if job.output:
        return [*labelling, _stage("write", job.task_rows, begins=True)]
    return [*labelling, _stage("write", [])] if labelling else []


def _stage(name: str, rows: list[int], begins: bool = False) -> Stage:
    """A task for each share of the rows, then one that ends the stage. One may begin it too."""
    units = (*[0] * begins, *rows, 0 if rows else 1)
    return Stage(name, units, tuple(sorted({int(begins), len(units) - 1} - {0})))


def run_task(values: Values, stage: str, index: int, tick: Tick, memo: Memo) -> Written:
    """For any job. As the core's tasks, each is safe to run twice."""
    if stage not in STAGES:
        return core.run_task(values, stage, index, tick, memo=memo)
    job, since = Tasks(values, memo), None
    while True:
        try:
            return job.run(stage, index, tick)
        except Outage:
            since = since or time.monotonic()
            if time.monotonic() - since >= job.request.patience:
                raise
        time.sleep(RETRY_SECONDS)
        tick(0)


def learned_description(values: Values) -> dict[str, Any]:
    """The parts of the job's description that were not known when it was accepted."""
    return dict(values[DESCRIPTION]) if DESCRIPTION in values else {}


def labelling_notices(values: Values) -> list[Notice]:
    """The first of each kind."""
    return TALLY.read(values, "all").notices if TALLY.name.format("all") in values else []
