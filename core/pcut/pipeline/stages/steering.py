"""The `steer` stage: apply a user's corrections to an answer, on its own points and neighbours."""

import re
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pcut.nodes.voting import vote
from pcut.pipeline import storage
from pcut.pipeline.corrected import grouping_of, row_nodes
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Corrections, LeafChances, Steering
from pcut.pipeline.rows import outer_voters, row_leaves
from pcut.pipeline.stages.levels import baseline_cuts, level_verdict
from pcut.pipeline.stages.promotion import in_block, promote
from pcut.slots import Tick, Value, Values, Written, compact
from pcut.steer.edits import merged, moved, split
from pcut.steer.grouping import Grouping
from pcut.steer.learning import learned
from pcut.steer.pairs import Pairs, check_pairs

# The stage reads the values that it changes from copies, so that it is safe to repeat.
BEFORE = "work/steer/before/"
CHANGED = re.compile(
    r"problem|steering.*|(graph|tree|judge|knots)/.*|nodes/(indices|distances|sparseness)"
    r"|outer/.*/leaves"
)


def copies(values: Values) -> Written:
    return {BEFORE + name: values[name] for name in values if CHANGED.fullmatch(name)}


def set_aside(problem: Problem, tick: Tick) -> Written:
    """The end of a job that has clustered afresh, and has pairs from the job before it."""
    values, verdict = problem.values, storage.VERDICT.read(problem.values)
    if not verdict.has_tree:
        return {}
    tree, places = storage.TREE.read(values), storage.PLACES.read(values)
    level = next(one.level for one in verdict.candidates if one.id == verdict.selected)
    written = storage.STEERED_LABELS.write(tree.cut(level or tree.n_clusters)[tree.leaves])
    points = problem.points(places[storage.CORRECTIONS.read(values).rows])
    return written | storage.STEERED_POINTS.write(points) | copies(values)


def steer(values: Values, tick: Tick) -> Written:
    if storage.STEERED_LABELS.name not in values:  # The job has no answer to correct.
        return {}
    asked, earlier = storage.CORRECTIONS.read(values), _Before(values)
    written = promote(Problem(earlier), asked.rows)
    problem = Problem(ChainMap(written, earlier))  # type: ignore[arg-type]
    labels = storage.STEERED_LABELS.read(problem.values).astype(np.int64)
    written = {name: value for name, value in written.items() if not name.startswith("work/")}
    grouping = _corrected(problem, grouping_of(problem, labels), asked)

    tree = grouping.tree()
    written |= storage.TREE.write(replace(tree, leaves=compact(tree.leaves)))
    chances = np.rint(255 * grouping.chances).astype(np.uint8)
    written |= storage.CHANCES.write(LeafChances(np.arange(len(chances)), chances))
    written |= storage.ANCHOR.write(compact(grouping.anchor)) | _outer_leaves(problem, tree.leaves)
    after = Problem(ChainMap(written, earlier))  # type: ignore[arg-type]
    leaf_sizes = after.count_rows(row_leaves(after, tree), tree.n_leaves)
    cuts = partial(baseline_cuts, problem.kept_dataset)
    written |= level_verdict(tree, leaf_sizes, cuts, 0.0, [])

    cut = tree.cut(tree.n_clusters)
    order = np.argsort(-np.bincount(cut, leaf_sizes), kind="stable")
    shown = grouping.homes[np.unique(cut, return_index=True)[1]][order].tolist()
    if asked.is_afresh:
        shown = list(range(len(shown)))
    touched = np.r_[labels, grouping.labels][np.tile(labels != grouping.labels, 2)]
    suggested = {at: asked.suggested[at] for at in asked.suggested.keys() - set(touched.tolist())}
    promoted, is_chosen = problem.steering.promoted, grouping.is_chosen
    steering = Steering(shown, suggested, asked.together, asked.apart, promoted, is_chosen)
    # From now on the tree chooses, as in any job without K.
    mode = "communities" if problem.options.input == "edges" else "discover"
    facts = replace(problem.facts, mode=mode)  # type: ignore[arg-type]
    return written | storage.STEERING.write(steering) | storage.FACTS.write(facts)


class _Before(Values):
    """The values as they were before the stage wrote any."""

    def __init__(self, values: Values) -> None:
        self._values = values

    def __getitem__(self, name: str) -> Value:
        return self._values[BEFORE + name if CHANGED.fullmatch(name) else name]

    def __iter__(self) -> Iterator[str]:
        return (name.removeprefix(BEFORE) for name in self._values if not CHANGED.fullmatch(name))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _corrected(problem: Problem, grouping: Grouping, asked: Corrections) -> Grouping:
    nodes, rows = row_nodes(problem), Pairs.of(asked.together, asked.apart)
    check_pairs(rows, storage.PLACES.read(problem.values))
    pairs = rows.at(nodes)
    grouping = replace(grouping, taken=[*grouping.taken, *asked.move.values()])
    for labels in asked.merge:
        grouping = merged(grouping, labels)
    for label, count in asked.split.items():
        grouping = split(grouping, label, count, pairs)
    if targets := {int(nodes[row]): label for row, label in asked.move.items()}:
        grouping = moved(grouping, problem.kept_items, targets, pairs, asked.alone)
    if not asked.has_new_pairs:
        return grouping
    least = (problem.options.min_cluster_fraction or 0) * grouping.rows.sum()
    return learned(grouping, pairs, problem.options.n_clusters, least)


def _outer_leaves(problem: Problem, leaves: np.ndarray) -> Written:
    """Each outer point stays in its leaf. If that was divided, its voters there choose the part."""
    before, written = storage.TREE.read(problem.values).leaves, Written()
    firsts, owners = (
        np.unique(before, return_index=True)[1],
        np.unique(leaves, return_index=True)[1],
    )
    is_divided = np.bincount(before[owners]) > 1
    found = []
    for block in range(problem.n_blocks):
        old = storage.OUTER_LEAVES.read(problem.values, block)
        found.append(leaves[firsts][old])
        if len(points := np.flatnonzero(is_divided[old])):
            indices, weights = outer_voters(problem, block, points)
            voted = vote(indices, weights * (before[indices] == old[points, None]), leaves)
            is_within = before[owners[voted]] == old[points]  # Not if it has no voter there.
            found[-1][points[is_within]] = voted[is_within]
    for point, node in problem.steering.promoted.items():
        block, place = in_block(problem, point)
        found[block][place] = leaves[node]
    for block, own in enumerate(found):
        written |= storage.OUTER_LEAVES.write(compact(own), block)
    return written
