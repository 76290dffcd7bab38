"""What the proposals agree on.

Methods that assume different things seldom agree by accident. So a partition is trusted as far as
the other families come close to it, and two clusters differ as far as the proposals part them.
"""

import numpy as np
from scipy import sparse

from pcut.cluster.geometry import Geometry
from pcut.cluster.proposers import Proposal
from pcut.cluster.score import Baseline
from pcut.compiled import compiled
from pcut.graph.cuts import links
from pcut.graph.partitions import memberships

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
        baseline = Baseline(geometry.neighborhood)
        cuts = [baseline.measure(one, one.max() + 1)["cut"] for one in self.partitions]
        penalties = np.log(np.maximum(cuts, np.exp(LEAST_LOG_CUT))) * (2 / geometry.dimension) ** 2
        self.trust = agreement - tuning.cut_penalty * penalties
        self.modularity = np.array([_modularity(geometry.adjacency, at) for at in self.partitions])

        # For each entry of a profile: its proposal, and the rows of its cluster.
        self.owners = np.repeat(np.arange(len(members)), self.counts)
        columns = np.column_stack(self.partitions) + np.cumsum(self.counts) - self.counts
        rows = np.repeat(geometry.weights, len(members))
        starts = np.arange(0, len(rows) + 1, len(members))
        self._rows = sparse.csr_array((rows, columns.ravel(), starts))
        self._sizes = self._rows.sum(axis=0)
        self._by_family = [self.families[self.owners] == name for name in np.unique(self.families)]

    def best(self, fineness: float = 0) -> int:
        """The most trusted proposal. Modularity, weighted by `fineness`, favours finer ones."""
        return int((self.trust + fineness * self.modularity).argmax())

    def profiles(self, labels: np.ndarray) -> np.ndarray:
        rows = (memberships(labels).T @ self._rows).toarray()
        return np.asarray(rows / np.bincount(labels, self.geometry.weights)[:, None])

    def recurrence(self, profile: np.ndarray, n_rows: float) -> float:
        """A cluster's best Jaccard index within each family, averaged over the families."""
        jaccard = profile / (1 + self._sizes / n_rows - profile)
        return float(np.mean([jaccard[family].max() for family in self._by_family]))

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
    ones, others = (np.array([at[::stride] for at in some], np.int32) for some in (firsts, seconds))
    own, theirs = (
        np.array([(np.bincount(labels, shares) ** 2).sum() for labels in some])
        for some in (ones, others)
    )
    both = _together(ones, others, ones.max(axis=1) + 1, others.max(axis=1) + 1, shares)
    chance = np.outer(own, theirs)
    most = (own[:, None] + theirs) / 2 - chance
    return np.divide(both - chance, most, out=np.ones_like(most), where=most > 1e-12)


@compiled
def _together(
    ones: np.ndarray,
    others: np.ndarray,
    heights: np.ndarray,
    widths: np.ndarray,
    shares: np.ndarray,
) -> np.ndarray:
    """For every two partitions, the share of pairs of rows that both keep in one cluster."""
    both = np.zeros((len(ones), len(others)))
    for one in range(len(ones)):
        for other in range(len(others)):
            table, total = np.zeros((heights[one], widths[other])), 0.0
            for node in range(len(shares)):
                before = table[ones[one, node], others[other, node]]
                table[ones[one, node], others[other, node]] = before + shares[node]
                total += shares[node] * (2 * before + shares[node])
            both[one, other] = total
    return both


def _modularity(adjacency: sparse.csr_array, labels: np.ndarray) -> float:
    between = links(adjacency, labels, labels.max() + 1)
    between /= between.sum() or 1.0
    return float(between.trace() - (between.sum(axis=1) ** 2).sum())
