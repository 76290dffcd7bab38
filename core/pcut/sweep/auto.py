"""The candidates that `auto` draws from each graph."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from pcut.graph import rounding
from pcut.graph.edges import Edges
from pcut.graph.grid import Graph
from pcut.graph.spectral import Spectrum, spectrum
from pcut.graph.unreached import fill_unlabelled, stray_seeds
from pcut.graph.weights import weigh
from pcut.linalg.components import principal_components
from pcut.nodes.dataset import Dataset, least_fraction
from pcut.nodes.voting import VOTERS, vote, vote_weights
from pcut.spread.blends import blended_labels
from pcut.sweep.merging import group_islands, merge_down
from pcut.sweep.paper import Partition, spread_labels
from pcut.sweep.thresholds import threshold_partitions


class AutoProcedure:
    """Partitions the graphs of one batch in turn."""

    def __init__(self, dataset: Dataset, n_clusters: int) -> None:
        self.dataset, self.n_clusters = dataset, n_clusters
        self.neighborhood = dataset.neighborhood
        self.baseline = dataset.baseline
        self.least = (
            least_fraction(dataset.options, dataset.weights.sum(), n_clusters)
            * self.neighborhood.counts.sum()
        )
        if dataset.is_sample:  # A cluster's share of all rows differs a little from the sample's.
            self.least += 2 * np.sqrt(self.least / 2)
        self.start: Spectrum | None = None

    def partitions(
        self, edges: Edges, graph: Graph, random: np.random.Generator
    ) -> Iterator[Partition]:
        options = self.dataset.options
        assert options.weights
        adjacency = weigh(
            edges,
            self.neighborhood,
            options.weights,
            graph.k,
            graph.sigma_scale,
            rounding.ONE_WAY_WEIGHT,
        )
        if options.method == "sc":
            for name, labels in self._roundings(adjacency, random):
                yield {"method": "sc", "rounding": name}, self._polished(labels)
        elif options.method == "auto":
            seeds, sources = self.dataset.seeds, self.dataset.sources
            assert seeds is not None and sources is not None
            sources = np.where(stray_seeds(self.neighborhood, sources), -1, sources)
            for name, labels in blended_labels(
                adjacency, sources, self.n_clusters, self._components
            ):
                labels = self._polished(fill_unlabelled(labels, self.neighborhood))
                yield {"method": name}, np.where(seeds >= 0, seeds, labels)
        else:
            yield {"method": options.method}, spread_labels(self.dataset, adjacency)

    def measure(self, labels: np.ndarray) -> dict[str, float]:
        return self.baseline.measure(labels, self.n_clusters)

    def _polished(self, labels: np.ndarray) -> np.ndarray:
        """In a sample, nodes go by their neighbours' vote as other rows do, to even out borders."""
        if not self.dataset.is_sample:
            return labels
        voted = vote(self.neighborhood.indices[:, :VOTERS], self._vote_weights, labels)
        voted = np.where(self.neighborhood.counts > 1, labels, voted)
        return voted if np.bincount(voted, minlength=self.n_clusters).all() else labels

    @cached_property
    def _vote_weights(self) -> np.ndarray:
        return vote_weights(self.neighborhood.distances[:, :VOTERS])

    @cached_property
    def _components(self) -> np.ndarray:
        return principal_components(self.neighborhood.load_points())

    def _roundings(
        self, adjacency: sparse.csr_array, random: np.random.Generator
    ) -> Iterator[tuple[str, np.ndarray]]:
        n_clusters, counts = self.n_clusters, self.neighborhood.counts
        if n_clusters == 1:
            yield "none", np.zeros(len(counts), np.int32)
            return
        islands = group_islands(adjacency, self.neighborhood, n_clusters, self.least)
        if islands is not None:
            yield "islands", islands
        wanted = min(n_clusters + rounding.SPARE_VECTORS, len(counts))
        objective = self.dataset.options.objective
        self.start = found = spectrum(
            adjacency, wanted, objective, random, start=self.start, tolerance=rounding.TOLERANCE
        )
        yield "scaled", rounding.by_scaled_rows(found, n_clusters, random)
        yield "diffusion", rounding.by_diffusion(found, n_clusters, random)
        finer = rounding.by_unit_rows(found, min(n_clusters + 2, wanted), random, starts=2)
        yield "merged", merge_down(adjacency, finer, counts, n_clusters, self.least)
        if n_clusters == 2:
            # On a graph in two pieces, either of the first two vectors may be the constant one.
            vector = found.vectors[:, np.argmax(found.vectors[:, :2].std(axis=0))]
            for labels in threshold_partitions(self.baseline.adjacency, vector, counts, self.least):
                yield "threshold", labels
