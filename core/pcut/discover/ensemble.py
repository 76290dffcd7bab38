"""The proposals as a whole, and how far each is borne out by the other families."""

import numpy as np

from pcut.compiled import compiled
from pcut.discover.proposers import Proposal
from pcut.graph.cuts import cuts_and_volumes
from pcut.nodes.geometry import Geometry

MOST_COMPARED = 2000


class Ensemble:
    """Methods that assume different things seldom agree by accident. So a proposal's *agreement*
    is its best adjusted Rand index within each other family, averaged over those families."""

    def __init__(self, geometry: Geometry, proposals: list[Proposal]) -> None:
        self.geometry = geometry
        self.micro = [one.labels for one in proposals if one.family == "micro"]
        members = [one for one in proposals if one.family != "micro" and one.labels.max()]
        members = members or [Proposal("none", np.zeros(len(geometry.weights), np.int64))]
        self.partitions = [one.labels for one in members]
        self.families = np.array([one.family for one in members])
        self.counts = np.array([int(labels.max()) + 1 for labels in self.partitions])

        rand = rand_indices(self.partitions, self.partitions, geometry.weights)
        best = [rand[:, self.families == name].max(axis=1) for name in np.unique(self.families)]
        self.agreement = (np.sum(best, axis=0) - 1) / max(len(best) - 1, 1)
        cuts, volumes = cuts_and_volumes(geometry.adjacency, self.partitions, self.counts.max())
        total = volumes[0].sum() or 1.0
        self.modularity = ((volumes - cuts) / total - (volumes / total) ** 2).sum(axis=1)
        self.conductance = (cuts / (volumes + 1e-100)).sum(axis=1) / self.counts

    def best(self, among: np.ndarray) -> list[np.ndarray]:
        """Of the marked proposals, the one with the most agreement. Or none."""
        return [self.partitions[np.where(among, self.agreement, -9).argmax()]][: int(among.any())]

    def table(self, labels: np.ndarray, partitions: list[np.ndarray]) -> list[np.ndarray]:
        """For each partition, the rows of each of these clusters in each of its own."""
        count, weights = int(labels.max()) + 1, self.geometry.weights
        return [
            np.bincount(own * np.int64(count) + labels, weights, (int(own.max()) + 1) * count)
            .reshape(-1, count)
            .T
            for own in partitions
        ]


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
