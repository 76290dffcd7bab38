"""Move the nodes that an atom carried across a border to the cluster in which they belong."""

import numpy as np
from scipy import sparse

from pcut.discover.atoms import COUNT_RANGES, Atoms
from pcut.discover.ensemble import Ensemble
from pcut.discover.judge.network import Measures, Network, stacked
from pcut.graph.partitions import memberships
from pcut.nodes.clusters import Clusters

# Rounds go on, up to so many, while some cluster grows by this share.
ROUNDS, GROWTH = 5, 0.1
WALK_STEPS, FEW_NODES = 3, 10
MOST_CELLS = 4_000_000  # Nodes times clusters. So many clusters are small, and hardly touch.


def settled(ensemble: Ensemble, labels: np.ndarray, network: Network) -> np.ndarray:
    """A cluster that loses most of its nodes, and is left with a handful, goes altogether."""
    labels = labels.astype(np.int64)
    for _ in range(ROUNDS if 0 < labels.max() * len(labels) < MOST_CELLS else 0):
        nodes, rivals, measures = move_measures(ensemble, labels)
        before = np.bincount(labels)
        if not len(nodes):
            break
        odds, moved = network(stacked(measures))[:, 0], labels.copy()
        best_last = np.argsort(odds, kind="stable")[np.count_nonzero(odds <= 0) :]
        moved[nodes[best_last]] = rivals[best_last]
        kept, moved = np.unique(moved, return_inverse=True)
        clusters, least = (
            Clusters(ensemble.geometry, moved),
            np.minimum(before[kept] / 2, FEW_NODES),
        )
        remnants = set(np.flatnonzero(np.bincount(moved) < least).tolist())
        clusters.dissolve(remnants.__contains__, clusters.nearest)
        labels = clusters.labels()
        if not labels.any() or (np.bincount(moved) < (1 + GROWTH) * before[kept]).all():
            break
    return labels


def move_measures(
    ensemble: Ensemble, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Measures]:
    """Each node and other cluster that some measure prefers to its own, and their measures."""
    clusters, geometry = Atoms(ensemble, labels), ensemble.geometry
    liking, every = _likings(clusters), np.arange(len(labels))
    count = len(clusters.rows)
    offers = np.unique([every * count + one.argmax(axis=1) for one in liking.values()])
    nodes, rivals = np.divmod(offers, count)
    is_move = (rivals != labels[nodes]) & ~geometry.is_repeated[nodes]
    nodes, rivals = nodes[is_move], rivals[is_move]
    found = {
        "shape: dimension": np.log(geometry.dimension),
        "shape: columns": np.log(geometry.components.shape[1]),
        "density: rank": geometry.neighborhood.ranks[nodes],
    }
    sparseness, closed = (
        clusters.mean(clusters.sparseness),
        clusters.links.diagonal() / clusters.volumes,
    )
    for side, cluster in (("own", labels[nodes]), ("other", rivals)):
        for name, values in liking.items():
            found[f"{name}, {side}"] = np.arcsinh(
                values[nodes, cluster] - values[nodes].max(axis=1)
            )
        found[f"graph: share, {side}"] = liking["graph: neighbours"][nodes, cluster]
        found[f"graph: closed, {side}"] = closed[cluster]
        found[f"size: nodes, {side}"] = np.log(clusters.n_nodes[cluster])
        found[f"size: share, {side}"] = np.log(clusters.rows[cluster] / clusters.rows.sum())
        found[f"density: against cluster, {side}"] = np.arcsinh(
            3 * (clusters.sparseness[nodes] - sparseness[cluster])
        )
    return nodes, rivals, found


def _likings(clusters: Atoms) -> Measures:
    """Each is of shape (n_nodes, n_clusters), and higher for a better fit."""
    ensemble, geometry, labels = clusters.ensemble, clusters.geometry, clusters.labels
    step = sparse.diags_array(1 / (geometry.adjacency.sum(axis=1) + 1e-30)) @ geometry.adjacency
    is_own = memberships(labels).toarray()
    found = {"graph: neighbours": (walk := step @ is_own + 1e-9 * is_own)}
    for _ in range(WALK_STEPS):
        walk = step @ walk
    found["graph: walk"] = np.log(walk + 1e-3 + 1e-9 * is_own)
    counts = ensemble.counts
    trusted = [
        one
        for low, high in COUNT_RANGES
        for one in ensemble.best((counts >= low) & (counts <= high))
    ]
    shared = zip(trusted, ensemble.table(labels, trusted), strict=True)
    # The Jaccard index of the cluster with the node's own in a proposal, squared and summed.
    alike = (
        (table.T / (np.add.outer(table.sum(axis=0), clusters.rows) - table.T))[one] ** 2
        for one, table in shared
    )
    found["proposals: alike"] = np.log(sum(alike) + 1e-2 + 1e-9 * is_own)
    for name, points in (("plain", geometry.components), ("whitened", clusters.whitened)):
        centers = clusters.mean(points)
        squares = (
            (points**2).sum(axis=1)[:, None] - 2 * points @ centers.T + (centers**2).sum(axis=1)
        )
        # A node draws its own cluster's centre towards itself.
        squares = np.maximum(squares, 0) * (1 + is_own / np.maximum(clusters.n_nodes - 1, 1)) ** 2
        own = squares[np.arange(len(labels)), labels] + 1e-12
        variances = np.exp(clusters.mean(np.log(own))) + 1e-4 * own.mean()
        found[f"distance: {name}"] = -squares / own.mean() * points.shape[1] / 2
        found[f"distance: {name}, by spread"] = np.log(clusters.rows) - points.shape[1] / 2 * (
            squares / variances + np.log(variances)
        )
    return found
