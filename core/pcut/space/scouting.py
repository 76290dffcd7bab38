"""Find the rows of a large table that its sample explains badly, and give them a better chance.

A uniform sample misses a group of 50 rows in a million. But those rows lie far from the sample, so
they have the lowest density ranks, and a row joins the graphs with a chance of one over its rank.
"""

import numpy as np

from pcut.space.neighbors import nearest

# A group with few rows among so many scouts looks sparse. One with more has plenty in the sample.
SCOUTS, SCOUT_NEIGHBORS = 2000, 8
# As a share of the sample, the sparsest rows that are sure to join it.
SURE_SHARE = 0.04


def remoteness(points: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Of shape (n_points, 2): the distance to the scouts, plain and against the scouts' own.

    The second shows a group beside a tight cluster, where the first sees only a looser cluster.
    """
    scouts = sample[:: -(-len(sample) // SCOUTS)]
    own = nearest(scouts, scouts, SCOUT_NEIGHBORS + 1)[1][:, -1]
    indices, distances = nearest(points, scouts, SCOUT_NEIGHBORS)
    usual = np.maximum(own[indices].mean(axis=1), 1e-30 * own.max())
    return np.c_[distances[:, -1] / own.max(), distances[:, -1] / usual].astype(np.float32)


def chances(remote: np.ndarray, n_sampled: int, sampled_share: float) -> np.ndarray:
    """Each point's chance to be a node, which is never below that of being in the sample.

    It rises smoothly towards sparse places, so the sampling itself makes no gap.
    """
    sure = SURE_SHARE * n_sampled
    n_raised = min(len(remote), int(sure / sampled_share))
    raised = np.full(len(remote), sampled_share, np.float32)
    for measure in remote.T:
        furthest = np.argpartition(-measure, n_raised - 1)[:n_raised]
        furthest = furthest[np.lexsort((furthest, -measure[furthest]))]
        by_rank = np.minimum(1, sure / np.arange(1, n_raised + 1))
        raised[furthest] = np.maximum(raised[furthest], by_rank)
    return raised
