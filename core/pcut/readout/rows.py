"""From a partition of the nodes to the labels of a table's rows."""

from collections.abc import Iterator

import numpy as np

from pcut.job.problem import Problem
from pcut.readout.extension import vote, vote_weights


def outer_voters(problem: Problem) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each block of outer points, their nearest nodes and the weights of those."""
    for block in range(problem.n_blocks):
        distances = problem.array(f"outer/{block}/distances")
        yield problem.array(f"outer/{block}/indices").astype(np.int32), vote_weights(distances)


def row_labels(
    problem: Problem, node_labels: np.ndarray, voters: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """In input order. A given label is never changed."""
    outer = [vote(indices, weights, node_labels) for indices, weights in voters]
    labels = np.concatenate([node_labels.astype(np.int32), *outer])[problem.array("places")]
    if problem.has_labels:
        known = problem.array("known")
        labels = np.where(known >= 0, known, labels)
    return labels


def unreached_rows(problem: Problem, unreached_nodes: np.ndarray) -> np.ndarray:
    outer = [vote(*voters, unreached_nodes) > 0 for voters in outer_voters(problem)]
    unreached = np.concatenate([unreached_nodes, *outer])[problem.array("places")]
    return unreached & (problem.array("known") < 0)
