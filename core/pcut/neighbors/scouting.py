"""Find the rows of a large table that its sample explains badly, and give them a better chance.

A uniform sample misses a group of 50 rows in a million. But those rows lie far from the sample, so
they have the lowest density ranks, and a row joins the graphs with a chance of one over its rank.
"""

import numpy as np

from pcut.neighbors.ranks import dimensions
from pcut.neighbors.search import nearest

# A group with few rows among so many scouts looks sparse. One with more has plenty in the sample.
SCOUTS, SCOUT_NEIGHBORS = 2000, 8
# As a share of the sample, the sparsest rows that are sure to join it.
SURE_SHARE = 0.04


def remoteness(points: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Of shape (n_points, 2): the logarithm of how much sparser the scouts are around each point.

    The first is against all scouts, and the second against the nearest ones. That shows a group
    beside a tight cluster, where the first sees only a looser cluster.
    """
    scouts = sample[:: -(-len(sample) // SCOUTS)]
    among_scouts = nearest(scouts, scouts, SCOUT_NEIGHBORS + 1)[1][:, 1:]
    own = np.log(np.maximum(among_scouts[:, -1], 1e-150))
    indices, distances = nearest(points, scouts, SCOUT_NEIGHBORS)
    reach = np.log(np.maximum(distances[:, -1], 1e-150))
    excess = np.c_[reach - np.median(own), reach - own[indices].mean(axis=1)]
    return (min(dimensions(among_scouts), points.shape[1]) * excess).astype(np.float32)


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
