"""The plan of a job that corrects a finished one's answer."""

from dataclasses import replace

import numpy as np

from pcut.errors import InputError
from pcut.pipeline import storage
from pcut.pipeline.plan import Plan
from pcut.pipeline.records import Corrections
from pcut.pipeline.selection import Candidate
from pcut.pipeline.sizing import Cost
from pcut.pipeline.stages.steering import copies
from pcut.result.result import Result
from pcut.slots import Written
from pcut.steer.pairs import Pairs, check_pairs

# The new job makes its own, or else shares them.
LEFT_BEHIND = ("result", "counts", "partition/", "source/", "work/")
# The settings that an edit overrules.
OVERRULED = {"n_clusters": None, "min_cluster_fraction": None}


def plan_corrections(result: Result, candidate: Candidate, asked: Corrections) -> Plan:
    """Of the `candidate`. It reuses the job's points and neighbours."""
    result.require_tree()
    problem, labels = result.problem, result.node_labels(candidate)
    places, pairs = storage.PLACES.read(result.values), Pairs.of(asked.together, asked.apart)
    check_pairs(pairs, places)
    if asked.has_edits:
        shown = np.array(result.cluster_labels(candidate))[result.labels(candidate)]
        _check_edits(asked, pairs, places, shown, labels)

    options = problem.options
    if asked.has_edits or not candidate.selected:
        options = options.model_copy(update=OVERRULED)
    values: Written = {
        name: result.values[name] for name in result.values if not name.startswith(LEFT_BEHIND)
    }
    values |= storage.FACTS.write(replace(problem.facts, options=options))
    values |= (
        copies(values) | storage.CORRECTIONS.write(asked) | storage.STEERED_LABELS.write(labels)
    )
    if problem.n_blocks and asked.rows:
        points, order = result.points(np.array(asked.rows)), problem.preparation.point_order
        points = points if order is None else points[:, order]
        values |= storage.STEERED_POINTS.write(
            points.astype(storage.SAMPLE_POINTS.read(values).dtype)
        )
    n_bytes = sum(value.nbytes for value in values.values() if isinstance(value, np.ndarray))
    cost = Cost(n_graphs=1, memory_bytes=n_bytes, stored_bytes=2**20, work=len(labels))
    return Plan(values, options, [], problem.preparation, cost)


def pair_values(plan: Plan, asked: Corrections) -> Written:
    """For a job that clusters afresh, and then learns from these pairs."""
    places = np.arange(max(asked.rows) + 1)  # Which texts are equal is only known later.
    places = storage.PLACES.read(plan.values) if storage.PLACES.name in plan.values else places
    check_pairs(Pairs.of(asked.together, asked.apart), places)
    return storage.CORRECTIONS.write(replace(asked, is_afresh=True))


def _check_edits(
    asked: Corrections, pairs: Pairs, places: np.ndarray, before: np.ndarray, of_nodes: np.ndarray
) -> None:
    """`before` are the rows' labels. An edit must be possible, and must break no pair."""
    after, chains = before, pairs.at(places).chains(int(places.max()) + 1)[places]
    for labels in asked.merge:
        after, of_nodes = (np.where(np.isin(at, labels), labels[0], at) for at in (after, of_nodes))
    for label, count in asked.split.items():
        if count > (most := np.count_nonzero(of_nodes == label)):
            detail = f"Cluster {label} cannot be split into more than {most:,}."
            raise InputError("too_many_clusters", detail)
    movers: dict[int, int] = {}
    for row, label in asked.move.items():
        if asked.move[other := movers.setdefault(chains[row], row)] != label:
            raise InputError(
                "contradictory_pairs",
                f"Rows [{other}, {row}] cannot move to different clusters, since they are equal "
                "or must be together.",
            )
    ends, were = after[pairs.apart], before[pairs.apart]
    for at, row in np.ndenumerate(pairs.apart):
        ends[at] = asked.move[movers[chains[row]]] if chains[row] in movers else ends[at]
    if len(broken := pairs.apart[(ends[:, 0] == ends[:, 1]) & (were[:, 0] != were[:, 1])]):
        named = ", ".join(map(str, broken[:10].tolist()))
        raise InputError(
            "contradictory_pairs",
            f"That would join rows that must be apart: {named}. To do it anyway, list those pairs "
            "in forget.",
        )
