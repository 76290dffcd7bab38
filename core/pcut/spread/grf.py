"""Gaussian random fields (Zhu, Ghahramani and Lafferty 2003): the harmonic solution."""

import numpy as np
from scipy import sparse

from pcut.linalg.linear import normalized, pruned, solver
from pcut.spread.coloring import Coloring

# A part of the graph that no label reaches would make the system singular.
LEAK = 1e-12


def harmonic_scores(
    adjacency: sparse.csr_array,
    seeds: np.ndarray,
    n_classes: int,
    leak: float = LEAK,
    tolerance: float = 1e-8,
) -> np.ndarray:
    """Solve L_uu F = W_ul Y. `seeds` holds each node's class, or -1. Shape (n_nodes, n_classes)."""
    scores = (seeds[:, None] == np.arange(n_classes)).astype(float)
    free = np.flatnonzero(seeds < 0)
    if not len(free):
        return scores
    matrix, degrees = normalized(adjacency)
    roots = np.sqrt(degrees[free])[:, None]
    solve = solver(pruned(matrix[free][:, free]), 1 + leak, tolerance)
    scores[free] = np.clip(solve((adjacency @ scores)[free] / roots) / roots, 0, 1)
    # One more averaging step mends nodes whose degree is too small for the solver to weigh.
    scores[free] = (adjacency @ scores)[free] / roots**2
    return scores


def grf(adjacency: sparse.csr_array, seeds: np.ndarray, n_classes: int) -> np.ndarray:
    """Each node's class of largest score, or -1 where no label reaches."""
    coloring = Coloring(adjacency, seeds, n_classes)
    scores = harmonic_scores(adjacency, coloring.colors(seeds), coloring.n_colors)
    return coloring.classes(np.where(scores.max(axis=1) > 0, scores.argmax(axis=1), -1), seeds)
