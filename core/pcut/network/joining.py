"""Agglomerate a graph's communities, by what each merge does to the block model's evidence."""

import math
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pcut.graph.partitions import members_of, renumbered
from pcut.hierarchy.aggregate import AggregateGraph
from pcut.hierarchy.dendrogram import Merge
from pcut.network.blockmodel import Fit
from pcut.nodes.dataset import LEAST_ROWS

# Each merge rescores all of a cluster's links, so a hub with many would take quadratic time.
MOST_LINKS = 200
# By gain, one large cluster takes in the others one at a time, which is quadratic too. So only the
# last merges go by gain, and those before by the Paris linkage, under which all grow at one pace.
MOST_MERGES_BY_GAIN = 400


class Communities(AggregateGraph):
    """With `homes`, one for each cluster, only clusters of the same home stay linked."""

    def __init__(
        self,
        graph: sparse.csr_array,
        labels: np.ndarray,
        outer_rate: float | None = None,
        homes: np.ndarray | None = None,
    ) -> None:
        super().__init__(graph, labels)
        fit = Fit(graph, labels)
        self._chance = (outer_rate or fit.outer_rate) / fit.total
        # For each cluster: its nodes, volume, inner weight and sum of squared degrees.
        self._sums = np.c_[fit.sizes, fit.volumes, fit.inner, fit.squares].tolist()
        self._worths = [self._worth(*sums) for sums in self._sums]
        home = [0] * len(self.sizes) if homes is None else homes.tolist()
        for cluster, links in self.links.items():
            kept = [other for other in links if home[other] == home[cluster]]
            kept.sort(key=lambda other: -links[other] / self.volumes[other])
            for other in links.keys() - kept[:MOST_LINKS]:
                del links[other], self.links[other][cluster]

    def _worth(self, size: float, volume: float, inner: float, squares: float) -> float:
        """A community's own part of the evidence, while the rate between them stays as it is."""
        chance = max(self._chance * (volume**2 - squares), 1e-300)
        explained = inner * math.log(inner / chance) - inner + chance if inner > chance else 0.0
        return explained / 2 + math.lgamma(size + 1) - math.log1p(inner / 2) / 2

    def _joined(self, first: int, second: int, cut: float) -> tuple[float, float, float, float]:
        a, b = self._sums[first], self._sums[second]
        return a[0] + b[0], a[1] + b[1], a[2] + b[2] + 2 * cut, a[3] + b[3]

    def gain(self, first: int, second: int, cut: float) -> float:
        """The linkage: how much the evidence would rise if the two were one community."""
        joined = self._worth(*self._joined(first, second, cut))
        return joined - self._worths[first] - self._worths[second]

    def n_parts(self) -> int:
        """How many clusters are left once all linked ones have merged. Ask before any merge."""
        others = np.fromiter(chain.from_iterable(self.links.values()), np.int32)
        ends = np.cumsum([0, *map(len, self.links.values())], dtype=np.int32)
        linked = sparse.csr_array((np.ones(len(others)), others, ends), (len(self.links),) * 2)
        return int(csgraph.connected_components(linked, directed=False)[0])

    def merge(self, first: int, second: int) -> int:
        self._sums.append(self._joined(first, second, self.cut(first, second)))
        self._worths.append(self._worth(*self._sums[-1]))
        return super().merge(first, second)


def merged_while_better(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Linked communities are offered in the order of the Paris linkage."""
    found = Communities(graph, labels)
    found.agglomerate(lambda a, b: found.gain(a, b, found.cut(a, b)) > 0)
    return found.labels()


def at_least(graph: sparse.csr_array, labels: np.ndarray, least: float) -> np.ndarray:
    """Each community of fewer nodes joins the one most linked to it. Unlinked ones gather."""
    if np.bincount(labels).min() >= least:
        return labels
    found = Communities(graph, labels)
    is_stray = [size < least and not found.links[at] for at, size in enumerate(found.sizes)]
    found = Communities(
        graph, renumbered(np.where(np.array(is_stray)[labels], len(labels), labels))
    )
    found.dissolve(
        lambda cluster: found.sizes[cluster] < least,
        lambda cluster: max(found.links.keys() - {cluster}, key=found.sizes.__getitem__),
    )
    return found.labels()


def dendrogram(
    graph: sparse.csr_array, leaves: np.ndarray, homes: np.ndarray, outer_rate: float
) -> list[Merge]:
    """The merges that make one cluster of each home's leaves, by rising loss of evidence.

    A part that no edge leaves joins the largest leaf of its home. For a stray pair of nodes that
    loses little, so strays are gone before two real communities are made one.
    """
    found = Communities(graph, leaves, outer_rate, homes)
    found.agglomerate(n_left=found.n_parts() + MOST_MERGES_BY_GAIN)
    found.agglomerate(linkage=found.gain)
    leaf_of, heights, merges = list(range(len(homes))), [-math.inf] * len(homes), []
    for first, second in found.merges:
        cut = found.cut(first, second)
        heights.append(max(-found.gain(first, second, cut), heights[first], heights[second]))
        leaf_of.append(leaf_of[first])
        merges.append(Merge(heights[-1], leaf_of[first], leaf_of[second], cut))

    parts, leaf_sizes = np.array(list(found.links)), np.array(found.sizes[: len(homes)])
    part_of_leaf = np.empty(len(homes), int)
    part_of_leaf[leaves] = parts[found.labels()]
    for members in members_of(homes):
        largest = int(members[leaf_sizes[members].argmax()])
        strays: list[Merge] = []
        for part in sorted(set(part_of_leaf[members].tolist()) - {part_of_leaf[largest]}):
            height = max(-found.gain(part, largest, 0.0), heights[part])
            merge = Merge(height, leaf_of[part], largest, 0.0)
            (strays if found.sizes[part] < LEAST_ROWS else merges).append(merge)
        merges += _gathered(sorted(strays))
    return sorted(merges, key=lambda merge: merge.height)


def _gathered(strays: list[Merge]) -> list[Merge]:
    """Parts too small to be clusters first join each other, two by two, and so go as one."""
    merges = []
    while len(strays) > 1:
        pairs = list(zip(strays[::2], strays[1::2], strict=False))
        merges += [later._replace(second=earlier.first) for earlier, later in pairs]
        strays = [later for _, later in pairs] + strays[2 * len(pairs) :]
    return merges + strays
