"""From a partition of the nodes to the labels of a table's rows, and of new ones."""

from dataclasses import dataclass

import numpy as np

from pcut.hierarchy.tree import Tree
from pcut.nodes.voting import vote, vote_leaves, vote_weights
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem


@dataclass(frozen=True)
class Division:
    """A partition of the nodes. If it is a cut of a `tree`, other points go with their leaf."""

    problem: Problem
    node_labels: np.ndarray
    tree: Tree | None = None

    def of_new(self, indices: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if self.tree is None:
            return vote(indices, weights, self.node_labels)
        return self._of_leaves(self.tree)[vote_leaves(indices, weights, self.tree)]

    def of_block(self, block: int) -> np.ndarray:
        if self.tree is None:
            return self.of_new(*outer_voters(self.problem, block))
        return self._of_leaves(self.tree)[storage.OUTER_LEAVES.read(self.problem.values, block)]

    def of_rows(self) -> np.ndarray:
        """In input order. A given label is never changed."""
        problem = self.problem
        labels = problem.by_row(self.node_labels, map(self.of_block, range(problem.n_blocks)))
        if problem.has_labels:
            known = storage.KNOWN.read(problem.values)
            labels = np.where(known >= 0, known, labels)
        return labels

    def _of_leaves(self, tree: Tree) -> np.ndarray:
        labels = np.empty(tree.n_leaves, np.int32)
        labels[tree.leaves] = self.node_labels
        return labels


def outer_voters(
    problem: Problem, block: int, points: np.ndarray | slice = slice(None)
) -> tuple[np.ndarray, np.ndarray]:
    """The nearest nodes of a block's points, and the weights of those."""
    voters = storage.OUTER_VOTERS.read(problem.values, block)
    indices, distances = voters.indices[points].astype(np.int32), voters.distances[points]
    return problem.rims.voters(indices, distances), vote_weights(distances)


def row_leaves(problem: Problem, tree: Tree) -> np.ndarray:
    return Division(problem, tree.leaves, tree).of_rows()


def unreached_rows(problem: Problem, unreached_nodes: np.ndarray) -> np.ndarray:
    outer = map(Division(problem, unreached_nodes).of_block, range(problem.n_blocks))
    return (problem.by_row(unreached_nodes, outer) > 0) & (storage.KNOWN.read(problem.values) < 0)
