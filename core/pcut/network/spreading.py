"""Spread given labels along a graph's edges."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pcut.network.blockmodel import refined
from pcut.network.walks import walk_step
from pcut.options import Options
from pcut.spread.coloring import Coloring
from pcut.spread.grf import grf
from pcut.spread.gtam import gtam
from pcut.tuning import Tuning

WALK_STEPS = 40


def are_reached(graph: sparse.csr_array, seeds: np.ndarray) -> np.ndarray:
    """Whether a path leads from each node to a labelled one."""
    parts = csgraph.connected_components(graph, directed=False)[1]
    return np.isin(parts, parts[seeds >= 0])


def spread(
    graph: sparse.csr_array,
    seeds: np.ndarray,
    options: Options,
    random: np.random.Generator,
    tuning: Tuning,
) -> np.ndarray:
    """Each node's class. Those that no path reaches get the commonest."""
    assert options.n_clusters
    active = are_reached(graph, seeds) & (np.diff(graph.indptr) > 0)
    labels = seeds.astype(np.int64)
    if active.any():
        graph, given = graph[active][:, active], labels[active]
        if options.method == "grf":
            found = grf(graph, given, options.n_clusters)
        elif options.method == "gtam":
            found = gtam(graph, given, options.n_clusters, options.mu)
        else:
            found = _by_walks(graph, given, options.n_clusters, tuning.walk_restart)
        found = _filled(graph, np.where(given >= 0, given, found))
        if options.method == "auto":
            classes, places = np.unique(found, return_inverse=True)
            found = classes[refined(graph, places, random, fixed=given >= 0)]
        labels[active] = found
    return np.where(labels >= 0, labels, np.bincount(labels[labels >= 0]).argmax())


def _by_walks(
    graph: sparse.csr_array, seeds: np.ndarray, n_classes: int, restart: float
) -> np.ndarray:
    """The class of the greatest personalised PageRank. Each class walks as much as any other."""
    step, degrees = walk_step(graph), graph.sum(axis=1)
    coloring = Coloring(graph, seeds, n_classes)
    visits = sources = coloring.sources(seeds, degrees)
    for _ in range(WALK_STEPS):
        visits = sources + (1 - restart) * (step @ visits)
    return coloring.classes(np.where(visits.any(axis=1), visits.argmax(axis=1), -1), seeds)


def _filled(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """A node that is still without a class takes that of the nearest with one."""
    if (labels >= 0).all():
        return labels
    starts = np.flatnonzero(labels >= 0)
    paths = csgraph.dijkstra(graph, False, starts, True, unweighted=True, min_only=True)
    return np.asarray(labels[paths[2]])
