"""Agglomeration on a graph: clusters are merged two at a time, in an order that a linkage sets."""

import heapq
from collections.abc import Callable

import numpy as np
from scipy import sparse

from pcut.graph.partitions import contracted, members_of

# From two clusters and the weight of the edges between them. The greatest is merged first.
Linkage = Callable[[int, int, float], float]
# A refused pair is offered again once the weight between them has grown by this factor.
RETRY_GROWTH = 1.3


class AggregateGraph:
    """A graph with one node for each cluster.

    Clusters are numbered as in SciPy's linkage: those of `labels`, and then one for each merge.
    The lists hold every cluster that there has been, and `links` only those that are left.
    """

    def __init__(
        self, adjacency: sparse.csr_array, labels: np.ndarray, weights: np.ndarray | None = None
    ) -> None:
        """`weights` are the rows that each node stands for."""
        graph = contracted(adjacency, labels)
        others, cuts = graph.indices.tolist(), graph.data.tolist()
        self.links: dict[int, dict[int, float]] = {
            cluster: {others[at]: cuts[at] for at in range(*span) if others[at] != cluster}
            for cluster, span in enumerate(zip(graph.indptr, graph.indptr[1:], strict=False))
        }
        self.members = members_of(labels)
        self.sizes: list[float] = np.bincount(labels, weights).tolist()
        self.volumes: list[float] = (graph.sum(axis=1) + 1e-100).tolist()
        self.boundaries = [sum(links.values(), 0.0) for links in self.links.values()]
        self.merges: list[tuple[int, int]] = []
        self._merged_cuts: dict[tuple[int, int], float] = {}
        self._n_nodes = len(labels)

    def labels(self) -> np.ndarray:
        """Each node's cluster, numbered from 0 in the order of `links`."""
        labels = np.empty(self._n_nodes, np.int64)
        for label, cluster in enumerate(self.links):
            labels[self.members[cluster]] = label
        return labels

    def cut(self, first: int, second: int) -> float:
        """The weight between two clusters that are left, or that were merged with each other."""
        if (first, second) in self._merged_cuts:
            return self._merged_cuts[first, second]
        return self.links[first].get(second, 0.0)

    def paris(self, first: int, second: int, cut: float) -> float:
        """cut / (volume × volume), the linkage of Bonald et al. 2018. Clusters grow at one pace."""
        return cut / self.volumes[second] / self.volumes[first]

    def link(self, first: int, second: int) -> None:
        """Put two clusters on offer to each other, though no edge may join them."""
        self.links[second][first] = self.links[first].setdefault(second, 0.0)

    def merge(self, first: int, second: int) -> int:
        """Returns the new cluster."""
        cluster, links = len(self.sizes), self.links
        self.merges.append((first, second))
        self._merged_cuts[first, second] = links[first].pop(second, 0.0)
        links[second].pop(first, None)
        joined = links.pop(first)
        for other, cut in links.pop(second).items():
            joined[other] = joined[other] + cut if other in joined else cut
        for other, cut in joined.items():
            theirs = links[other]
            theirs.pop(first, None)
            theirs.pop(second, None)
            theirs[cluster] = cut
        links[cluster] = joined
        self.boundaries.append(sum(joined.values(), 0.0))
        self.volumes.append(self.volumes[first] + self.volumes[second])
        self.members.append(np.concatenate([self.members[first], self.members[second]]))
        self.sizes.append(self.sizes[first] + self.sizes[second])
        return cluster

    def agglomerate(
        self,
        accept: Callable[[int, int], bool] = lambda first, second: True,
        linkage: Linkage | None = None,
        n_left: int = 1,
    ) -> None:
        """Offer linked clusters in the order of the linkage, by default Paris, and merge those
        that are accepted, until no offer is left or only `n_left` clusters are."""
        links, linkage = self.links, linkage or self.paris
        refused: dict[int, dict[int, float]] = {cluster: {} for cluster in links}
        # Most offers lapse when either cluster joins a third, so only each one's best is queued.
        waiting: dict[int, list[tuple[float, int, int]]] = {}
        queue: list[tuple[float, int, int]] = []

        def queue_next(cluster: int) -> None:
            offers = waiting[cluster]
            while offers and offers[-1][1] not in links:
                offers.pop()
            if offers:
                heapq.heappush(queue, offers.pop())

        def offer(cluster: int) -> None:
            tried = refused[cluster]
            offers = [
                (-linkage(other, cluster, cut), other, cluster)
                for other, cut in links[cluster].items()
                if other < cluster and (other not in tried or cut >= RETRY_GROWTH * tried[other])
            ]
            waiting[cluster] = sorted(offers, reverse=True)
            queue_next(cluster)

        for cluster in links:
            offer(cluster)
        while queue and len(links) > n_left:
            _, first, second = heapq.heappop(queue)
            if second not in links:
                continue
            if first not in links:
                queue_next(second)
            elif accept(first, second):
                cluster = self.merge(first, second)
                before, others_before = refused.pop(first), refused.pop(second)
                refused[cluster] = {}
                for other in (before | others_before).keys() & links[cluster].keys():
                    tried = max(before.get(other, 0.0), others_before.get(other, 0.0))
                    refused[cluster][other] = refused[other][cluster] = tried
                offer(cluster)
            else:
                refused[first][second] = refused[second][first] = links[first][second]
                queue_next(second)

    def dissolve(self, must_go: Callable[[int], bool], nearest: Callable[[int], int]) -> None:
        """Merge each such cluster, the smallest first, into the one most linked to it.

        `nearest` names a partner for one that has no link.
        """
        going = sorted((self.sizes[cluster], cluster) for cluster in filter(must_go, self.links))
        while going and len(self.links) > 1:
            if (cluster := heapq.heappop(going)[1]) in self.links:
                links = self.links[cluster]
                partner = max(links, key=links.__getitem__) if links else nearest(cluster)
                if must_go(merged := self.merge(cluster, partner)):
                    heapq.heappush(going, (self.sizes[merged], merged))
