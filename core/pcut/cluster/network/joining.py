"""Join groups of nodes two at a time, always those whose joining costs the least evidence."""

import heapq
import math
from collections import defaultdict

import numpy as np
from scipy import sparse

from pcut.cluster.network.evidence import Fit
from pcut.graph.partitions import contracted, renumbered

MOST_OFFERS = 10  # A group is weighed against those most densely tied to it.


class Joining:
    """Groups are numbered as in a `Tree`: the pieces, and then one for each merge."""

    def __init__(
        self, graph: sparse.csr_array, pieces: np.ndarray, outer_rate: float | None = None
    ) -> None:
        fit, between = Fit(graph, pieces), contracted(graph, pieces)
        self.total, self.outer_rate, self.pieces = fit.total, outer_rate or fit.outer_rate, pieces
        # For each group: its nodes, volume, inner weight and sum of squared degrees.
        self.facts = np.c_[fit.sizes, fit.volumes, fit.inner, fit.squares].tolist()
        self.worths = [self._worth(*facts) for facts in self.facts]
        others, ties = between.indices.tolist(), between.data.tolist()
        self.links: dict[int, dict[int, float]] = {
            piece: {others[at]: ties[at] for at in range(*span) if others[at] != piece}
            for piece, span in enumerate(zip(between.indptr, between.indptr[1:], strict=False))
        }
        self.merges: list[tuple[int, int]] = []
        self.losses: list[float] = []

    def _worth(self, size: float, volume: float, inner: float, squares: float) -> float:
        """A group's own part of the evidence, while the rate between groups stays as it is."""
        chance = max(self.outer_rate * (volume**2 - squares) / self.total, 1e-300)
        explained = inner * math.log(inner / chance) - inner + chance if inner > chance else 0.0
        return explained / 2 + math.lgamma(size + 1) - math.log1p(inner / 2) / 2

    def _joined(self, first: int, second: int) -> list[float]:
        facts = [a + b for a, b in zip(self.facts[first], self.facts[second], strict=True)]
        facts[2] += 2 * self.links[first].get(second, 0.0)
        return facts

    def _offer(self, first: int, second: int) -> tuple[float, int, int]:
        joined = self._worth(*self._joined(first, second))
        return self.worths[first] + self.worths[second] - joined, first, second

    def join_while(
        self, most_loss: float = math.inf, homes: np.ndarray | None = None, n_left: int = 1
    ) -> None:
        """With `homes`, one for each group so far, only groups of one home are joined.

        With no bound on the loss, a home's two smallest groups are on offer even if no edge ties
        them. So stray pairs of nodes are gathered before two communities are made one.
        """
        links, facts = self.links, self.facts
        home = [0] * len(facts) if homes is None else homes.tolist()
        by_size: dict[int, list[tuple[float, int]]] = defaultdict(list)

        def offers_of(group: int) -> list[tuple[float, int, int]]:
            ties = links[group]
            others = [other for other in ties if home[other] == home[group]]
            others = heapq.nlargest(MOST_OFFERS, others, lambda at: ties[at] / facts[at][1])
            return [self._offer(other, group) for other in others]

        def smallest_of(place: int) -> list[tuple[float, int, int]]:
            waiting, found = by_size[place], list[tuple[float, int]]()
            while waiting and len(found) < 2 and most_loss == math.inf:
                if (entry := heapq.heappop(waiting))[1] in links:
                    found.append(entry)
            for entry in found:
                heapq.heappush(waiting, entry)
            return [self._offer(found[0][1], found[1][1])] if len(found) == 2 else []

        for group in links:
            heapq.heappush(by_size[home[group]], (facts[group][0], group))
        offers = [offer for group in links for offer in offers_of(group)]
        offers = sorted(offers + [offer for place in by_size for offer in smallest_of(place)])
        while offers and offers[0][0] < most_loss and len(links) > n_left:
            _, first, second = heapq.heappop(offers)
            if first in links and second in links:
                home.append(home[first])
                group = self.join(first, second)
                heapq.heappush(by_size[home[group]], (facts[group][0], group))
                for offer in offers_of(group) + smallest_of(home[group]):
                    heapq.heappush(offers, offer)

    def dissolve(self, least: float) -> None:
        """Join each group of fewer nodes to the one most tied to it, or else to the smallest."""
        links = self.links
        waiting = sorted((self.facts[group][0], group) for group in links)
        while waiting[0][0] < least and len(links) > 1:
            if (group := heapq.heappop(waiting)[1]) in links:
                while waiting[0][1] not in links:
                    heapq.heappop(waiting)
                other = max(links[group], key=links[group].__getitem__, default=waiting[0][1])
                joined = self.join(group, other)
                heapq.heappush(waiting, (self.facts[joined][0], joined))

    def join(self, first: int, second: int) -> int:
        group, links = len(self.facts), self.links
        self.losses.append(self._offer(first, second)[0])
        self.merges.append((first, second))
        self.facts.append(self._joined(first, second))
        self.worths.append(self._worth(*self.facts[-1]))
        joined: dict[int, float] = {}
        for part in (first, second):
            for other, tie in links.pop(part).items():
                if other not in (first, second):
                    joined[other] = links[other][group] = joined.get(other, 0.0) + tie
                    del links[other][part]
        links[group] = joined
        return group

    def labels(self) -> np.ndarray:
        """Each node's group as it is now."""
        owners, n_pieces = np.arange(len(self.facts)), len(self.facts) - len(self.merges)
        for at in reversed(range(len(self.merges))):
            owners[list(self.merges[at])] = owners[n_pieces + at]
        return renumbered(owners[self.pieces])
