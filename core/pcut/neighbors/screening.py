"""Look through rows that are too many to keep, for those that a first sample explains badly.

This is `remoteness.py` for a stream: the same three measures, but from k-means centres, which is
quicker, and with ranks that are estimated from the rows that have been kept so far.
"""

from dataclasses import dataclass

import numpy as np

from pcut.neighbors.centers import N_CENTERS, fit_centers, nearest_centers
from pcut.neighbors.ranks import dimensions
from pcut.neighbors.remoteness import CHANCE_CROWDING, LANDMARK_NEIGHBORS, LANDMARKS, crowd_radii
from pcut.neighbors.search import nearest

# At the power 1, a cluster's thinning edge is made as dense as a plateau, and its chance clumps are
# then taken for rare groups. At this power the edge still thins out.
LAST_POWER = 0.7
LEAST_SHARE = 0.2  # Of the mean, the points that a centre needs.
WINDOW = 8  # Crowding compares a point with so many on either side.


@dataclass(frozen=True)
class Screen:
    centers: np.ndarray
    radii: np.ndarray  # The logarithm of the usual distance of each centre's points.
    radius: float  # The same for all points.
    n_dimensions: float  # The data's own.

    @classmethod
    def fit(cls, sample: np.ndarray) -> "Screen":
        """A small group gets no centre, or its rim would be favoured and its middle not."""
        centers = fit_centers(sample, N_CENTERS)
        sizes = np.bincount(_homes(sample, centers)[0], minlength=len(centers))
        centers = centers[sizes >= LEAST_SHARE * sizes.mean()]
        homes, radii = _homes(sample, centers)
        own = [np.median(radii[homes == at]) for at in range(len(centers))]
        some = np.unique(sample[:: -(-len(sample) // LANDMARKS)], axis=0)
        lists = nearest(some, some, LANDMARK_NEIGHBORS + 1)[1][:, 1:]
        n_dimensions = min(dimensions(lists) if len(some) > 2 else 1, sample.shape[1])
        return cls(centers, np.array(own, np.float32), float(np.median(radii)), n_dimensions)

    def remoteness(self, points: np.ndarray) -> np.ndarray:
        """Of shape (3, n_points): the logarithm of how much sparser the sample is at each point
        than in general, and than around its centre, and of how crowded the points are there."""
        homes, radii = _homes(points, self.centers)
        # Sorted by their centres and then along a line, the points of a tight group come together.
        along = points @ np.random.default_rng(0).standard_normal(points.shape[1:], np.float32)
        order, squares = np.argsort(4.0 * homes + np.arctan(along)), np.empty(len(points))
        squares[order] = crowd_radii(points.take(order, axis=0), WINDOW)
        crowding = self.radii[homes] - np.log(np.clip(squares, 1e-30, 1e30, dtype=np.float32)) / 2
        crowding -= np.median(crowding[:: len(points) // 1000 + 1])
        excess = np.stack([radii - self.radius, radii - self.radii[homes], crowding])
        excess *= self.n_dimensions
        excess[-1] -= np.log(CHANCE_CROWDING)
        return excess


def _homes(points: np.ndarray, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    homes, squares, _ = nearest_centers(points, centers, np.zeros(len(centers)))
    return homes, np.log(np.clip(squares, 1e-30, 1e30)) / 2


def first_chances(remoteness: np.ndarray, share: float) -> np.ndarray:
    """A chance rises no faster than the density falls, so that the kept rows form no clumps."""
    return np.minimum(1, share * np.exp(np.clip(remoteness.max(axis=0), 0, 50), dtype=float))


def lowered_chances(
    remoteness: np.ndarray, chances: np.ndarray, share: float, n_sure: float, power: float = 1
) -> np.ndarray:
    """For rows that were kept with these `chances`. By each measure, the `n_sure` most remote rows
    of the table may all stay, and any other with a chance of `n_sure` over its rank. With a `power`
    below 1, a chance is that power of as many times `share`.

    A row that was kept with the chance c stands for 1 / c rows, which gives the ranks.
    """
    lowered = np.full(len(chances), share)
    for measure in remoteness:
        order = np.argsort(-measure, kind="stable")
        by_rank = share * (n_sure / share / np.cumsum(1 / chances[order])) ** power
        by_density = first_chances(measure[None, order], share)
        lowered[order] = np.maximum(lowered[order], np.minimum(by_rank, by_density))
    return np.minimum(chances, lowered)
