"""Find the rows of a large table that its sample explains badly, and give them a better chance.

A uniform sample misses a group of 50 rows in a million. But those rows lie far from the sample, so
they have the lowest density ranks, and a row joins the graphs with a chance of one over its rank.
So do rows that lie near the sample, but far nearer to each other than its density there allows.
"""

import numpy as np

from pcut.compiled import vectorized
from pcut.neighbors.ranks import dimensions
from pcut.neighbors.search import nearest

# Landmarks are rows of the sample. A group with few rows among so many of them looks sparse.
LANDMARKS, LANDMARK_NEIGHBORS = 2000, 8
# As a share of the sample, the sparsest rows that are sure to join it.
SURE_SHARE = 0.04
# Crowding is measured at a point's neighbour of this number, among so many points on either side of
# it, sorted by their nearest landmarks. Chance makes no place this many times as dense as usual.
CROWD, WINDOW, CHANCE_CROWDING = 4, 24, 300


def remoteness(points: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Of shape (n_points, 3): three logarithms of how badly the landmarks explain each point.

    The first is how much sparser they are around it than around a landmark. The second compares
    with the nearest ones, which shows a group beside a tight cluster. The third is its crowding.
    """
    landmarks = sample[:: -(-len(sample) // LANDMARKS)]
    among_landmarks = nearest(landmarks, landmarks, LANDMARK_NEIGHBORS + 1)[1][:, 1:]
    own = np.log(np.maximum(among_landmarks[:, -1], 1e-150))
    indices, distances = nearest(points, landmarks, LANDMARK_NEIGHBORS)
    radii = np.log(np.maximum(distances[:, -1], 1e-150))
    order, squares = np.lexsort(indices[:, 2::-1].T), np.empty(len(points))
    squares[order] = crowd_radii(points[order], WINDOW)
    crowding = radii - np.log(np.clip(squares, 1e-300, 1e300)) / 2
    crowding -= np.median(crowding)
    excess = np.c_[radii - np.median(own), radii - own[indices].mean(axis=1), crowding]
    excess *= min(dimensions(among_landmarks), points.shape[1])
    excess[:, -1] -= np.log(CHANCE_CROWDING)
    return excess.astype(np.float32)


@vectorized
def crowd_radii(points: np.ndarray, window: int) -> np.ndarray:
    """Each point's squared distance to its neighbour number CROWD within its window."""
    least = np.full((len(points), CROWD), np.inf)
    for first in range(len(points)):
        for second in range(first + 1, min(first + window + 1, len(points))):
            square = 0.0
            for axis in range(points.shape[1]):
                square += (points[first, axis] - points[second, axis]) ** 2
            for point in (first, second):
                place = CROWD - 1
                if square < least[point, place]:
                    while place and square < least[point, place - 1]:
                        least[point, place] = least[point, place - 1]
                        place -= 1
                    least[point, place] = square
    return least[:, -1]


def chances(remote: np.ndarray, n_sampled: int, sampled_share: float) -> np.ndarray:
    """Each point's chance to be a node, which is never below that of being in the sample.

    It rises no faster than the density falls, so that the nodes form no clumps of their own.
    """
    sure = SURE_SHARE * n_sampled
    n_raised = min(len(remote), int(sure / sampled_share))
    raised = np.full(len(remote), sampled_share, np.float32)
    for measure in remote.T:
        furthest = np.argpartition(-measure, n_raised - 1)[:n_raised]
        furthest = furthest[np.lexsort((furthest, -measure[furthest]))]
        by_rank = np.minimum(1, sure / np.arange(1, n_raised + 1))
        by_density = sampled_share * np.exp(np.minimum(measure[furthest], 50))
        raised[furthest] = np.maximum(raised[furthest], np.minimum(by_rank, by_density))
    return raised
