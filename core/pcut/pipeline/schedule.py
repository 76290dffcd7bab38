"""A job's tasks, stage by stage. The plan lists them from here, and a worker finds its own here."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, chain

from pcut.pipeline import finish, prepare, sweep, tally
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Facts
from pcut.pipeline.storage import Written

Tick = Callable[[int], None]
Step = Callable[[Problem, Tick], Written]


@dataclass(frozen=True)
class Task:
    steps: list[Step]  # Each reads what those before it wrote.
    units: int  # Its share of the stage's progress.


# The tasks of a round are independent. A round begins when the one before it has ended.
Round = list[Task]


@dataclass(frozen=True)
class Stage:
    name: str
    units: tuple[int, ...]  # For each task, its share of the stage's progress.
    barriers: tuple[int, ...]  # The tasks that begin a further round.


def stages(facts: Facts) -> list[Stage]:
    listed = []
    for name, rounds in _rounds(facts).items():
        starts = list(accumulate(len(tasks) for tasks in rounds if tasks))
        if starts:
            listed.append(
                Stage(name, tuple(task.units for task in chain(*rounds)), (*starts[:-1],))
            )
    return listed


def find_task(facts: Facts, stage: str, index: int) -> Task:
    return list(chain(*_rounds(facts)[stage]))[index]


def dealt_task(facts: Facts, listed: Stage, index: int) -> Task:
    """For a job whose tasks were listed before its facts were known: what falls to one of those.

    Each round's tasks are dealt in turn to those of the listed round. If there are more rounds than
    were listed, the first task does all.
    """
    rounds = [tasks for tasks in _rounds(facts)[listed.name] if tasks]
    bounds = [0, *listed.barriers, len(listed.units)]
    number = bisect_right(bounds, index) - 1
    mine: list[Task] = []
    if len(rounds) >= len(bounds):
        mine = [] if index else list(chain(*rounds))
    elif number < len(rounds):
        mine = rounds[number][index - bounds[number] :: bounds[number + 1] - bounds[number]]
    return Task([step for task in mine for step in task.steps], listed.units[index])


def _rounds(facts: Facts) -> dict[str, list[Round]]:
    # Scouting is about a tenth of the search.
    scouts = _each(prepare.scout_block, [size // 10 for size in facts.blocks if facts.scouts])
    chooses_nodes = [Task([prepare.choose_nodes], 0)] if facts.in_rounds else []
    searches = _each(prepare.search_shard, facts.shards) + _each(prepare.search_block, facts.blocks)
    # A sweep for candidates must know K. Its graphs are counted once, though some also give pieces.
    counts = (
        [Task([sweep.choose_count], 1)] if facts.batches and not facts.options.n_clusters else []
    )
    piece_units = [0 if facts.batches else size for size in facts.piece_batches]
    sweeps = _each(sweep.make_candidates, facts.batches) + _each(sweep.make_pieces, piece_units)
    return {
        "prepare": [scouts, chooses_nodes, searches],
        "count": [counts],
        "sweep": [sweeps],
        "select": _selecting(facts),
    }


def _selecting(facts: Facts) -> list[Round]:
    rounds = [
        _each(tally.tally_block, facts.blocks if facts.batches else []),
        [Task([finish.choose], facts.n_sampled)],
        _each(finish.place_block, facts.blocks if facts.piece_batches else []),
        [Task([finish.conclude], 1)],
    ]
    if facts.in_rounds:
        return rounds
    return [[Task([step for task in chain(*rounds) for step in task.steps], 1)]]


def _each(step: Callable[[int, Problem, Tick], Written], units: list[int]) -> Round:
    return [Task([partial(step, number)], share) for number, share in enumerate(units)]
