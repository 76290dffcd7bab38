"""A finished job in the terms of `pcut.steer`, where rows are nodes."""

import numpy as np
from scipy.special import expit

from pcut.hierarchy.spans import Spans
from pcut.nodes.geometry import Geometry
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem
from pcut.steer.grouping import Grouping
from pcut.steer.pairs import Pairs
from pcut.steer.questions import best_questions


def grouping_of(problem: Problem, labels: np.ndarray) -> Grouping:
    """`labels` are the nodes'."""
    values, tree = problem.values, storage.TREE.read(problem.values)
    if storage.CHANCES.is_in(values):
        stored = storage.CHANCES.read(values)
        chances = stored.chances[np.ix_(stored.atoms, stored.atoms)] / 255
    else:  # No judge made this tree. The finer the level at which leaves part, the better.
        parting = len(tree.separation) - Spans(tree.merges).meetings
        chances = expit(1.5 * np.log((parting + 0.5) / tree.n_clusters))
    is_own = np.array_equal(_in_order(labels), _in_order(tree.cut(tree.n_clusters)[tree.leaves]))
    is_chosen = problem.steering.is_chosen or bool(problem.options.n_clusters) or not is_own
    anchor = storage.ANCHOR.read(values) if storage.ANCHOR.name in values else labels
    # A node that was promoted since then goes with its leaf.
    anchor = anchor[np.unique(tree.leaves, return_index=True)[1]][tree.leaves] if is_own else labels
    geometry, leaves = Geometry(problem.kept_dataset), tree.leaves.astype(np.int64)
    grouping = Grouping(
        geometry, leaves, labels, chances, anchor, is_chosen, np.unique(labels).tolist()
    )
    return grouping.divided(labels)


def _in_order(labels: np.ndarray) -> np.ndarray:
    """The same for equal partitions, whatever their labels."""
    _, firsts, places = np.unique(labels, return_index=True, return_inverse=True)
    return firsts[places]


def row_nodes(problem: Problem) -> np.ndarray:
    """Each row's node, or -1 if it has none."""
    facts, promoted = problem.facts, problem.steering.promoted
    nodes = np.r_[np.arange(facts.n_sampled), np.full(sum(facts.blocks), -1)]
    nodes[list(promoted)] = list(promoted.values())
    return np.asarray(nodes[storage.PLACES.read(problem.values)])


def questions(problem: Problem, labels: np.ndarray, count: int) -> list[tuple[int, int]]:
    nodes, steering = row_nodes(problem), problem.steering
    present, rows = np.unique(nodes, return_index=True)
    of_nodes = np.full(len(labels), -1)
    of_nodes[present[present >= 0]] = rows[present >= 0]
    pairs = Pairs.of(steering.together, steering.apart).at(nodes)
    asked = best_questions(grouping_of(problem, labels), pairs, of_nodes >= 0, count)
    return [(int(of_nodes[first]), int(of_nodes[second])) for first, second in asked]
