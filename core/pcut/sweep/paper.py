"""The published procedure: one partition a graph, scored by its cut on an RBF baseline."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from pcut.graph.cuts import total_cut
from pcut.graph.edges import Edges
from pcut.graph.grid import Graph
from pcut.graph.spectral import Spectrum, round_spectrum, spectrum
from pcut.graph.unreached import fill_unlabelled
from pcut.graph.weights import rmd_graph, weigh
from pcut.nodes.dataset import Dataset
from pcut.spread.grf import grf
from pcut.spread.gtam import gtam

# How a partition was reached, and the nodes' labels.
Partition = tuple[dict[str, Any], np.ndarray]


class PaperProcedure:
    """Partitions the graphs of one batch in turn."""

    def __init__(self, dataset: Dataset, n_clusters: int) -> None:
        self.dataset, self.n_clusters = dataset, n_clusters
        self.neighborhood = dataset.neighborhood
        k = self.neighborhood.baseline_neighbors
        self.baseline = rmd_graph(self.neighborhood, k, 1.0, "rbf")
        # The last spectrum at each σ is a close start for the next λ.
        self.starts: dict[float, Spectrum] = {}

    def partitions(
        self, edges: Edges, graph: Graph, random: np.random.Generator
    ) -> Iterator[Partition]:
        options = self.dataset.options
        assert options.weights
        adjacency = weigh(edges, self.neighborhood, options.weights, graph.k, graph.sigma_scale)
        if options.method != "sc":
            yield {"method": options.method}, spread_labels(self.dataset, adjacency)
            return
        start = self.starts.get(graph.sigma_scale) or self.starts.get(2 * graph.sigma_scale)
        found = spectrum(adjacency, self.n_clusters, options.objective, random, start=start)
        self.starts[graph.sigma_scale] = found
        yield {"method": "sc"}, round_spectrum(found, self.n_clusters, random)

    def measure(self, labels: np.ndarray) -> dict[str, float]:
        return {"cut": total_cut(self.baseline, labels, self.n_clusters)}


def spread_labels(dataset: Dataset, adjacency: sparse.csr_array) -> np.ndarray:
    """The job's given labels, spread over one graph by GRF or GTAM."""
    options, seeds = dataset.options, dataset.seeds
    assert options.n_clusters and seeds is not None
    if options.method == "grf":
        labels = grf(adjacency, seeds, options.n_clusters)
    else:
        labels = gtam(adjacency, seeds, options.n_clusters, options.mu)
    return fill_unlabelled(labels, dataset.neighborhood)
