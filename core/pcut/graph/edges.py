"""What every graph family starts from, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pcut.neighbors.ranks import density_ranks, mean_distances


@dataclass(frozen=True)
class Neighborhood:
    """The job's one neighbour search. Its nodes are distinct points.

    `indices` and `distances` have shape (n_nodes, depth), nearest first, without the node itself.
    `counts` is the number of equal rows that each node stands for.
    """

    indices: np.ndarray
    distances: np.ndarray
    counts: np.ndarray
    baseline_neighbors: int
    load_points: Callable[[], np.ndarray]

    @property
    def n_nodes(self) -> int:
        return len(self.indices)

    @cached_property
    def sparseness(self) -> np.ndarray:
        return mean_distances(
            self.indices, self.distances, self.counts, self.counts - 1, self.baseline_neighbors
        )

    @cached_property
    def ranks(self) -> np.ndarray:
        return density_ranks(self.sparseness, self.sparseness, self.counts)

    @cached_property
    def spacings(self) -> np.ndarray:
        """Each node's own scale: the distance to its neighbour number k₀/2."""
        handful = max(1, self.baseline_neighbors // 2)
        radii = self.radii(handful)
        # Many equal rows are a dense place, however far the next distinct row is.
        return np.where(self.counts > handful, np.minimum(radii, np.median(radii)), radii)

    def radii(self, k: int) -> np.ndarray:
        """Each node's distance to its k-th neighbour, or to its last."""
        return self.distances[:, min(k, self.distances.shape[1]) - 1]


@dataclass(frozen=True)
class Edges:
    """Undirected edges in CSR form, each listed from both ends. Weights come later."""

    indptr: np.ndarray
    indices: np.ndarray
    lengths: np.ndarray
    mutual: np.ndarray  # Both ends asked for the edge.

    def at_starts(self, node_values: np.ndarray) -> np.ndarray:
        return np.repeat(node_values, np.diff(self.indptr))

    def adjacency(self, weights: np.ndarray) -> sparse.csr_array:
        n_nodes = len(self.indptr) - 1
        # scipy sorts a matrix's indices in place when it likes, and the edges are used again.
        parts = weights, self.indices.copy(), self.indptr.copy()
        return sparse.csr_array(parts, shape=(n_nodes, n_nodes))
