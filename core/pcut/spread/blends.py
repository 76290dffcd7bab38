"""Spread a few labels by blending three opinions, each with its own blind spot.

The harmonic solution follows thin shapes but lets one class flood the graph when labels are few.
A walk that restarts at the labels does not flood, but fades with distance. Neither can cross a
gap within a class, which a linear rule on the columns can.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pcut.errors import SolveError
from pcut.linalg.linear import multiply, normalized, pruned, solver
from pcut.spread.coloring import Coloring
from pcut.spread.grf import harmonic_scores

# The weights of the harmonic solution, the walk and the linear rule.
BLENDS = {
    "harmonic": (1, 0, 0),
    "walk": (0, 1, 0),
    "harmonic+linear": (2, 0, 1),
    "walk+linear": (0, 1, 1),
    "linear+walk": (0, 1, 2),
    "harmonic+walk+linear": (1, 1, 1),
}
RESTART = 0.02
RIDGE = 0.3
SMOOTHING_STEPS = 4


def blended_labels(
    adjacency: sparse.csr_array, seeds: np.ndarray, n_classes: int, components: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """Each blend's name and labels. A node on which a blend has no opinion is marked -1."""
    matrix, degrees = normalized(adjacency)
    step = sparse.csr_array(sparse.diags_array(1 / degrees) @ adjacency)
    coloring = Coloring(adjacency, seeds, n_classes)
    colors, n_colors = coloring.colors(seeds), coloring.n_colors
    given = (colors[:, None] == np.arange(n_colors)).astype(float)
    labelled = seeds >= 0
    walk = _walk_scores(pruned(matrix), degrees, given)
    linear = _linear_scores(step, components, seeds, coloring)
    try:
        harmonic = harmonic_scores(adjacency, colors, n_colors, leak=1e-5, tolerance=1e-4)
    except SolveError:
        harmonic = None
    for name, (of_harmonic, of_walk, of_linear) in BLENDS.items():
        scores = of_walk * walk + of_linear * linear
        if of_harmonic:
            if harmonic is None:
                continue
            scores += of_harmonic * harmonic
        best = np.where(given.any(axis=0), scores, -np.inf).argmax(axis=1)
        votes = (best[:, None] == np.arange(n_colors)) & scores.any(axis=1)[:, None]
        for _ in range(SMOOTHING_STEPS):
            votes = multiply(step, np.where(labelled[:, None], given, votes))
        labels = coloring.classes(np.where(votes.any(axis=1), votes.argmax(axis=1), -1), seeds)
        yield name, np.where(labelled, seeds, labels)


def _walk_scores(matrix: sparse.csr_array, degrees: np.ndarray, given: np.ndarray) -> np.ndarray:
    roots = np.sqrt(degrees)[:, None]
    visits = np.maximum(solver(matrix, 1 + RESTART, 1e-4)(given / roots), 0)
    totals = visits.sum(axis=1, keepdims=True)
    shares = visits / np.maximum(totals, 1e-300)
    # A class that takes more of the graph than of the labels is held back.
    priors = (given.sum(axis=0) + 1) / (given.sum() + given.shape[1])
    return np.where(totals > 0, shares - 0.7 * (shares.mean(axis=0) - priors / 2), 0)


def _linear_scores(
    step: sparse.csr_array, components: np.ndarray, seeds: np.ndarray, coloring: Coloring
) -> np.ndarray:
    """Ridge regression on the components, averaged over the graph first to quiet their noise."""
    labelled = seeds >= 0
    for _ in range(3):
        components = multiply(step, components)
    components = components - components[labelled].mean(axis=0)
    components /= np.sqrt(components.var(axis=0).sum()) + 1e-300
    known = components[labelled]
    gram = known.T @ known + RIDGE * np.eye(known.shape[1])
    sums = np.zeros((len(coloring.of_class), known.shape[1]))
    np.add.at(sums, seeds[labelled], known)
    rules = np.linalg.solve(gram, sums.T)
    if coloring.is_exact:
        return components @ rules
    # A linear score does not fade with distance, so a colour has its best class's and not the sum.
    of_colors = (rules[:, coloring.of_class == color] for color in range(coloring.n_colors))
    return np.column_stack([(some.T @ components.T).max(axis=0, initial=0) for some in of_colors])
