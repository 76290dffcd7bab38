"""The communities of a graph, and the tree around them."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pcut.graph.louvain import louvain
from pcut.graph.partitions import common_refinement, renumbered
from pcut.hierarchy.dendrogram import tree_of
from pcut.hierarchy.tree import Tree
from pcut.network.blockmodel import Fit, refined
from pcut.network.joining import at_least, dendrogram, merged_while_better
from pcut.tuning import Tuning

COARSER_LEVELS = 4


def find_communities(
    graph: sparse.csr_array,
    n_clusters: int | None,
    least: float,
    random: np.random.Generator,
    tuning: Tuning,
) -> Tree:
    """Louvain proposes micro-clusters at several resolutions, and the block model improves each
    proposal and picks the best. If it can be helped, no community has fewer than `least` nodes."""
    is_alone = np.diff(graph.indptr) == 0

    def merit(labels: np.ndarray) -> tuple[float, float]:
        return min(float(np.bincount(labels).min()), least), round(Fit(graph, labels).evidence(), 6)

    found = []
    finest = max(tuning.least_finest_resolution, np.sqrt(len(is_alone)) / 2, n_clusters or 0)
    for resolution in np.geomspace(1, finest, tuning.n_graph_resolutions):
        labels = louvain(graph, resolution, random)
        micro_clusters = labels = renumbered(np.where(is_alone, len(labels), labels))
        for _ in range(2):  # The rate between communities changes as they merge.
            labels = merged_while_better(graph, refined(graph, labels, random))
        labels = at_least(graph, refined(graph, labels, random), least)
        if n_clusters:
            labels = _exactly(graph, micro_clusters, labels, n_clusters)
        found.append(labels)
    return _tree_around(graph, micro_clusters, max(found, key=merit))


def _exactly(
    graph: sparse.csr_array, micro_clusters: np.ndarray, labels: np.ndarray, n_clusters: int
) -> np.ndarray:
    if labels.max() + 1 >= n_clusters:
        micro_clusters = labels
    elif common_refinement([labels, micro_clusters]).max() + 1 < n_clusters:
        micro_clusters = np.arange(len(labels))
    tree = _grown(graph, micro_clusters, labels)[0]
    return tree.cut(n_clusters)[tree.leaves].astype(np.int64)


def _grown(
    graph: sparse.csr_array, micro_clusters: np.ndarray, labels: np.ndarray
) -> tuple[Tree, list[float]]:
    """A tree that has `labels` as a cut, and the evidence that each merge above that loses."""
    leaves, rate = common_refinement([labels, micro_clusters]), Fit(graph, labels).outer_rate
    homes = labels[np.unique(leaves, return_index=True)[1]]
    leaf_of = np.unique(homes, return_index=True)[1].tolist()
    above = [
        merge._replace(first=leaf_of[merge.first], second=leaf_of[merge.second])
        for merge in dendrogram(graph, labels, np.zeros(len(leaf_of), int), rate)
    ]
    tree = tree_of(graph, leaves, dendrogram(graph, leaves, homes, rate) + above, len(leaf_of))
    return tree, [merge.height for merge in above]


def _tree_around(graph: sparse.csr_array, micro_clusters: np.ndarray, labels: np.ndarray) -> Tree:
    tree, losses = _grown(graph, micro_clusters, labels)
    # A coarser level is natural if the next merge would lose far more than any before it.
    jumps = np.diff(np.log(np.maximum(losses, 1)))
    stops = np.argsort(-jumps, kind="stable")[:COARSER_LEVELS]
    coarser = tree.n_clusters - 1 - stops[jumps[stops] > 0]
    levels = np.unique([*coarser, tree.n_clusters, min(tree.n_clusters + 1, tree.n_leaves)])
    evidence = np.array([Fit(graph, tree.cut(at)[tree.leaves]).evidence() for at in levels])
    scores = np.exp((evidence - evidence.max()) / max(abs(evidence.max()), 1))
    return replace(tree, levels=levels, scores=scores)
