"""Graph transduction by alternating minimisation (Wang, Jebara and Chang 2008).

With P = (𝓛/μ + I)⁻¹ the gradient is AZ = μ(Z - PZ). An unlabelled node's row of Z is zero, so its
least entry of AZ is its largest of PZ: the pull of each class, over that class's total degree.
"""

import numpy as np
from scipy import linalg, sparse

from pcut.compiled import compiled
from pcut.errors import SolveError
from pcut.linalg.linear import multiply, normalized, pruned, solver
from pcut.spread.coloring import Coloring

# P has n² entries. Larger graphs label many nodes a step, and never form it.
MOST_EXACT_NODES = 2500
# Each of those steps grows the labelled set by this share.
GROWTH = 0.15
# A step only corrects the last one's pulls, and takes only the strongest, so a rough solve will do.
TOLERANCE = 0.1


def gtam(adjacency: sparse.csr_array, seeds: np.ndarray, n_classes: int, mu: float) -> np.ndarray:
    """Each node's class, or -1 where no label reaches. `seeds` holds the given ones, or -1."""
    matrix, degrees = normalized(adjacency)
    matrix = pruned(matrix)
    labels = seeds.astype(np.int32)
    if len(seeds) > MOST_EXACT_NODES:
        _label_in_groups(matrix, degrees, labels, Coloring(adjacency, seeds, n_classes), mu)
        return labels
    system = (-matrix).toarray().T
    system[np.diag_indices(len(seeds))] += 1 + mu
    cholesky, failed = linalg.lapack.dpotrf(system, lower=True, overwrite_a=True, clean=False)
    if failed:
        raise SolveError("the graph's matrix is singular")
    inverse, _ = linalg.lapack.dpotri(cholesky, lower=True, overwrite_c=True)
    _label_one_by_one(inverse.T, degrees, labels, np.flatnonzero(labels >= 0), n_classes)
    return labels


@compiled
def _label_one_by_one(
    propagation: np.ndarray,
    degrees: np.ndarray,
    labels: np.ndarray,
    labelled: np.ndarray,
    n_classes: int,
) -> None:
    """`propagation` is P up to a factor, given by its upper triangle."""
    n_nodes = len(labels)
    for node in range(n_nodes):
        for other in range(node):
            propagation[node, other] = propagation[other, node]
    pulls = np.zeros((n_classes, n_nodes))
    volumes = np.zeros(n_classes)
    # The free node that each class pulls most, or -1. A step changes this for only a few classes.
    wanted = np.full(n_classes, -1)
    for step in range(n_nodes):
        chosen = -1
        if step < len(labelled):
            chosen = labelled[step]
        else:
            strongest, best_label = 0.0, -1
            for label in range(n_classes):
                node = wanted[label]
                if node >= 0 and pulls[label, node] > strongest * volumes[label]:
                    strongest, chosen, best_label = pulls[label, node] / volumes[label], node, label
            if chosen < 0:
                return
            labels[chosen] = best_label
        volumes[labels[chosen]] += degrees[chosen]
        pull, column = pulls[labels[chosen]], propagation[chosen]
        for node in range(n_nodes):
            pull[node] += degrees[chosen] * column[node]
        for label in range(n_classes):
            if label == labels[chosen] or wanted[label] == chosen:
                most, wanted[label] = 0.0, -1
                for node in range(n_nodes):
                    if pulls[label, node] > most and labels[node] < 0:
                        most, wanted[label] = pulls[label, node], node


def _label_in_groups(
    matrix: sparse.csr_array, degrees: np.ndarray, labels: np.ndarray, coloring: Coloring, mu: float
) -> None:
    solve = solver(matrix, 1 + mu, TOLERANCE)
    solution = np.zeros((len(labels), coloring.n_colors))
    while len(free := np.flatnonzero(labels < 0)):
        sources = coloring.sources(labels, degrees) * degrees[:, None]
        solution += solve(sources - (1 + mu) * solution + multiply(matrix, solution))
        pulls = solution[free]
        strongest = pulls.max(axis=1)
        count = max(int(GROWTH * (len(labels) - len(free))), len(labels) // 200, 1)
        chosen = np.argsort(-strongest, kind="stable")[:count]
        chosen = chosen[strongest[chosen] > 0]
        if not len(chosen):
            return
        colors = coloring.colors(labels)
        colors[free] = pulls.argmax(axis=1)
        labels[free[chosen]] = coloring.classes(colors, labels)[free[chosen]]
