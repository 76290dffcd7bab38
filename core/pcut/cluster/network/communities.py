"""From a thinned copy of a graph to communities, and the tree around those."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pcut.cluster.network.evidence import Fit, settled
from pcut.cluster.network.joining import Joining
from pcut.graph.louvain import louvain
from pcut.graph.partitions import renumbered
from pcut.hierarchy.tree import Tree

N_RESOLUTIONS = 3
COARSER_LEVELS = 4


def propose(
    graph: sparse.csr_array,
    thin: sparse.csr_array,
    n_clusters: int | None,
    least: float,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The finest pieces of the `thin` graph, and the communities that explain `graph` best."""
    is_alone = np.diff(graph.indptr) == 0
    finest = max(8, np.sqrt(len(is_alone)) / 2, n_clusters or 0)
    # Other divisions have to explain more than that into connected parts does.
    parts = np.where(is_alone, len(is_alone), csgraph.connected_components(graph, False)[1])
    found = [] if n_clusters else [_at_least(graph, renumbered(parts), least)]
    for resolution in np.geomspace(1, finest, N_RESOLUTIONS):
        pieces = _without_singles(graph, louvain(thin, resolution, random))
        pieces = labels = renumbered(np.where(is_alone, len(pieces), pieces))
        for _ in range(2):  # The rate between communities changes as they are joined.
            joining = Joining(graph, settled(graph, labels, random))
            joining.join_while(most_loss=0)
            labels = joining.labels()
        labels = _at_least(graph, settled(graph, labels, random), least)
        if n_clusters:
            labels = _exactly(graph, pieces, labels, n_clusters)
            found.append(labels)
            labels = settled(graph, labels, random)
        found.append(labels)
    return pieces, max(found, key=lambda labels: merit(graph, labels, least))


def _without_singles(graph: sparse.csr_array, pieces: np.ndarray) -> np.ndarray:
    """A node that is a piece by itself joins its closest neighbour, as a hub's leaves do."""
    singles = np.flatnonzero(np.bincount(pieces)[pieces] == 1)
    joined = pieces.copy()
    if len(singles):
        joined[singles] = pieces[graph[singles].argmax(axis=1)]
    return joined


def merit(graph: sparse.csr_array, labels: np.ndarray, least: float) -> tuple[float, float]:
    """First that no community is too small, and then the evidence."""
    return min(float(np.bincount(labels).min()), least), round(Fit(graph, labels).evidence(), 6)


def _at_least(graph: sparse.csr_array, labels: np.ndarray, least: float) -> np.ndarray:
    if np.bincount(labels).min() >= least:
        return labels
    joining = Joining(graph, labels)
    joining.dissolve(least)
    return joining.labels()


def _exactly(
    graph: sparse.csr_array, pieces: np.ndarray, labels: np.ndarray, n_clusters: int
) -> np.ndarray:
    if labels.max() + 1 >= n_clusters:
        joining = Joining(graph, labels)
        joining.join_while(n_left=n_clusters)
        return joining.labels()
    if _leaves(pieces, labels).max() + 1 < n_clusters:
        pieces = np.arange(len(labels))
    return _joined_within(graph, pieces, labels, n_clusters).labels()


def _leaves(pieces: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return np.unique(labels * (pieces.max() + 1) + pieces, return_inverse=True)[1]


def _joined_within(
    graph: sparse.csr_array, pieces: np.ndarray, labels: np.ndarray, n_left: int = 1
) -> Joining:
    leaves = _leaves(pieces, labels)
    joining, homes = Joining(graph, leaves, Fit(graph, labels).outer_rate), np.empty_like(leaves)
    homes[leaves] = labels
    joining.join_while(homes=homes[: leaves.max() + 1], n_left=n_left)
    return joining


def tree_around(graph: sparse.csr_array, pieces: np.ndarray, labels: np.ndarray) -> Tree:
    """Cutting it at as many clusters as `labels` has gives that partition."""
    joining, n_clusters = _joined_within(graph, pieces, labels), int(labels.max()) + 1
    n_inner = len(joining.merges)
    joining.join_while()
    # A coarser level is natural if the next joining would cost far more than any before it.
    losses = np.maximum.accumulate(np.maximum(joining.losses[n_inner:], 1))
    jumps = np.diff(np.log(losses))
    stops = np.argsort(-jumps, kind="stable")[:COARSER_LEVELS]
    coarser = n_clusters - 1 - stops[jumps[stops] > 0]
    levels = np.unique([*coarser, n_clusters, min(n_clusters + 1, n_inner + n_clusters)])
    _, volumes, inner, _ = np.array(joining.facts).T
    separation = np.clip(2 * (inner + 1e-300) / (volumes + 1e-300) - 1, 0, 1)
    merges = np.array(joining.merges, np.int32).reshape(-1, 2)
    tree = Tree(joining.pieces, merges, separation, levels, np.zeros(len(levels)), n_clusters)
    evidence = np.array([Fit(graph, tree.cut(at)[tree.leaves]).evidence() for at in levels])
    tree.scores[:] = np.exp((evidence - evidence.max()) / max(abs(evidence.max()), 1))
    return tree
