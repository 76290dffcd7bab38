"""A job's named values, read as the things they stand for.

Rows become distinct *points*. The graphs' *nodes* are the points, or a sample of them; the other
points are *outer*, and follow their nearest nodes. Points are numbered nodes first.

| Name                      | Holds                                                       |
|---------------------------|-------------------------------------------------------------|
| problem                   | The resolved options and the sizes                          |
| scaling                   | Each column's centre and spread                             |
| places                    | Each row's point                                            |
| known                     | Each row's given class, or -1; only with labels             |
| nodes/points, counts, seeds | The nodes' coordinates, rows, and given classes           |
| outer/B/points            | A block of outer points                                     |
| outer/B/indices, distances, sparseness | Their nearest nodes, and their η               |
| nodes/indices, distances, sparseness   | The same for the nodes                         |
| partition/HASH            | A partition of the nodes                                    |
| nodes/unreached           | The nodes that no given label reaches                       |
| counts                    | The chosen K and its runners-up                             |
| result                    | The candidates and the choice                               |
| work/...                  | Intermediates, freed at the end                             |
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pcut.graphs.edges import Neighborhood
from pcut.options import Options
from pcut.space.neighbors import in_metric
from pcut.space.preparation import Preparation

Value = np.ndarray | dict[str, Any]
Values = Mapping[str, Value]

# The last stage is one task, and reports its progress in percent.
SELECT_UNITS = 100
# The least size of a cluster where δ is unset.
LEAST_ROWS = 8
LEAST_SHARE = 0.001


class Problem:
    def __init__(self, values: Values) -> None:
        self.values = values
        self.facts = self.record("problem")
        self.options = Options(**self.facts["options"])
        self.n_rows: int = self.facts["n_rows"]
        self.n_nodes: int = self.facts["n_nodes"]
        self.n_blocks = len(self.facts["blocks"])
        self.has_labels = self.options.method != "sc"

    def array(self, name: str) -> np.ndarray:
        value = self.values[name]
        assert isinstance(value, np.ndarray), name
        return value

    def record(self, name: str) -> dict[str, Any]:
        value = self.values[name]
        assert isinstance(value, dict), name
        return value

    def least_fraction(self, n_clusters: int) -> float:
        """δ. Left unset, it is just enough to keep a handful of outliers from being a cluster."""
        if self.options.min_cluster_fraction is not None:
            return self.options.min_cluster_fraction
        if self.has_labels:
            return 0.0
        return min(max(LEAST_ROWS / self.n_rows, LEAST_SHARE), 1 / (4 * n_clusters))

    @property
    def preparation(self) -> Preparation:
        return Preparation.of(self.values)

    def node_points(self) -> np.ndarray:
        return in_metric(self.array("nodes/points"), self.options.metric)

    @cached_property
    def neighborhood(self) -> Neighborhood:
        """The search's full lists, which exist only while the job runs."""
        shards = range(len(self.facts["shards"]))
        indices, distances = (
            np.concatenate([self.array(f"work/{shard}/{part}") for shard in shards])
            for part in ("indices", "distances")
        )
        return self.neighborhood_of(indices, distances)

    def neighborhood_of(self, indices: np.ndarray, distances: np.ndarray) -> Neighborhood:
        assert self.options.baseline_neighbors
        counts = self.array("nodes/counts")
        return Neighborhood(
            indices, distances, counts, self.options.baseline_neighbors, self.node_points
        )
