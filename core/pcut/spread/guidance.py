"""What the graph says about given labels: which look wrong, and where more would help most.

Both follow a random walk that now and then starts again, and so mostly stays within a group.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pcut.errors import SolveError
from pcut.graph.edges import Neighborhood
from pcut.graph.weights import rmd_graph
from pcut.linalg.linear import normalized, pruned, solver

NEIGHBORS = 10
ONE_WAY_WEIGHT = 0.05
# The chance at each step that the walk starts again. It takes a long walk to cross a thin shape,
# and a short one to stay within a group that has many columns.
LONG_RESTART, SHORT_RESTART = 0.002, 0.03
# With more labels than this, they are left out some at a time instead of singly.
MOST_WALKS, MOST_CLASSES = 64, 100
# A label is contradicted if, of what the other labels say there, its own class has under the first
# share and one rival over the second. One that visits less often than the last is unheard.
OWN_SHARE, RIVAL_SHARE, LEAST_VISITS = 0.05, 0.85, 0.001

Visits = Callable[[np.ndarray], np.ndarray]


def contradicted(neighborhood: Neighborhood, seeds: np.ndarray) -> dict[int, int]:
    """The labelled nodes that lie among another class's labels, each with that class."""
    labelled = np.flatnonzero(seeds >= 0)
    classes = seeds[labelled].astype(np.int64)
    n_labels = np.bincount(classes)
    if not 1 < len(n_labels) <= MOST_CLASSES or n_labels.max() < 2:
        return {}
    # Each label's bundle: itself or, with very many, one of a few equal parts of its class.
    parts = max(MOST_WALKS // len(n_labels), 3) if len(labelled) > MOST_WALKS else len(labelled)
    turns = np.argsort(np.argsort(classes, kind="stable")) % parts
    keys, bundles = np.unique(classes * parts + turns, return_inverse=True)
    sources = np.zeros((len(seeds), len(keys)))
    sources[labelled, bundles] = 1
    found: dict[int, int] = {}
    for restart in (LONG_RESTART, SHORT_RESTART):
        with suppress(SolveError):
            heard = _walks(neighborhood, restart)(sources)[labelled]
            heard[np.arange(len(labelled)), bundles] = 0
            _outvote(heard, keys // parts, bundles, found)
    return {int(labelled[place]): rival for place, rival in sorted(found.items())}


def _outvote(
    heard: np.ndarray, speakers: np.ndarray, bundles: np.ndarray, found: dict[int, int]
) -> None:
    """Adds to `found`. `heard` is (n_labels, n_bundles), and `speakers` each bundle's class."""
    classes, is_alone = speakers[bundles], np.bincount(bundles) == 1
    own = (heard * (speakers == classes[:, None])).sum(axis=1) / (heard.sum(axis=1) + 1e-300)
    # The worst first, since a wrong label also casts doubt on the right ones around it.
    for place in np.argsort(own, kind="stable")[: np.count_nonzero(own < OWN_SHARE)].tolist():
        voices, wrong = heard[place].copy(), bundles[list(found)]
        voices[wrong[is_alone[wrong]]] = 0
        say, given = np.bincount(speakers, voices), classes[place]
        rival, loudest = int(say.argmax()), max(voices[speakers == given].max(), LEAST_VISITS)
        is_outvoted = say[given] < OWN_SHARE * say.sum() and say[rival] > RIVAL_SHARE * say.sum()
        # It takes two witnesses. And a class's last label defines it, so is never wrong.
        n_left = np.count_nonzero(classes == given) - np.count_nonzero(
            classes[list(found)] == given
        )
        if is_outvoted and (voices[speakers == rival] > loudest).sum() > 1 and n_left > 1:
            found[place] = rival


def most_helpful(
    neighborhood: Neighborhood, seeds: np.ndarray, need: np.ndarray, allowed: np.ndarray, count: int
) -> list[int]:
    """Nodes to label next. Each lies amid the most `need` that the labels so far do not reach."""
    visits = _walks(neighborhood, SHORT_RESTART)
    reached = visits((seeds >= 0).astype(float)[:, None])[:, 0]
    centrality = np.where(allowed & (seeds < 0), 0.5 + neighborhood.ranks, 0)
    chosen: list[int] = []
    while len(chosen) < count and centrality.any():
        unmet = need / (1 + reached) ** 2
        chosen.append(node := int((visits(unmet[:, None])[:, 0] * centrality).argmax()))
        centrality[node] = 0
        reached += visits((np.arange(len(seeds)) == node).astype(float)[:, None])[:, 0]
    return chosen


def _walks(neighborhood: Neighborhood, restart: float) -> Visits:
    """How often walks from each column's nodes visit each node. Evenly spread, one gives 1."""
    k = min(NEIGHBORS, neighborhood.indices.shape[1])
    matrix, degrees = normalized(rmd_graph(neighborhood, k, 1.0, "adaptive", 1.0, ONE_WAY_WEIGHT))
    solve, roots = solver(pruned(matrix), 1 + restart, 1e-3), np.sqrt(degrees)[:, None]
    scale = restart * degrees.sum()
    return lambda sources: np.maximum(solve(sources / roots), 0) * scale / roots
