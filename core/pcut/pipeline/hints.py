"""For someone who labels rows: which of their labels to check, and which rows to label next."""

import numpy as np

from pcut.graph.edges import Neighborhood
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem
from pcut.spread.guidance import contradicted, most_helpful


def contradicted_rows(problem: Problem, neighborhood: Neighborhood) -> dict[int, int]:
    """Each row whose given class its surroundings contradict, with the class that they have."""
    if not problem.has_labels or not (found := contradicted(neighborhood, problem.sources)):
        return {}
    places, known = storage.PLACES.read(problem.values), storage.KNOWN.read(problem.values)
    rows = np.flatnonzero(np.isin(places, list(found)) & (known >= 0))
    return {row: found[places[row]] for row in rows.tolist() if known[row] != found[places[row]]}


def helpful_rows(
    problem: Problem, neighborhood: Neighborhood, labels: np.ndarray, count: int
) -> list[int]:
    """The most helpful first. `labels` are the nodes' clusters."""
    n_nodes = neighborhood.n_nodes
    seeds = problem.seeds if problem.has_labels else np.full(n_nodes, -1)
    # A small cluster needs its label nearly as much as a large one.
    need = np.bincount(labels)[labels] ** -0.5
    has_row = np.arange(n_nodes) < problem.facts.n_sampled
    places = storage.PLACES.read(problem.values)
    nodes = most_helpful(neighborhood, seeds, need, has_row, count)
    return [int((places == node).argmax()) for node in nodes]
