"""What every method starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcut.graph.edges import Neighborhood
from pcut.nodes.baseline import Baseline
from pcut.options import Options
from pcut.tuning import TUNING, Tuning

# The least size of a cluster where δ is unset.
LEAST_ROWS = 8
LEAST_SHARE = 0.001


@dataclass(frozen=True)
class Dataset:
    """The nodes, which are distinct points, with their neighbours and the job's settings."""

    neighborhood: Neighborhood
    weights: np.ndarray  # (n_nodes,): the rows of the whole table that each node stands for.
    options: Options  # With the preset's values filled in.
    is_sample: bool = False  # Whether other points will follow their nearest nodes.
    seeds: np.ndarray | None = None  # (n_nodes,): each node's given class, or -1.
    sources: np.ndarray | None = None  # The same, for only the nodes whose class spreads.
    tuning: Tuning = TUNING

    @cached_property
    def baseline(self) -> Baseline:
        return Baseline(self.neighborhood)


def least_fraction(options: Options, n_rows: float, n_clusters: int) -> float:
    """δ. Left unset, it is just enough to keep a handful of outliers from being a cluster."""
    if options.min_cluster_fraction is not None:
        return options.min_cluster_fraction
    return usual_fraction(n_rows, n_clusters) if options.method == "sc" else 0.0


def usual_fraction(n_rows: float, n_clusters: int) -> float:
    return min(max(LEAST_ROWS / n_rows, LEAST_SHARE), 1 / (4 * n_clusters))
