"""Grow the tree around an answer: its clusters' parts below, and their unions above."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from pcut.discover.atoms import LEAST_NODES, Atoms
from pcut.graph.partitions import common_refinement, contracted, memberships, renumbered
from pcut.hierarchy.dendrogram import Merge, tree_of
from pcut.hierarchy.linkage import merges_of
from pcut.hierarchy.spans import Spans
from pcut.hierarchy.tree import Tree
from pcut.nodes.geometry import Geometry

# The best level in each of these spans is always on offer.
OVERVIEWS = range(3, 9), range(9, 21)
N_NATURAL, N_FINER = 4, 2


@dataclass(frozen=True)
class Chances:
    """For each two atoms, the chance that a row of each is of the same class."""

    atoms: np.ndarray  # Each node's.
    matrix: np.ndarray

    def expected_rand(self, labels: np.ndarray, weights: np.ndarray) -> float:
        """The adjusted Rand index of a partition with the classes, as Fritsch and Ickstadt (2009)
        estimate it: from the expected shares of the pairs that each and both keep together."""
        table = (memberships(self.atoms).T @ (memberships(labels) * weights[:, None])).toarray()
        table /= table.sum()
        of_atoms, of_clusters = table.sum(axis=1), table.sum(axis=0)
        ours, theirs = of_clusters @ of_clusters, of_atoms @ self.matrix @ of_atoms
        both = np.sum(self.matrix @ table * table)
        return float((both - ours * theirs) / ((ours + theirs) / 2 - ours * theirs + 1e-12))


def grow_tree(atoms: Atoms, chances: Chances, answer: np.ndarray, n_leaves: int = 1) -> Tree:
    """Cutting the tree at as many clusters as `answer` has gives that partition, node for node."""
    leaves, geometry = _leaves(atoms, answer), atoms.geometry
    if leaves.max() + 1 < n_leaves:  # More are wanted than there are atoms.
        places = np.argsort(np.argsort(leaves, kind="stable"))
        leaves = common_refinement([leaves, places * n_leaves // len(leaves)])
    shares = (memberships(leaves).T @ memberships(atoms.labels)) / np.bincount(leaves)[:, None]
    return tree_over(geometry, leaves, shares @ (shares @ chances.matrix).T, answer)


def tree_over(
    geometry: Geometry, leaves: np.ndarray, chances: np.ndarray, answer: np.ndarray
) -> Tree:
    """`chances` are for each two leaves, each of which lies within one cluster of `answer`."""
    centers = memberships(leaves).T @ geometry.components / np.bincount(leaves)[:, None]
    # The distance counts a little, to order what the chances do not tell apart.
    matrix = chances - 0.05 * cdist(centers, centers, "sqeuclidean")
    homes, rows = (
        answer[np.unique(leaves, return_index=True)[1]],
        np.bincount(leaves, geometry.weights),
    )
    spans = Spans(merges_of(matrix, rows, "ward", homes))
    cuts = spans.between(contracted(geometry.adjacency, leaves).toarray(), spans.siblings)
    firsts = spans.order[spans.starts]
    merges = [Merge(0, firsts[a], firsts[b], cuts[a]) for a, b in spans.merges]
    return tree_of(geometry.adjacency, leaves, merges, int(answer.max()) + 1)


def _leaves(atoms: Atoms, answer: np.ndarray) -> np.ndarray:
    """The atoms, divided along the answer's borders. A sliver joins the nearest of its cluster."""
    parts = Atoms(atoms.ensemble, common_refinement([answer, atoms.labels]))
    firsts = np.unique(parts.labels, return_index=True)[1]
    is_sliver = parts.n_nodes < np.minimum(atoms.n_nodes[atoms.labels[firsts]] / 2, 3 * LEAST_NODES)
    homes, slivers = answer[firsts], np.flatnonzero(is_sliver)
    distances, targets = cdist(parts.centers[slivers], parts.centers), np.arange(len(homes))
    distances[(homes[slivers, None] != homes) | is_sliver] = np.inf
    targets[slivers] = np.where(distances.min(axis=1) < np.inf, distances.argmin(axis=1), slivers)
    return renumbered(targets[parts.labels])


def with_levels(tree: Tree, chances: Chances, weights: np.ndarray) -> Tree:
    """The natural levels are those that are expected to match the classes better than their
    neighbours. A level's score is half of that index, and the answer's is 1 less the best."""
    answer = tree.n_clusters
    near = range(max(2, answer - 1), min(answer + N_FINER, tree.n_leaves) + 1)
    counts = sorted({*range(2, min(OVERVIEWS[-1].stop, tree.n_leaves + 1)), *near} - {answer})
    rand = {at: max(chances.expected_rand(tree.cut(at)[tree.leaves], weights), 0) for at in counts}
    best_first = sorted(counts, key=lambda count: -rand[count])
    peaks = [at for at in best_first if rand[at] >= max(rand.get(at - 1, 0), rand.get(at + 1, 0))]
    overviews = [next((at for at in best_first if at in span), answer) for span in OVERVIEWS]
    scores = {at: rand[at] / 2 for at in {*peaks[:N_NATURAL], *overviews, *near} - {answer}}
    levels, values = zip(
        *sorted([*scores.items(), (answer, 1 - max(scores.values(), default=0.0))]), strict=True
    )
    return replace(tree, levels=np.array(levels), scores=np.array(values))
