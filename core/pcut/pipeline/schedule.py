"""A job's tasks. The service lists them from here, and a worker finds its own here.

A stage is a list of rounds. A round's tasks are independent, and begin when the round before has
ended. Tasks are found by their place in these lists, so changing them needs a new store format.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, chain
from typing import Any, NamedTuple

from pcut.inputs.base import EMBEDDING
from pcut.pipeline import storage
from pcut.pipeline.problem import Memo, Problem
from pcut.pipeline.records import Facts
from pcut.pipeline.stages import (
    embedding,
    finish,
    following,
    judging,
    network,
    prepare,
    steering,
    sweep,
    tally,
)
from pcut.pipeline.stages.correcting import correct_block, fit, plan_rest
from pcut.pipeline.uncorrected import PENDING
from pcut.released.restart import restart
from pcut.slots import Tick, Values, Written
from pcut.tuning import TUNING, Tuning


class Step(NamedTuple):
    run: Callable[[Any, Tick], Written]  # Given the `Problem`, or before there is one, the values.
    units: int  # Its share of the stage's progress.


Task = list[Step]  # Each reads what those before it wrote.
Round = list[Task]
Stages = dict[str, list[Round]]


class Stage(NamedTuple):
    """As the store lists it."""

    name: str
    units: tuple[int, ...]  # Of each task.
    barriers: tuple[int, ...]  # The tasks that begin a further round.


def _on_points(facts: Facts) -> Stages:
    # Measuring remoteness is about a tenth of the search.
    measured = [size // 10 for size in facts.blocks if facts.adds_remote]
    counts_first = facts.mode == "paper" and not facts.options.n_clusters
    # Progress counts each graph once, though some give both candidates and proposals.
    proposing = [
        0 if facts.batches else sum(one.graph is not None for one in batch)
        for batch in facts.proposer_batches
    ]
    has_tree = facts.mode in ("discover", "partition")
    return {
        "prepare": [
            each(prepare.measure_remoteness, measured),
            once(prepare.choose_nodes, 0, when=facts.adds_remote),
            each(prepare.search_shard, facts.shards) + each(prepare.search_block, facts.blocks),
        ],
        "count": [once(judging.choose_count, when=counts_first)],
        "sweep": [
            each(sweep.make_candidates, facts.batches) + each(judging.make_proposals, proposing)
        ],
        "select": [
            once(judging.score_candidates, 0, when=facts.mode == "partition"),
            each(tally.tally_block, facts.blocks, when=not facts.tree_chooses),
            once(finish.choose, facts.n_sampled),
            each(finish.place_block, facts.blocks, when=has_tree),
            once(finish.conclude),
        ],
    }


def _on_graph(facts: Facts) -> Stages:
    solve = network.divide if facts.tree_chooses else network.spread
    return {"prepare": [once(network.place_nodes)], "sweep": [once(solve)], "select": []}


def _before_points(values: Values) -> Stages:
    blocks = EMBEDDING.read(values).blocks
    return {
        "embed": [
            once(embedding.fit, sum(blocks) // 10),
            each(embedding.embed_block, blocks),
            once(embedding.plan_points),
        ]
    }


def _before_correction(values: Values) -> Stages:
    blocks = PENDING.read(values).blocks
    return {"correct": [once(fit, sum(blocks) // 4), each(correct_block, blocks), once(plan_rest)]}


def once(step: Callable[[Any, Tick], Written], units: int = 1, when: bool = True) -> Round:
    return [[Step(step, units)]] if when else []


def each(
    step: Callable[[int, Any, Tick], Written], units: Sequence[int], when: bool = True
) -> Round:
    return [[Step(partial(step, at), share)] for at, share in enumerate(units) if when]


def next_stages(values: Values, ended: str | None = None) -> list[Stage]:
    """Those that can be listed for a new job, or once the last that was listed has `ended`."""
    if ended not in (None, "restart", "embed", "correct"):
        return []
    first = "correct" if ended != "correct" and PENDING.name in values else None
    if ended in (None, "restart") and EMBEDDING.name in values:
        first = "embed"
    if ended is None and storage.STEERED_LABELS.name in values:
        first = "steer"
    listed = []
    for name, rounds in _stages(values, first)[0].items():
        if rounds := _packed(rounds):
            units = tuple(sum(step.units for step in task) for task in chain(*rounds))
            listed.append(Stage(name, units, tuple(accumulate(map(len, rounds[:-1])))))
    return listed


def find_task(
    values: Values, stage: str, index: int, tuning: Tuning, memo: Memo | None = None
) -> tuple[Task, Problem | Values]:
    """The task, and what its steps are given."""
    if stage == "restart":
        return [Step(restart, 1)], values
    stages, subject = _stages(values, stage, tuning, memo)
    return list(chain(*_packed(stages[stage])))[index], subject


def _stages(
    values: Values, stage: str | None, tuning: Tuning = TUNING, memo: Memo | None = None
) -> tuple[Stages, Problem | Values]:
    if stage in ("embed", "correct"):
        return (_before_points if stage == "embed" else _before_correction)(values), values
    steer = {"steer": [once(steering.steer)]}
    if stage == "steer":
        return steer, values
    problem = Problem(values, tuning, memo)
    is_graph = problem.facts.mode in ("communities", "spread_on_graph")
    stages = (_on_graph if is_graph else _on_points)(problem.facts)
    if following.FOLLOWED.name in values:
        stages["select"].append(once(following.follow))
    if storage.CORRECTIONS.name in values:
        stages["select"].append(once(steering.set_aside, 0))
        return stages | steer, problem
    # One task must come after all others, for its worker to record the outcome.
    stages[next(reversed(stages))].append(once(lambda problem, tick: {}, 0))
    return stages, problem


def _packed(rounds: list[Round]) -> list[Round]:
    """Rounds of one task that follow each other become one, which saves trips to the store."""
    packed: list[Round] = []
    for tasks in filter(None, rounds):
        if packed and len(packed[-1]) == len(tasks) == 1:
            tasks = [packed.pop()[0] + tasks[0]]
        packed.append(tasks)
    return packed
