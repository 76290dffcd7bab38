"""What the proposals agree on.

Methods that assume different things seldom agree by accident. So a partition is trusted as far as
the other families come close to it, and two clusters differ as far as the proposals part them.
"""

import numpy as np
from scipy import sparse

from pcut.cluster.geometry import Geometry
from pcut.cluster.proposers import Proposal
from pcut.compiled import compiled
from pcut.graph.cuts import cuts_and_volumes

MOST_COMPARED = 2000
# A cut's logarithm counts down to this. Lower ones differ by luck.
LEAST_LOG_CUT = -8


class Ensemble:
    """A cluster's *profile* is the share of its rows in each cluster of each proposal."""

    def __init__(self, geometry: Geometry, proposals: list[Proposal]) -> None:
        """The micro-clusters and density groups are no members: they have a part of their own."""
        members = [one for one in proposals if one.family not in ("micro", "density")]
        self.geometry, tuning = geometry, geometry.tuning
        whole = Proposal("none", np.zeros(len(geometry.weights), np.int64))
        members = [one for one in members if one.labels.max()] or [whole]
        self.partitions = [one.labels for one in members]
        self.families = np.array([one.family for one in members])
        self.counts = np.array([labels.max() + 1 for labels in self.partitions])

        # A proposal's agreement with its own family is 1, and does not count.
        n_families = len(set(self.families))
        agreement = self.agreement_with(self.partitions) * n_families - 1
        agreement /= max(n_families - 1, 1)
        # In few dimensions a graph shows the density well, and a costly cut is surely wrong.
        measures = geometry.dataset.baseline.measure_all(self.partitions, self.counts.tolist())
        cuts = [one["cut"] for one in measures]
        penalties = np.log(np.maximum(cuts, np.exp(LEAST_LOG_CUT))) * (2 / geometry.dimension) ** 2
        self.trust = agreement - tuning.cut_penalty * penalties
        self.modularity = _modularities(geometry.adjacency, self.partitions, self.counts.max())

        # For each entry of a profile: its proposal, and the rows of its cluster.
        self.owners = np.repeat(np.arange(len(members)), self.counts)
        entries = np.column_stack(self.partitions) + np.cumsum(self.counts) - self.counts
        self._entries = entries.astype(np.uint32)
        self._sizes = self._rows(whole.labels)[0]
        kinds = np.unique(self.families, return_inverse=True)[1][self.owners]
        self._by_family = np.argsort(kinds)
        self._family_starts = np.searchsorted(kinds[self._by_family], range(n_families))

    def best(self, fineness: float = 0) -> int:
        """The most trusted proposal. Modularity, weighted by `fineness`, favours finer ones."""
        return int((self.trust + fineness * self.modularity).argmax())

    def profiles(self, labels: np.ndarray) -> np.ndarray:
        return np.asarray(self._rows(labels) / np.bincount(labels, self.geometry.weights)[:, None])

    def _rows(self, labels: np.ndarray) -> np.ndarray:
        table = np.zeros((labels.max() + 1, len(self.owners)))
        _tabulate(labels.astype(np.uint32), self._entries, self.geometry.weights, table)
        return table

    def recurrence(self, profile: np.ndarray, n_rows: float) -> float:
        """A cluster's best Jaccard index within each family, averaged over the families."""
        jaccard = profile / (1 + self._sizes / n_rows - profile)
        best = np.maximum.reduceat(jaccard[self._by_family], self._family_starts)
        return float(best.sum() / len(best))

    def agreement_with(self, partitions: list[np.ndarray]) -> np.ndarray:
        """For each, its best adjusted Rand index within each family, averaged over families."""
        rand = rand_indices(partitions, self.partitions, self.geometry.weights)
        best = [rand[:, self.families == name].max(axis=1) for name in np.unique(self.families)]
        return np.asarray(np.mean(best, axis=0))


def rand_indices(
    firsts: list[np.ndarray], seconds: list[np.ndarray], weights: np.ndarray
) -> np.ndarray:
    """The adjusted Rand index of each first with each second, on an even sample of the nodes."""
    stride = -(-len(weights) // MOST_COMPARED)
    shares = weights[::stride] / weights[::stride].sum()
    ones, others = (
        np.array([at[::stride] for at in some], np.uint32) for some in (firsts, seconds)
    )
    own, theirs = (
        np.array([(np.bincount(labels, shares) ** 2).sum() for labels in some])
        for some in (ones, others)
    )
    widths = others.max(axis=1) + 1
    starts = widths.cumsum(dtype=np.uint32) - widths
    entries, both = np.ascontiguousarray(others.T + starts), np.empty((len(ones), len(others)))
    for at, labels in enumerate(ones):
        table = np.zeros((labels.max() + 1, widths.sum()))
        _tabulate(labels, entries, shares, table)
        # The share of pairs of rows that both partitions keep in one cluster.
        both[at] = np.add.reduceat(np.einsum("ij,ij->j", table, table), starts)
    chance = np.outer(own, theirs)
    most = (own[:, None] + theirs) / 2 - chance
    return np.divide(both - chance, most, out=np.ones_like(most), where=most > 1e-12)


@compiled
def _tabulate(
    labels: np.ndarray, entries: np.ndarray, weights: np.ndarray, table: np.ndarray
) -> None:
    """Add each node's weight to its label's row of the table, at each of its entries."""
    for node in range(len(labels)):
        row, weight = table[labels[node]], weights[node]
        for at in range(entries.shape[1]):
            row[entries[node, at]] += weight


def _modularities(
    adjacency: sparse.csr_array, partitions: list[np.ndarray], n_clusters: int
) -> np.ndarray:
    cuts, volumes = np.array(cuts_and_volumes(adjacency, partitions, n_clusters))
    total = volumes[0].sum() or 1.0
    return np.asarray(((volumes - cuts) / total - (volumes / total) ** 2).sum(axis=1))
