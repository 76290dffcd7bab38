"""Atoms: sets of nodes so small that each is nearly of one class. They are the tree's leaves."""

from functools import cached_property

import numpy as np
from scipy import sparse

from pcut.discover.ensemble import Ensemble
from pcut.graph.partitions import common_refinement, contracted, memberships, renumbered

# The best proposal for each of these ranges of counts divides the micro-clusters.
COUNT_RANGES = (2, 2), (3, 3), (4, 5), (6, 8), (9, 12), (13, 20), (21, 10**9)
LEAST_NODES, MOST_DIVIDED = 3, 70
# A stray lies so many times as far from its neighbours as they do from theirs.
STRAY, MANY = 1.7, 5
# The covariance within atoms is shrunk by this share of its mean variance.
SHRINKAGE = 0.1


def find_atoms(ensemble: Ensemble) -> np.ndarray:
    """The widest graph's micro-clusters, divided where other proposals cut off over a sliver."""
    geometry, counts = ensemble.geometry, ensemble.counts
    repeated = np.cumsum(geometry.is_repeated) * geometry.is_repeated
    whole = common_refinement([_with_strays_apart(ensemble), repeated])
    ranges = [(counts >= low) & (counts <= high) for low, high in COUNT_RANGES]
    marks = [*ranges, ensemble.families == "tied", counts == geometry.dataset.options.n_clusters]
    cutting = [*ensemble.micro[1:], *(one for some in marks for one in ensemble.best(some))]
    parts = common_refinement([whole, *cutting])
    sizes, firsts = np.bincount(parts), np.unique(parts, return_index=True)[1]
    homes, votes = whole[firsts], np.column_stack(cutting)[firsts]

    # Each micro-cluster has one seed. The part that most rows would be misplaced without is next.
    by_size = np.argsort(-sizes, kind="stable")
    seeds = by_size[np.unique(homes[by_size], return_index=True)[1]][homes]
    misses = (votes != votes[seeds]).sum(axis=1)
    wanted = 2 * (geometry.dataset.options.n_clusters or 0) - whole.max()
    for _ in range(max(MOST_DIVIDED, wanted, ensemble.micro[-1].max() - whole.max() // 2)):
        if not (gains := sizes * misses**2 * (sizes >= LEAST_NODES)).any():
            break
        kin = np.flatnonzero(homes == homes[seed := gains.argmax()])
        now = (votes[kin] != votes[seed]).sum(axis=1)
        seeds[kin[now < misses[kin]]], misses[kin] = seed, np.minimum(now, misses[kin])
    return renumbered(seeds[parts])


def _with_strays_apart(ensemble: Ensemble) -> np.ndarray:
    """In many dimensions a loose group's rows are nearest to a dense one's, and not to each other.
    So in each cluster of the best proposal, the nodes far sparser than their neighbours are one."""
    geometry, micro = ensemble.geometry, ensemble.micro[0]
    radii, listed = geometry.radii, geometry.neighborhood.indices[:, : geometry.k]
    is_stray = (radii > STRAY * np.median(radii[listed], axis=1)) & (geometry.dimension > MANY)
    homes = ensemble.partitions[ensemble.agreement.argmax()]
    is_stray &= np.bincount(homes, is_stray)[homes] >= 2 * LEAST_NODES
    return np.where(is_stray, micro.max() + 1 + homes, micro)


class Atoms:
    """What the judge's measures are made from."""

    def __init__(self, ensemble: Ensemble, labels: np.ndarray) -> None:
        self.ensemble, self.geometry, self.labels = ensemble, ensemble.geometry, labels
        self.n_nodes, self.rows = np.bincount(labels), np.bincount(labels, self.geometry.weights)
        self.links = contracted(self.geometry.adjacency, labels).toarray()
        self.volumes = self.links.sum(axis=1) + 1e-9
        self._shares = memberships(labels).T / self.n_nodes[:, None]
        self.centers = self.mean(self.geometry.components)

    def mean(self, of_nodes: np.ndarray) -> np.ndarray:
        return np.asarray(self._shares @ of_nodes)

    @cached_property
    def tables(self) -> list[np.ndarray]:
        """For each proposal, the rows of each atom in each of its clusters."""
        return self.ensemble.table(self.labels, self.ensemble.partitions)

    @cached_property
    def micro_tables(self) -> list[np.ndarray]:
        return self.ensemble.table(self.labels, self.ensemble.micro)

    @cached_property
    def whitened(self) -> np.ndarray:
        """The nodes in the metric in which the atoms are round, on average.

        One step of a discrete column is no distance, so each value counts as spread over it.
        """
        geometry = self.geometry
        offsets = geometry.components - self.centers[self.labels]
        covariance = (
            offsets.T @ offsets / len(offsets) + geometry.step_axes.T @ geometry.step_axes / 12
        )
        width = len(covariance)
        ridge = covariance.trace() / width * (SHRINKAGE + 2 * width / len(offsets)) + 1e-12
        self.whitening = np.linalg.cholesky(np.linalg.inv(covariance + ridge * np.eye(width)))
        return np.asarray(geometry.components @ self.whitening)

    @cached_property
    def sparseness(self) -> np.ndarray:
        """The logarithm of each node's distance to its k-th neighbour, against the usual one."""
        radii = self.geometry.neighborhood.radii(self.geometry.k).astype(float)
        return np.asarray(np.log(radii / (np.median(radii) + 1e-300) + 1e-3))

    @cached_property
    def edges(self) -> sparse.coo_array:
        return self.geometry.adjacency.tocoo()
