"""The common baseline on which `auto` compares partitions."""

from functools import cached_property

import numpy as np
from scipy import sparse

from pcut.graph.cuts import cluster_cuts, links
from pcut.graph.edges import Neighborhood
from pcut.graph.rmd import rmd_edges
from pcut.graph.weights import weigh

# The baseline is rank-modulated too. A dense clump inside a class then reaches out to the rest of
# that class, and does not pass for a cluster.
LAMBDA = 0.3
ONE_WAY_WEIGHT = 0.3
# Conductances this small differ by luck, so each counts as this much more...
CHANCE = 1e-3
# ...unless the cluster's widest neighbour lists cross nothing but a gap, which is no luck.
CLEAR_GAP = 1e-6


class Baseline:
    def __init__(self, neighborhood: Neighborhood) -> None:
        self.neighborhood = neighborhood
        k = neighborhood.baseline_neighbors
        edges = rmd_edges(neighborhood, k, LAMBDA)
        self.adjacency = weigh(edges, neighborhood, "adaptive", k, 1.0, ONE_WAY_WEIGHT)

    def measure(self, labels: np.ndarray, n_clusters: int) -> dict[str, float]:
        """`cut` is the score to minimise, and `boundary` the plain weight of the edges cut."""
        between = links(self.adjacency, labels, n_clusters)
        cuts = cluster_cuts(between)
        conductances = cuts / np.maximum(between.sum(axis=1), 1e-300)
        chance = np.full(n_clusters, CHANCE)
        if cuts.min() < 1:
            chance *= np.clip(cluster_cuts(links(self._wide, labels, n_clusters)), CLEAR_GAP, 1)
        counts = self.neighborhood.counts
        shares = np.bincount(labels, counts, n_clusters) / counts.sum()
        return {
            "cut": float(score(conductances + chance, shares)),
            "boundary": float(cuts.sum()),
        }

    @cached_property
    def _wide(self) -> sparse.csr_array:
        neighborhood = self.neighborhood
        edges = rmd_edges(neighborhood, neighborhood.indices.shape[1], 1.0)
        radii = np.maximum(neighborhood.spacings, 1e-150)
        squares = 2 * edges.at_starts(radii) * radii[edges.indices]
        return edges.adjacency(np.exp(-np.minimum(edges.lengths**2 / squares, 200)))


def score(conductances: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The geometric mean over clusters (the first axis) of conductance over share of the rows.

    In a sum, the worst cluster alone would decide, and clean cuts elsewhere would earn nothing.
    """
    return np.exp(np.log(conductances / np.maximum(shares, 1e-12)).mean(axis=0))
