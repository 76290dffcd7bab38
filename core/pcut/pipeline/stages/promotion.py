"""An outer point that a correction names becomes a node, so that it can have a label of its own."""

from dataclasses import replace

import numpy as np

from pcut.nodes.rims import Rims
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Lists, Nodes
from pcut.slots import Written


def in_block(problem: Problem, point: int) -> tuple[int, int]:
    """An outer point's block, and its place there."""
    starts = np.cumsum([problem.facts.n_sampled, *problem.facts.blocks])
    block = int(np.searchsorted(starts, point, "right")) - 1
    return block, point - int(starts[block])


def promote(problem: Problem, rows: list[int]) -> Written:
    """The job's values that change. `STEERED_POINTS` has the `rows`' coordinates."""
    values, nodes, tree = problem.values, problem.nodes, storage.TREE.read(problem.values)
    lists, promoted = storage.NODE_VOTERS.read(values), dict(problem.steering.promoted)
    n_nodes, width = lists.indices.shape
    added: list[tuple[object, ...]] = []
    for at, point in enumerate(storage.PLACES.read(values)[rows].tolist()):
        if point < problem.facts.n_sampled or point in promoted:
            continue
        block, place = in_block(problem, point)
        voters = storage.OUTER_VOTERS.read(values, block)
        indices, distances = voters.indices[place, :width], voters.distances[place, :width]
        promoted[point] = n_nodes + len(added) if distances[0] else int(indices[0])
        if distances[0]:  # Or it is a node already, since it lay far from the sample.
            leaf = storage.OUTER_LEAVES.read(values, block)[place]
            sparseness = storage.OUTER_SPARSENESS.read(values, block)[place]
            added.append((at, indices, distances, sparseness, leaf))
    written = storage.STEERING.write(replace(problem.steering, promoted=promoted))
    if not added:
        return written

    def longer(array: np.ndarray, more: np.ndarray) -> np.ndarray:
        return np.concatenate([array, more.astype(array.dtype)]) if len(array) else more

    places, indices, distances, sparseness, leaves = map(np.array, zip(*added, strict=True))
    ones, labels = np.ones(len(added), np.int32), storage.STEERED_LABELS.read(values)
    points = longer(nodes.added, storage.STEERED_POINTS.read(values)[places])
    of_leaves = labels[np.unique(tree.leaves, return_index=True)[1]]
    rims = problem.rims
    if len(rims.rims):
        own = np.arange(n_nodes, n_nodes + len(added))
        written |= storage.RIMS.write(
            Rims(longer(rims.rims, ones * np.inf), longer(rims.stand_ins, own))
        )
    return (
        written
        | storage.FACTS.write(replace(problem.facts, adds_remote=True))
        | storage.NODES.write(
            Nodes(points, longer(nodes.counts, ones), longer(nodes.weights, ones))
        )
        | storage.NODE_VOTERS.write(
            Lists(longer(lists.indices, indices), longer(lists.distances, distances))
        )
        | storage.NODE_SPARSENESS.write(longer(storage.NODE_SPARSENESS.read(values), sparseness))
        | storage.TREE.write(replace(tree, leaves=longer(tree.leaves, leaves)))
        | storage.STEERED_LABELS.write(longer(labels, of_leaves[leaves]))
    )
