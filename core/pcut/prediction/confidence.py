"""How firmly each node belongs to its cluster."""

import numpy as np
from scipy import sparse

from pcut.graph.edges import Neighborhood
from pcut.graph.weights import rmd_graph
from pcut.nodes.voting import VOTERS

WALK_STEPS = 5
# With more clusters than this, a node holds only its chances of those that it can well reach.
# That moves its confidence by about 0.01 at most.
MOST_DENSE_CLUSTERS, LEAST_CHANCE = 200, 0.005


def node_confidence(
    neighborhood: Neighborhood, labels: np.ndarray, rivals: list[np.ndarray]
) -> np.ndarray:
    """The chance that a short random walk ends in the node's cluster, by one of the partitions.

    `rivals` are the next best partitions. Their clusters count as the cluster of `labels` that
    holds most of their nodes, so a group that they move elsewhere is doubted as a whole.
    """
    nodes, n_clusters = np.arange(len(labels)), int(labels.max()) + 1

    def members(clusters: np.ndarray, share: float) -> sparse.csr_array:
        entries = np.full(len(nodes), share, np.float32), (nodes, clusters)
        return sparse.csr_array(entries, shape=(len(nodes), n_clusters))

    shares = members(labels, 0.5 if rivals else 1)
    for rival in rivals:
        overlap = sparse.coo_array((np.ones(len(labels)), (rival, labels))).toarray()
        shares += members(overlap.argmax(axis=1)[rival], 0.5 / len(rivals))
    if n_clusters <= MOST_DENSE_CLUSTERS:
        shares = shares.toarray()
    k = min(VOTERS, neighborhood.indices.shape[1])
    graph = rmd_graph(neighborhood, k, 1.0, "local")
    walk = (graph / graph.sum(axis=1)[:, None]).tocsr().astype(np.float32)
    for _ in range(WALK_STEPS):
        shares = 0.25 * shares + 0.75 * (walk @ shares)
        if sparse.issparse(shares):
            shares.data[shares.data < LEAST_CHANCE] = 0
            shares.eliminate_zeros()
    return np.clip(shares[nodes, labels], 0, 1)


def follower_confidence(
    indices: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    node_labels: np.ndarray,
    confidence: np.ndarray,
) -> np.ndarray:
    """The same for points that took their `labels` from the nodes at `indices`."""
    agree = node_labels[indices] == labels[:, None]
    support = np.where(agree, confidence[indices], 1 - confidence[indices])
    return np.clip((weights * support).sum(axis=1), 0, 1)
