"""What every task, and every question about a result, starts from."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from pcut.graph.edges import Neighborhood
from pcut.neighbors.search import in_metric
from pcut.nodes.copies import Items, as_items
from pcut.nodes.dataset import Dataset, least_fraction
from pcut.nodes.geometry import Geometry
from pcut.nodes.rims import Rims
from pcut.pipeline import storage
from pcut.pipeline.records import Lists, Nodes, Steering, Voice
from pcut.preprocessing.preparation import Preparation
from pcut.slots import Values
from pcut.tuning import TUNING, Tuning

SPEAKERS = 5  # for a cluster that was named as a whole
# What earlier tasks of the job have worked out in this process. It only ever saves time.
Memo = dict[str, Any]
T = TypeVar("T")


class Problem:
    def __init__(self, values: Values, tuning: Tuning = TUNING, memo: Memo | None = None) -> None:
        self.values, self.tuning, self.memo = values, tuning, {} if memo is None else memo
        self.facts = storage.FACTS.read(values)
        self.options = self.facts.options
        self.n_rows = self.facts.n_rows
        self.drawn = storage.DRAWN.read(values) if storage.DRAWN.name in values else None
        self.n_observations = self.facts.total_weight or self.n_rows
        if self.drawn is not None:
            self.n_observations = int(self.drawn.sum())
        self.n_blocks = len(self.facts.blocks)
        self.has_labels = self.options.method != "sc"

    def least_fraction(self, n_clusters: int) -> float:
        return least_fraction(self.options, self.n_observations, n_clusters)

    @property
    def preparation(self) -> Preparation:
        return Preparation.of(self.values)

    @cached_property
    def nodes(self) -> Nodes:
        return storage.NODES.read(self.values) if self.facts.adds_remote else self.sample_as_nodes()

    def sample_as_nodes(self) -> Nodes:
        counts = storage.SAMPLE_COUNTS.read(self.values)
        weights = counts * (self.n_observations / counts.sum())
        if self.drawn is not None and not self.n_blocks:
            weights = np.bincount(storage.PLACES.read(self.values), self.drawn)
        return Nodes(np.empty((0, 0)), counts, weights)

    @cached_property
    def rims(self) -> Rims:
        return storage.RIMS.read(self.values)

    @cached_property
    def steering(self) -> Steering:
        is_steered = storage.STEERING.name in self.values
        return storage.STEERING.read(self.values) if is_steered else Steering()

    def count_rows(
        self, groups: np.ndarray, n_groups: int, rows: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """How many of these rows are in each group, each counting as its weight."""
        weights = storage.WEIGHTS.read(self.values) if self.facts.total_weight else self.drawn
        counts = np.bincount(groups, None if weights is None else weights[rows], n_groups)
        return counts.astype(np.int64)

    def node_points(self) -> np.ndarray:
        points = storage.SAMPLE_POINTS.read(self.values)
        if len(self.nodes.added):
            points = np.concatenate([points, self.nodes.added])
        return in_metric(points, self.options.metric)

    def points(self, places: np.ndarray) -> np.ndarray:
        """As they are stored."""
        sample = storage.SAMPLE_POINTS.read(self.values)
        points = np.empty((len(places), sample.shape[1]), sample.dtype)
        ends = np.cumsum([self.facts.n_sampled, *self.facts.blocks])
        holders = np.searchsorted(ends, places, "right")
        for holder in np.unique(holders):
            held = storage.OUTER_POINTS.read(self.values, holder - 1) if holder else sample
            points[holders == holder] = held[places[holders == holder] - ends[holder]]
        return points

    @property
    def seeds(self) -> np.ndarray:
        """Each node's given class, or -1."""
        seeds = storage.SAMPLE_SEEDS.read(self.values)
        return np.pad(seeds, (0, len(self.nodes.added)), constant_values=-1)

    @property
    def sources(self) -> np.ndarray:
        """The same, for only the nodes whose class spreads."""
        seeds = self.seeds
        if storage.VOICES.name not in self.values:
            return seeds
        places, voices = storage.PLACES.read(self.values), storage.VOICES.read(self.values)
        of_points = np.zeros(max(len(seeds), int(places.max()) + 1), voices.dtype)
        np.maximum.at(of_points, places, voices)
        of_nodes = of_points[: len(seeds)]
        speaks = of_nodes == Voice.OWN
        for label in np.unique(seeds[of_nodes == Voice.SHARED]):
            nodes = np.flatnonzero((seeds == label) & (of_nodes == Voice.SHARED))
            speaks[nodes[(2 * np.arange(SPEAKERS) + 1) * len(nodes) // (2 * SPEAKERS)]] = True
        return np.where(speaks, seeds, -1)

    def remembered(self, name: str, make: Callable[[], T]) -> T:
        if name not in self.memo:
            self.memo[name] = make()
        return cast(T, self.memo[name])

    @property
    def neighborhood(self) -> Neighborhood:
        """The search's full lists, which exist only while the job runs."""
        return self.dataset.neighborhood

    @property
    def dataset(self) -> Dataset:
        return self.remembered("dataset", self._searched)

    @property
    def items(self) -> Items:
        return self.remembered("items", lambda: as_items(self.dataset))

    @property
    def geometry(self) -> Geometry:
        return self.remembered("geometry", lambda: Geometry(self.items.dataset))

    def _searched(self) -> Dataset:
        shards = [storage.SHARD_LISTS.read(self.values, at) for at in range(len(self.facts.shards))]
        indices = np.concatenate([shard.indices for shard in shards])
        distances = np.concatenate([shard.distances for shard in shards])
        return self.dataset_of(self.neighborhood_of(Lists(indices, distances)))

    @cached_property
    def kept_dataset(self) -> Dataset:
        """With the short lists of neighbours that a finished job keeps."""
        return self.dataset_of(self.neighborhood_of(storage.NODE_VOTERS.read(self.values)))

    @cached_property
    def kept_items(self) -> Items:
        nodes, is_graph = self.kept_dataset, self.options.input == "edges"
        return Items(nodes, np.arange(len(nodes.weights))) if is_graph else as_items(nodes)

    def dataset_of(self, neighborhood: Neighborhood) -> Dataset:
        seeds, sources = (self.seeds, self.sources) if self.has_labels else (None, None)
        weights, is_sample = self.nodes.weights, bool(self.n_blocks) or self.drawn is not None
        return Dataset(neighborhood, weights, self.options, is_sample, seeds, sources, self.tuning)

    def neighborhood_of(self, lists: Lists) -> Neighborhood:
        k = self.options.baseline_neighbors
        assert k
        return Neighborhood(lists.indices, lists.distances, self.nodes.counts, k, self.node_points)

    def by_row(self, of_nodes: np.ndarray, of_blocks: Iterable[np.ndarray]) -> np.ndarray:
        """In input order, what is known of the nodes and of each block of outer points."""
        of_points = np.concatenate([of_nodes[: self.facts.n_sampled], *of_blocks])
        return of_points[storage.PLACES.read(self.values)]
