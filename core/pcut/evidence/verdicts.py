"""How real each cluster of a partition is: whether it stands apart, and whether it comes back."""

from collections import Counter
from typing import Literal, NamedTuple

import numpy as np

from pcut.evidence.significance import is_significant
from pcut.graph.louvain import louvain
from pcut.graph.partitions import members_of, memberships, renumbered
from pcut.hierarchy.aggregate import AggregateGraph
from pcut.linalg.kmeans import kmeans
from pcut.nodes.clusters import Clusters
from pcut.nodes.geometry import Geometry

Verdict = Literal["distinct", "segment", "doubtful"]
N_HALVES, RESOLUTION = 6, 10
MOST_KMEANS_CLUSTERS, MOST_KMEANS_POINTS = 30, 1500
# A cluster's main borders have this share of its strongest link.
MOST_BORDERS, LEAST_LINK_SHARE = 3, 0.5
# Hennig (2007) finds that a cluster with a lower mean Jaccard index should not be trusted.
LEAST_STABILITY = 0.6


class Evidence(NamedTuple):
    stability: float
    verdict: Verdict


def weigh_evidence(geometry: Geometry, labels: np.ndarray) -> list[Evidence]:
    """For each cluster. `labels` count from 0, with no number unused."""
    if not labels.any():
        return [Evidence(1.0, "segment")]
    clusters, found = Clusters(geometry, labels), []
    for cluster, stability in enumerate(stabilities(geometry, [labels])[0].round(3).tolist()):
        repeats: Verdict = "segment" if stability >= LEAST_STABILITY else "doubtful"
        found.append(Evidence(stability, "distinct" if is_distinct(clusters, cluster) else repeats))
    return found


def is_distinct(clusters: Clusters, cluster: int) -> bool:
    """Whether each of its main borders is significant. With no link, that to the nearest counts."""
    if clusters.geometry.is_repeated[clusters.members[cluster]].all():
        return True
    links = clusters.links[cluster]
    main = sorted(links, key=links.__getitem__, reverse=True)[:MOST_BORDERS]
    main = [other for other in main if links[other] >= LEAST_LINK_SHARE * links[main[0]]]
    others = main or [clusters.nearest(cluster)]
    return all(_stands(clusters, cluster, other) for other in others)


def _stands(clusters: Clusters, *pair: int) -> bool:
    small, large = sorted(pair, key=clusters.sizes.__getitem__)
    links = Counter(clusters.links[small]) + Counter(clusters.links[large])
    beside = [clusters.centers[other] for other, _ in links.most_common() if other not in pair]
    centers = np.reshape(beside[:MOST_BORDERS], (-1, clusters.geometry.points.shape[1]))
    return is_significant(
        clusters.geometry, clusters.members[small], clusters.members[large], centers
    )


def stabilities(geometry: Geometry, levels: list[np.ndarray]) -> list[np.ndarray]:
    """For partitions from coarse to fine: each cluster's mean Jaccard index with its best match,
    when half of the nodes are clustered afresh. A graph and k-means are each blind to some
    clusters, so the better of them counts."""
    random, members = np.random.default_rng(geometry.dataset.options.seed), members_of(levels[-1])
    sums = [np.zeros((2, labels.max() + 1)) for labels in levels]
    for _ in range(N_HALVES):
        halves = [random.permutation(nodes)[: (len(nodes) + 1) // 2] for nodes in members]
        half = np.sort(np.concatenate(halves))
        adjacency = geometry.adjacency[half][:, half]
        micro = louvain(adjacency, RESOLUTION, random)
        graph = AggregateGraph(adjacency, micro)
        graph.agglomerate()
        for labels, (by_graph, by_kmeans) in zip(levels, sums, strict=True):
            rows = memberships(labels[half]) * geometry.weights[half, None]
            counts = list((memberships(micro).T @ rows).toarray())
            for first, second in graph.merges:
                counts.append(counts[first] + counts[second])
            by_graph += _best_jaccard(np.array(counts), rows.sum(axis=0))
            if (count := rows.shape[1]) <= MOST_KMEANS_CLUSTERS:
                some = random.permutation(len(half))[:MOST_KMEANS_POINTS]
                found = renumbered(kmeans(geometry.components[half[some]], count, random, 3))
                table = (memberships(found).T @ rows.tocsr()[some]).toarray()
                by_kmeans += _best_jaccard(table, table.sum(axis=0))
    return [both.max(axis=0) / N_HALVES for both in sums]


def _best_jaccard(shared: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """`shared` has a row for each match that is on offer, and a column for each cluster."""
    unions = shared.sum(axis=1, keepdims=True) + sizes - shared
    return np.asarray((shared / unions).max(axis=0))
