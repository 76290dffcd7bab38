"""The common baseline on which `auto` compares partitions."""

from functools import cached_property

import numpy as np
from scipy import sparse

from pcut.graph.cuts import cuts_and_volumes
from pcut.graph.edges import Neighborhood
from pcut.graph.rmd import rmd_edges
from pcut.graph.weights import rmd_graph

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
        self.adjacency = rmd_graph(neighborhood, k, LAMBDA, "adaptive", 1.0, ONE_WAY_WEIGHT)

    def measure(self, labels: np.ndarray, n_clusters: int) -> dict[str, float]:
        """`cut` is the score to minimise, and `boundary` the plain weight of the edges cut."""
        return self.measure_all([labels], [n_clusters])[0]

    def measure_all(
        self, partitions: list[np.ndarray], n_clusters: list[int]
    ) -> list[dict[str, float]]:
        cuts, volumes = cuts_and_volumes(self.adjacency, partitions, max(n_clusters))
        conductances, chance = cuts / np.maximum(volumes, 1e-300), np.full(cuts.shape, CHANCE)
        if clean := [at for at, count in enumerate(n_clusters) if cuts[at, :count].min() < 1]:
            wide = cuts_and_volumes(self._wide, [partitions[at] for at in clean], max(n_clusters))
            chance[clean] *= np.clip(wide[0], CLEAR_GAP, 1)
        counts, measures = self.neighborhood.counts.astype(float), []
        for at, (labels, count) in enumerate(zip(partitions, n_clusters, strict=True)):
            shares = np.bincount(labels, counts, count) / counts.sum()
            cut = score(conductances[at, :count] + chance[at, :count], shares)
            measures.append({"cut": float(cut), "boundary": float(cuts[at].sum())})
        return measures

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
