"""The judge: lay the best proposals over each other, and keep each border that earns its place."""

import math

import numpy as np

from pcut.cluster.borders import Border, Clusters
from pcut.cluster.ensemble import Ensemble
from pcut.graph.partitions import common_refinement, memberships, renumbered
from pcut.tuning import BorderTerms

# What is left of a cluster under smaller ones is a sliver, unless it is this share of some cluster.
LEAST_REMNANT = 0.35
# Two clusters are like halves if the smaller has this share of the larger's rows. With fewer nodes
# than the second number, a valley's upper bound is strict enough by itself.
HALVES, LEAST_HALF = 0.6, 100
# A group under this share of the rows is plain if it has so low a conductance, and a valley so many
# standard errors deep.
RARE_SHARE, RARE_CONDUCTANCE, RARE_ERRORS = 0.02, 0.015, 4


class Judge(Clusters):
    """Clusters, with what the ensemble and the density groups say of each."""

    def __init__(self, ensemble: Ensemble, density: np.ndarray, labels: np.ndarray) -> None:
        geometry, tuning, main = ensemble.geometry, ensemble.geometry.tuning, ensemble.best()
        super().__init__(geometry, labels)
        self.n_rows = geometry.weights.sum()
        self.ensemble, self.profiles = ensemble, list(ensemble.profiles(labels))
        shares = memberships(labels).T @ (memberships(density) * geometry.weights[:, None])
        self.in_density = list(shares.toarray() / np.array(self.sizes)[:, None])
        # Three ways to weigh the proposals: alike, by their trust, and the most trusted alone.
        trusted = np.exp(tuning.trust_sharpness * (ensemble.trust - ensemble.trust.max()))
        weights = np.array([np.ones(len(trusted)), trusted, np.arange(len(trusted)) == main])
        self._weights = weights[:, ensemble.owners]

    def merge(self, first: int, second: int) -> int:
        self.profiles.append(self.mean_of(self.profiles, first, second))
        self.in_density.append(self.mean_of(self.in_density, first, second))
        return super().merge(first, second)

    def stands(self, border: Border) -> bool:
        if (kind := self.kind(border)) != "certain":
            # The valley is the dearest term, and many borders would fall even with the best one.
            weights = BorderTerms(*getattr(self.geometry.tuning, kind))
            if np.dot(weights, self.terms(border, math.inf if weights.valley > 0 else 0)) <= 0:
                return False
        return self.margin(border) > 0

    def margin(self, border: Border) -> float:
        """Above 0, the border stands. It is the log odds that it parts two classes, but no more
        than the logarithm of how far its valley is below what it needs."""
        if (kind := self.kind(border)) == "certain":
            return math.inf
        odds = float(np.dot(getattr(self.geometry.tuning, kind), self.terms(border)))
        return min(odds, self.valley_margin(border))

    def kind(self, border: Border) -> str:
        """Which of the tuning's weights apply, if any do."""
        if not self.is_density_border(border):
            return "to_add_to_shapes" if self.geometry.is_thin else "to_add_a_border"
        # The graphs see a shape, or a rare group in a deep valley, better than any model does.
        is_certain = self.geometry.is_thin or self.is_plainly_rare(border)
        return "certain" if is_certain else "to_keep_a_border"

    def valley_margin(self, border: Border) -> float:
        if self.is_density_border(border):
            return math.inf  # The graphs have found its valley.
        # An even spread is readily halved, where chance leaves a slight dip near its middle.
        is_halving = self.sizes[border.small] > HALVES * self.sizes[border.large]
        is_halving &= len(self.members[border.small]) >= LEAST_HALF
        is_against_best = is_halving and self.together(border)[2] > 0.5
        limit = self.geometry.tuning.valley_to_halve if is_against_best else 1
        return math.log(limit / self.depth(border))

    def is_plainly_rare(self, border: Border) -> bool:
        if self.sizes[border.small] >= RARE_SHARE * self.n_rows or border.valley is None:
            return False
        is_deep = (
            border.conductance < RARE_CONDUCTANCE and border.valley.errors_deep() > RARE_ERRORS
        )
        return is_deep or border.valley.is_a_gap()

    def depth(self, border: Border) -> float:
        """A tube is straight, so it would leave a curve and find a valley in the void."""
        return border.depth(self.geometry.tuning.least_errors, in_tube=not self.geometry.is_thin)

    def is_density_border(self, border: Border) -> bool:
        one, other = self.in_density[border.small], self.in_density[border.large]
        return bool(one @ other < math.sqrt((one @ one) * (other @ other)) / 2)

    def together(self, border: Border) -> np.ndarray:
        """The cosine between the two clusters' profiles, for each way to weigh the proposals."""
        one, other = self.profiles[border.small], self.profiles[border.large]
        pairs = self._weights @ np.column_stack([one * other, one**2, other**2])
        return np.asarray(pairs[:, 0] / np.sqrt(pairs[:, 1] * pairs[:, 2]))

    def terms(self, border: Border, depth: float | None = None) -> BorderTerms:
        """With a `depth`, as if that were its valley's."""
        depth = self.depth(border) if depth is None else depth
        geometry, small, large = self.geometry, border.small, border.large
        one, other, together = self.profiles[small], self.profiles[large], self.together(border)
        # The proposals overlook a cluster of very few rows, so their joining it says nothing.
        share = self.sizes[small] / self.n_rows
        seen = 1 / (1 + (geometry.tuning.half_seen_share / share) ** 1.5)
        return BorderTerms(
            constant=1,
            valley=math.log(min(max(depth, 0.2), 3)),
            conductance=math.log(border.conductance + 0.002),
            distance=math.log(min(max(border.distance, 0.1), 1.5)),
            dimension=math.log(geometry.dimension),
            nodes=math.log(len(self.members[small])),
            together_in_all=seen * together[0],
            together_in_trusted=seen * together[1],
            together_in_best=seen * together[2],
            overlooked=1 - seen,
            small_recurs=seen * self.ensemble.recurrence(one, self.sizes[small]),
            large_recurs=seen * self.ensemble.recurrence(other, self.sizes[large]),
            edge_density=math.log(border.edge_density() + 0.1) if geometry.is_thin else 0,
        )


def overlay(ensemble: Ensemble, density: np.ndarray) -> np.ndarray:
    """The density groups, the most trusted proposal and a finer one, as one partition.

    Each node goes to the smallest cluster that holds it, and slivers to their neighbours.
    """
    geometry = ensemble.geometry
    chosen = ensemble.best(), ensemble.best(geometry.tuning.fineness)
    layers = [density, *(ensemble.partitions[at] for at in chosen)]
    sizes = [np.bincount(labels, geometry.weights) for labels in layers]
    starts = np.cumsum([0, *map(len, sizes)])
    top = np.argmin([rows[labels] for rows, labels in zip(sizes, layers, strict=True)], axis=0)
    labels = renumbered(starts[top] + np.choose(top, layers))
    if geometry.is_thin:  # A model's round cluster must not reach across the gap between shapes.
        labels = common_refinement([density, labels])
    clusters, weighted = Clusters(geometry, labels), memberships(labels).T * geometry.weights
    largest_shares = [
        (weighted @ memberships(layer) / rows).max(axis=1).toarray()
        for rows, layer in zip(sizes, layers, strict=True)
    ]
    slivers = set(np.flatnonzero(np.max(largest_shares, axis=0) < LEAST_REMNANT).tolist())
    clusters.dissolve(slivers.__contains__, clusters.nearest)
    return clusters.labels()
