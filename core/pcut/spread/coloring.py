"""Spread many classes at the cost of a few, by graph colouring.

Spreading solves for one column of scores a class, so its time is nodes × classes. But a class
scores next to nothing far from its labels. Classes that lie far apart can therefore share a column,
their *colour*, and a node that a colour wins belongs to the nearest class of that colour.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pcut.graph.partitions import contracted
from pcut.linalg.linear import normalized

# Up to this many classes, each has a colour of its own, and nothing is approximated.
MOST_EXACT_CLASSES = 100
COLORS = 64
# Longer than any path within one colour, so a path leaves its colour only if it must.
DETOUR = 1e6


class Coloring:
    """`seeds` holds each node's given class, or -1."""

    def __init__(self, adjacency: sparse.csr_array, seeds: np.ndarray, n_classes: int) -> None:
        self.is_exact = n_classes <= MOST_EXACT_CLASSES
        self.n_colors, self.of_class = n_classes, np.arange(n_classes)
        if not self.is_exact:
            # The shortest path is then the likeliest walk. A length of 0 would be no edge.
            self._lengths = normalized(adjacency)[0]
            self._lengths.data = 1e-9 - np.log(self._lengths.data.clip(1e-300, 1))
            # Nodes that no label reaches make one more territory, which touches no other.
            territories = _nearest_label(self._lengths, seeds) % (n_classes + 1)
            borders = contracted(adjacency, territories)
            borders.resize(n_classes, n_classes)
            self.n_colors, self.of_class = COLORS, _greedy_colors(borders)

    def colors(self, labels: np.ndarray) -> np.ndarray:
        """Each node's colour from its class. Here and below, -1 stays -1."""
        return np.where(labels >= 0, self.of_class[labels], -1)

    def sources(self, labels: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """(n_nodes, n_colors): in each labelled node's colour, 1 over its class's total degree."""
        nodes, sources = np.flatnonzero(labels >= 0), np.zeros((len(labels), self.n_colors))
        classes = labels[nodes]
        sources[nodes, self.of_class[classes]] = 1 / np.bincount(classes, degrees[nodes])[classes]
        return sources

    def classes(self, colors: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """Each node's class: that of the nearest seed, by way of nodes of its own colour."""
        if self.is_exact:
            return colors
        lengths = self._lengths.copy()
        starts = np.repeat(
            np.where(seeds >= 0, self.colors(seeds), colors), np.diff(lengths.indptr)
        )
        lengths.data += DETOUR * (starts != colors[lengths.indices])
        return np.where(colors >= 0, _nearest_label(lengths, seeds), -1)


def _nearest_label(lengths: sparse.csr_array, seeds: np.ndarray) -> np.ndarray:
    starts = np.flatnonzero(seeds >= 0)
    nearest = csgraph.dijkstra(lengths, True, starts, True, min_only=True)[2]
    return np.where(nearest >= 0, seeds[nearest.clip(0)], -1)


def _greedy_colors(borders: sparse.csr_array) -> np.ndarray:
    """Each class takes the colour that is rarest among its neighbours, and then among theirs."""
    near = normalized(borders)[0]
    colors = np.zeros(near.shape[0], np.int64)
    # For each class, the weight of each colour among its neighbours.
    around, used = np.zeros((len(colors), COLORS)), np.zeros(COLORS)
    for one in np.argsort(-np.diff(near.indptr), kind="stable"):
        edges = slice(near.indptr[one], near.indptr[one + 1])
        others, weights = near.indices[edges], near.data[edges]
        colors[one] = color = (around[one] + weights @ around[others] + 1e-9 * used).argmin()
        around[others, color] += weights
        used[color] += 1
    return colors
