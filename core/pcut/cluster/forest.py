"""Groups that grow by joining, and how far any two of them stand apart."""

import heapq
import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from pcut.cluster.ground import Ground
from pcut.cluster.pieces import contracted

# Two groups stand apart if
#     valley × (conductance / USUAL_CONDUCTANCE) ^ CONDUCTANCE_POWER < (distance / USUAL_DISTANCE)²,
# where the distance is between their centres, in the table's radii. These are the tuned numbers.
USUAL_CONDUCTANCE, CONDUCTANCE_POWER = 0.04, 0.85
USUAL_DISTANCE, DISTANCES = 0.72, (0.15, 1.5)
DEEPEST_VALLEY, NO_VALLEY = 0.05, 1000.0
# More nodes give chance more tries. So the valley is taken a standard error higher for each factor
# of this in their number...
NODES_PER_ERROR, LEAST_ERRORS = 17, 1.3
# ...and there must be a valley at all, even at so many errors more.
SURE_ERRORS = 0.6
# Two halves of a ring show a valley on any line. So on a curve or sheet the border must also be
# this much less dense than the groups, or somewhat more if that valley is deep.
THIN_BORDER, THIN_VALLEY_POWER = 0.6, 0.2
LARGE_NODES = 30
NEXT_TO_NONE = 1e-3
# A group joins no neighbour to which it has less than this share of its strongest ties.
LEAST_TIE_SHARE = 0.5
# Two groups that were kept apart are tried again when their ties have grown by this factor.
RETRY_GROWTH = 1.3


class Forest:
    """Groups are numbered as in a `Tree`: the pieces, and then one for each merge."""

    def __init__(self, ground: Ground, pieces: np.ndarray) -> None:
        self.ground = ground
        graph = ground.adjacency
        if ground.log_densities is not None:
            graph = graph + 1j * ground.log_densities  # One sum then carries both.
        graph = contracted(graph, pieces)
        self.volumes: list[complex] = (graph.sum(axis=1) + 1e-100).tolist()
        others, ties = graph.indices.tolist(), graph.data.tolist()
        # Only for groups that are not yet part of another.
        self.links: dict[int, dict[int, complex]] = {
            piece: {others[at]: ties[at] for at in range(*span) if others[at] != piece}
            for piece, span in enumerate(zip(graph.indptr, graph.indptr[1:], strict=False))
        }
        self.members = np.split(
            np.argsort(pieces, kind="stable"), np.bincount(pieces).cumsum()[:-1]
        )
        self.rows: list[float] = np.bincount(pieces, ground.weights).tolist()
        weights = ground.weights.astype(ground.points.dtype)  # Or the points would be copied.
        sums = sparse.csr_array((weights, (pieces, np.arange(len(pieces))))) @ ground.points
        self.centers = list(sums / np.array(self.rows)[:, None])
        self.leaks = [sum(ties.values(), 0j) for ties in self.links.values()]  # To all others.
        self.merges: list[tuple[int, int]] = []
        self.cuts: list[complex] = []  # For each merge, the ties between its two groups.

    def labels(self) -> np.ndarray:
        labels = np.empty(len(self.ground.weights), np.int64)
        for label, group in enumerate(self.links):
            labels[self.members[group]] = label
        return labels

    def join(self, first: int, second: int) -> int:
        group, links = len(self.rows), self.links
        self.merges.append((first, second))
        self.cuts.append(links[first].pop(second, 0.0))
        links[second].pop(first, None)
        joined = links.pop(first)
        for other, tie in links.pop(second).items():
            joined[other] = joined[other] + tie if other in joined else tie
        for other, tie in joined.items():
            theirs = links[other]
            theirs.pop(first, None)
            theirs.pop(second, None)
            theirs[group] = tie
        links[group] = joined
        self.leaks.append(sum(joined.values(), 0j))
        self.volumes.append(self.volumes[first] + self.volumes[second])
        self.members.append(np.concatenate([self.members[first], self.members[second]]))
        self.rows.append(self.rows[first] + self.rows[second])
        share = self.rows[first] / self.rows[group]
        self.centers.append(share * self.centers[first] + (1 - share) * self.centers[second])
        return group

    def join_while(self, belong: Callable[[int, int], bool]) -> None:
        """Offer touching groups in the order of cut / (volume × volume), the greatest first.

        Groups then grow at one pace, and most borders are judged with many nodes on both sides.
        """
        links, volumes = self.links, self.volumes
        refused: dict[int, dict[int, float]] = {group: {} for group in links}
        # Most offers lapse when either group joins a third, so only each group's best is queued.
        waiting: dict[int, list[tuple[float, int, int]]] = {}
        queue: list[tuple[float, int, int]] = []

        def queue_next(group: int) -> None:
            offers = waiting[group]
            while offers and offers[-1][1] not in links:
                offers.pop()
            if offers:
                heapq.heappush(queue, offers.pop())

        def offer(group: int) -> None:
            volume, tried = volumes[group].real, refused[group]
            offers = [
                (-tie.real / volume / volumes[other].real, other, group)
                for other, tie in links[group].items()
                if other < group and (other not in tried or tie.real >= RETRY_GROWTH * tried[other])
            ]
            waiting[group] = sorted(offers, reverse=True)
            queue_next(group)

        for group in links:
            offer(group)
        while queue:
            _, first, second = heapq.heappop(queue)
            if second not in links:
                continue
            if first not in links:
                queue_next(second)
            elif belong(first, second):
                group = self.join(first, second)
                before, others_before = refused.pop(first), refused.pop(second)
                refused[group] = {}
                for other in (before | others_before).keys() & links[group].keys():
                    tried = max(before.get(other, 0.0), others_before.get(other, 0.0))
                    refused[group][other] = refused[other][group] = tried
                offer(group)
            else:
                refused[first][second] = refused[second][first] = links[first][second].real
                queue_next(second)

    def belong_together(self, first: int, second: int) -> bool:
        cut = self.links[first][second]
        lesser = min(first, second, key=lambda group: self.volumes[group].real)
        if cut.real < LEAST_TIE_SHARE * max(tie.real for tie in self.links[lesser].values()):
            return False
        # Most pairs are so close that no valley could part them, and it need not be measured.
        if self._closeness(first, second, cut) * DEEPEST_VALLEY >= 1:
            return True
        return self.apartness(first, second, cut) <= 0

    def are_strangers(self, first: int, second: int) -> bool:
        """Whether both are large, and yet share next to no ties, as shapes that interlock do."""
        cut = self.links[first].get(second, 0.0).real
        is_large = min(len(self.members[first]), len(self.members[second])) >= LARGE_NODES
        return is_large and self._conductance(first, second, cut) < NEXT_TO_NONE

    def are_certainly_apart(self, first: int, second: int) -> bool:
        # Two parts of one cloud seem to have a valley between them if a third part lies there.
        small, large = sorted((self.members[first], self.members[second]), key=len)
        axes = self.ground.axes
        ends = axes[small].mean(axis=0), axes[large].mean(axis=0)
        between = np.flatnonzero(np.einsum("ij,ij->i", axes - ends[0], axes - ends[1]) < 0)
        valley = self.ground.valley(small, np.union1d(large, np.setdiff1d(between, small)))
        return valley is not None and valley.is_certain()

    def apartness(self, first: int, second: int, cut: complex) -> float:
        """The logarithm of the margin by which two groups stand apart. Below 0 they do not."""
        closeness = self._closeness(first, second, cut)
        if not cut:
            return -math.log(closeness * DEEPEST_VALLEY)
        errors = max(LEAST_ERRORS, math.log(len(self.ground.weights), NODES_PER_ERROR) - 1)
        valley = self.ground.valley(self.members[first], self.members[second])
        if valley is None:
            return -math.log(NO_VALLEY)
        if valley.is_a_gap():
            return -math.log(closeness * DEEPEST_VALLEY)
        sure = valley.depth(errors + SURE_ERRORS)
        if self.ground.log_densities is not None:
            inside = sum(_mean_log_density(self.volumes[group]) for group in (first, second)) / 2
            border = math.exp(min(_mean_log_density(cut) - inside, 9))
            sure = max(sure, border / THIN_BORDER * sure**THIN_VALLEY_POWER)
        if sure >= 1:
            return -math.log(min(sure, NO_VALLEY))
        return -math.log(closeness * max(valley.depth(errors), DEEPEST_VALLEY))

    def distance(self, first: int, second: int) -> float:
        gap = self.centers[first] - self.centers[second]
        return math.sqrt(gap @ gap)

    def _conductance(self, first: int, second: int, cut: complex) -> float:
        return cut.real / min(self.volumes[first].real, self.volumes[second].real)

    def _closeness(self, first: int, second: int, cut: complex) -> float:
        conductance = self._conductance(first, second, cut)
        distance = min(max(self.distance(first, second), DISTANCES[0]), DISTANCES[1])
        ties = (conductance / USUAL_CONDUCTANCE + 1e-6) ** CONDUCTANCE_POWER
        return float(ties / (distance / USUAL_DISTANCE) ** 2)


def _mean_log_density(ties: complex) -> float:
    return ties.imag / ties.real
