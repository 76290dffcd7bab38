"""Rare clusters in a sample that favours rare rows."""

import numpy as np

from pcut.discover.finding import Finding
from pcut.discover.judge.answer import FEW_ROWS
from pcut.discover.levels import grow_tree
from pcut.evidence.verdicts import is_distinct
from pcut.graph.partitions import renumbered
from pcut.nodes.clusters import Clusters
from pcut.nodes.geometry import Geometry
from pcut.nodes.rims import within_rims

FAVOURED = 0.75  # A cluster is so if its nodes stand for under this share of the usual node's rows.
# Of a chance clump's edges, more than this share leads to large clusters.
LEAST_LEAVING = 0.025
# In `_thins_out`, an edge that thins out steadily has a ratio near 3, and a group near 0.5.
THINNING = 1.5


def chance_clumps(geometry: Geometry, labels: np.ndarray, n_known: int = 0) -> dict[int, int]:
    """The edge of a very large cluster has clumps by chance, and the search for rare rows finds
    them. Gives each such clump's large cluster. `labels` count from 0, with no number unused.

    The first `n_known` are those of a model, and count as large. To be added to those, a cluster
    must show more than that it is no mere edge.
    """
    clusters, counts, found = Clusters(geometry, labels), np.bincount(labels), {}
    is_rare = np.array(clusters.sizes) < FAVOURED * np.median(geometry.weights) * counts
    is_rare |= counts < FEW_ROWS  # However many rows those nodes stand for.
    is_rare[:n_known] = False
    degrees, leaving = geometry.adjacency.sum(axis=1), geometry.adjacency @ ~is_rare[labels]
    for rare in np.flatnonzero(is_rare).tolist():
        nodes = clusters.members[rare]
        # One stray node may stand for more rows than all the others.
        rows = np.minimum(geometry.weights[nodes], np.quantile(geometry.weights[nodes], 0.9))
        if rows @ leaving[nodes] > LEAST_LEAVING * (rows @ degrees[nodes]):
            links = {at: link for at, link in clusters.links[rare].items() if not is_rare[at]}
            large = max(links, key=links.__getitem__)
            is_edge = n_known or counts[rare] < FEW_ROWS or _thins_out(clusters, rare, large, rows)
            if is_edge and not is_distinct(clusters, rare):
                found[rare] = large
    return found


def _thins_out(clusters: Clusters, rare: int, large: int, rows: np.ndarray) -> bool:
    """On the line from the large cluster to the rare one, whether the stretch that holds the middle
    half of the rare one's `rows` has far fewer rows than the equal stretch before it."""
    geometry, own = clusters.geometry, clusters.members[rare]
    both = np.r_[own, clusters.members[large]]
    places = geometry.points[both] @ (clusters.centers[rare] - clusters.centers[large])
    low, high = np.quantile(places[: len(own)], [0.25, 0.75], weights=rows, method="inverted_cdf")
    stretches = [low - (high - low), low, high]
    before, within = np.histogram(places, stretches, weights=geometry.weights[both])[0]
    return bool(before > THINNING * within)


def trimmed(geometry: Geometry, labels: np.ndarray) -> np.ndarray:
    """A sample's clusters, kept within their rims and without chance clumps."""
    labels = renumbered(within_rims(geometry, labels))
    owners, clumps = np.arange(labels.max() + 1), chance_clumps(geometry, labels)
    owners[list(clumps)] = list(clumps.values())
    return renumbered(owners[labels])


def with_rare(finding: Finding, n_clusters: int, least: float) -> np.ndarray | None:
    """With K given: the answer without K, divided into K, if it has a cluster of under `least`
    rows. Only such a sample holds enough of so small a group to show it."""
    geometry = finding.atoms.geometry
    labels = trimmed(geometry, finding.labels)
    if labels.max() >= n_clusters or np.bincount(labels, geometry.weights).min() >= least:
        return None
    tree = grow_tree(finding.atoms, finding.chances, labels, n_clusters)
    return np.asarray(tree.cut(n_clusters)[tree.leaves])
