"""Groups that grow by joining, and how far any two of them stand apart."""

import math

import numpy as np
from scipy import sparse

from pcut.cluster.ground import Ground
from pcut.hierarchy.aggregate import AggregateGraph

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


class Forest(AggregateGraph):
    def __init__(self, ground: Ground, pieces: np.ndarray) -> None:
        super().__init__(ground.adjacency, pieces, ground.weights)
        self.ground = ground
        self.log_densities = None
        if ground.log_densities is not None:
            self.log_densities = AggregateGraph(ground.log_densities, pieces)
        weights = ground.weights.astype(ground.points.dtype)  # Or the points would be copied.
        sums = sparse.csr_array((weights, (pieces, np.arange(len(pieces))))) @ ground.points
        self.centers = list(sums / np.array(self.sizes)[:, None])

    def merge(self, first: int, second: int) -> int:
        group = super().merge(first, second)
        if self.log_densities:
            self.log_densities.merge(first, second)
        share = self.sizes[first] / self.sizes[group]
        self.centers.append(share * self.centers[first] + (1 - share) * self.centers[second])
        return group

    def nearest(self, group: int) -> int:
        others = (other for other in self.links if other != group)
        return min(others, key=lambda other: self.distance(group, other))

    def belong_together(self, first: int, second: int) -> bool:
        cut = self.links[first][second]
        lesser = min(first, second, key=lambda group: self.volumes[group])
        if cut < LEAST_TIE_SHARE * max(self.links[lesser].values()):
            return False
        # Most pairs are so close that no valley could part them, and it need not be measured.
        if self._closeness(first, second, cut) * DEEPEST_VALLEY >= 1:
            return True
        return self.apartness(first, second, cut) <= 0

    def are_strangers(self, first: int, second: int) -> bool:
        """Whether both are large, and yet share next to no ties, as shapes that interlock do."""
        cut = self.links[first].get(second, 0.0)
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

    def apartness(self, first: int, second: int, cut: float) -> float:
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
        if logs := self.log_densities:
            inside = sum(logs.volumes[at] / self.volumes[at] for at in (first, second)) / 2
            border = math.exp(min(logs.cut(first, second) / cut - inside, 9))
            sure = max(sure, border / THIN_BORDER * sure**THIN_VALLEY_POWER)
        if sure >= 1:
            return -math.log(min(sure, NO_VALLEY))
        return -math.log(closeness * max(valley.depth(errors), DEEPEST_VALLEY))

    def distance(self, first: int, second: int) -> float:
        gap = self.centers[first] - self.centers[second]
        return math.sqrt(gap @ gap)

    def _conductance(self, first: int, second: int, cut: float) -> float:
        return cut / min(self.volumes[first], self.volumes[second])

    def _closeness(self, first: int, second: int, cut: float) -> float:
        conductance, tuning = self._conductance(first, second, cut), self.ground.tuning
        distance = min(
            max(self.distance(first, second), tuning.distance_bounds[0]), tuning.distance_bounds[1]
        )
        ties = (conductance / tuning.usual_conductance + 1e-6) ** tuning.conductance_power
        return float(ties / (distance / tuning.usual_distance) ** 2)
