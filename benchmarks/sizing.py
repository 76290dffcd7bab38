"""How far more workers can speed up one job: python -m benchmarks.sizing

Every task is timed on one core, and then dealt to so many workers on paper, round by round. The
network and Redis are left out.
"""

import heapq
import time
from itertools import pairwise

from benchmarks.discovery_sets import Labelled, embeddings, rare_groups
from pcut.pipeline import storage
from pcut.pipeline.schedule import next_stages
from pcut.pipeline.tasks import run_task
from pcut.result import Result
from pcut.run import warm_up
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission

TABLES = {
    "10,000 × 14": lambda: rare_groups(10_000),
    "1,000,000 × 14": rare_groups,
    "200,000 × 384": embeddings,
}
WORKERS = (1, 2, 10, 100)


def timed_rounds(labelled: Labelled) -> list[list[float]]:
    """The seconds of each task. Reading the file and giving the labels are rounds of one."""
    body, clock = labelled.as_file(), [time.perf_counter()]

    def lap() -> float:
        clock.append(time.perf_counter())
        return clock[-1] - clock[-2]

    plan = read_submission(body, {}, ReadLimits()).plan
    values, rounds = dict(plan.values), [[lap()]]
    stages = next_stages(values)
    for stage in stages:
        for first, last in pairwise([0, *stage.barriers, len(stage.units)]):
            rounds.append([])
            for index in range(first, last):
                values |= run_task(values, stage.name, index, lambda done: None)
                rounds[-1].append(lap())
        if stage is stages[-1]:
            stages += next_stages(values, stage.name)
    result = Result(storage.lasting(values))
    result.labels(result.select())
    return [*rounds, [lap()]]


def seconds_on(n_workers: int, tasks: list[float]) -> float:
    ends = [0.0] * n_workers
    for seconds in tasks:
        heapq.heapreplace(ends, ends[0] + seconds)
    return max(ends)


def main() -> None:
    warm_up()
    print("| Job | Tasks | Longest s | Undivided |", *(f"{count} workers |" for count in WORKERS))
    for name, make in TABLES.items():
        rounds = timed_rounds(make())
        tasks = [seconds for tasks in rounds[1:-1] for seconds in tasks]
        undivided = sum(one[0] for one in rounds if len(one) == 1) / sum(map(sum, rounds))
        totals = (sum(seconds_on(count, one) for one in rounds) for count in WORKERS)
        cells = [name, len(tasks), f"{max(tasks):.1f}", f"{undivided:.0%}"]
        print("|", *(f"{cell} |" for cell in [*cells, *(f"{total:.1f} s" for total in totals)]))


if __name__ == "__main__":
    main()
