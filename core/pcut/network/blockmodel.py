"""How much a division into communities explains of a graph, less what it takes to state it.

The model is the degree-corrected planted partition (Karrer and Newman 2011), judged by its
description length (Zhang and Peixoto 2020). Two nodes are linked in proportion to their degrees, at
one rate between communities and at a rate of its own within each. So a small, tight community is
not measured by the density of a large, loose one, which is how modularity loses it.
"""

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from pcut.graph.partitions import memberships, renumbered
from pcut.network.walks import edge_starts

MOST_ROUNDS, SETTLED_SHARE = 12, 0.002
LEAST_DISPERSION = 1e-3


def as_counts(adjacency: sparse.csr_array) -> sparse.csr_array:
    """The weights in units of their own scatter, so that they are as telling as counts of edges.

    Those far above the mean count by their logarithm, or each heavy edge would be a community.
    """
    weights = adjacency.data / adjacency.data.max()
    weights = np.log1p(weights / weights.mean())
    n_linked = np.count_nonzero(np.diff(adjacency.indptr))
    mean_square = weights @ weights / weights.sum()
    dispersion = mean_square - weights.sum() / (n_linked * (n_linked - 1))
    counts = weights / max(dispersion, LEAST_DISPERSION * mean_square)
    return sparse.csr_array((counts, adjacency.indices, adjacency.indptr), adjacency.shape)


class Fit:
    """The model's rates for one division. All edges are counted from both ends."""

    def __init__(self, graph: sparse.csr_array, labels: np.ndarray) -> None:
        starts, self.total = labels[edge_starts(graph)], float(graph.data.sum())
        self.sizes = np.bincount(labels)
        self.volumes = np.bincount(starts, graph.data, len(self.sizes))
        is_inner = starts == labels[graph.indices]
        self.inner = np.bincount(starts, graph.data * is_inner, len(self.sizes))
        # A node has no edge to itself, which matters in a small community.
        self.squares = np.bincount(labels, graph.sum(axis=1) ** 2)
        self.expected = (self.volumes**2 - self.squares) / self.total
        self.outer = max(self.total - self.inner.sum(), 0.0)
        self.outer_expected = max(self.total - (self.volumes**2).sum() / self.total, 0.0)
        self.outer_rate = (self.outer + 1) / (self.outer_expected + 1)

    def evidence(self) -> float:
        """In nats, against one community of all nodes."""
        within = xlogy(self.inner, self.inner / np.maximum(self.expected, 1e-300)).sum()
        between = xlogy(self.outer, self.outer / max(self.outer_expected, 1e-300))
        alike = xlogy(self.total, self.total / (self.expected.sum() + self.outer_expected))
        n_nodes, n_groups = self.sizes.sum(), len(self.sizes)
        naming = gammaln(n_nodes + 1) - gammaln(self.sizes + 1).sum() - gammaln(n_groups + 1)
        sizing = gammaln(n_nodes) - gammaln(n_groups) - gammaln(n_nodes - n_groups + 1)
        counts = np.append(self.inner, self.outer)
        rates = (np.log1p(counts / 2).sum() - np.log1p(self.total / 2)) / 2
        return float((within + between - alike) / 2 - naming - sizing - rates)


def refined(
    graph: sparse.csr_array,
    labels: np.ndarray,
    random: np.random.Generator,
    fixed: np.ndarray | None = None,
) -> np.ndarray:
    """Nodes move to the likeliest of their neighbours' communities. `fixed` ones keep theirs.

    Half of them move at a time, or two neighbours would swap for ever. No community is emptied.
    """
    degrees, n_nodes = graph.sum(axis=1), len(labels)
    for _ in range(MOST_ROUNDS):
        fit, members = Fit(graph, labels), memberships(labels)
        links = sparse.csr_array(graph @ members + 1e-300 * members)
        nodes, groups = edge_starts(links), links.indices
        rates = np.maximum((fit.inner + 1) / (fit.expected + 1), fit.outer_rate)[groups]
        others = fit.volumes[groups] - degrees[nodes] * (groups == labels[nodes])
        scores = links.data * np.log(rates / fit.outer_rate) + np.log(fit.sizes[groups])
        scores -= (rates - fit.outer_rate) * degrees[nodes] * others / fit.total
        tops = np.flatnonzero(scores == np.maximum.reduceat(scores, links.indptr[:-1])[nodes])
        best = groups[tops[np.searchsorted(tops, links.indptr[:-1])]]
        wanting = (best != labels) & (True if fixed is None else ~fixed)
        if wanting.sum() <= SETTLED_SHARE * n_nodes:
            break
        moved = np.where(wanting & (random.random(n_nodes) < 0.5), best, labels)
        emptied = np.bincount(moved, minlength=len(fit.sizes)) == 0
        labels = np.where(emptied[labels], labels, moved)
    return renumbered(labels)
