"""The shift that lays one batch over another, however far apart they lie.

Harmony only draws together what nearly overlaps. A larger shift is believed if most of both batches
then meet: their groups, or failing that their rows. One group that meets another proves nothing,
since any group can be moved on to any other.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from pcut.linalg.kmeans import kmeans
from pcut.tuning import BatchTuning

MOST_CENTERS, ROWS_PER_CENTER, MOST_ROWS = 16, 12, 600
NEIGHBORS, STEPS = 8, 8


def thinned(points: np.ndarray) -> np.ndarray:
    return points[:: -(-len(points) // MOST_ROWS)].astype(float)


def group_means(points: np.ndarray, tuning: BatchTuning) -> np.ndarray:
    """Of the groups that plain gaps set apart: k-means clusters, joined wherever they touch."""
    count = min(MOST_CENTERS, len(points) // ROWS_PER_CENTER)
    if count < 2 or not np.ptp(points, axis=0).any():
        return points.mean(axis=0, keepdims=True)
    labels = kmeans(points - points.mean(axis=0), count, np.random.default_rng(0), starts=1)
    parts = [part for at in range(count) if len(part := points[labels == at]) > 2]
    centers = np.array([part.mean(axis=0) for part in parts])
    # Each part's variance along the line to each other part, times that line's squared length.
    along = np.array([(part @ (centers - part.mean(axis=0)).T).var(axis=0) for part in parts])
    touch = cdist(centers, centers) ** 4 <= tuning.gap**2 * (along + along.T) / 2
    n_groups, groups = connected_components(touch)
    sizes = np.array([len(part) for part in parts]) * (groups == np.arange(n_groups)[:, None])
    # A few stray rows are no group.
    sizes = sizes[sizes.sum(axis=1) >= min(2 * ROWS_PER_CENTER, sizes.sum(axis=1).max())]
    return np.asarray(sizes @ centers / sizes.sum(axis=1, keepdims=True))


def far_shift(own: np.ndarray, anchor: np.ndarray, tuning: BatchTuning) -> np.ndarray:
    """What to subtract from a batch's `thinned` rows for them to lie over the anchor's."""
    shift = _by_groups(group_means(own, tuning), group_means(anchor, tuning), tuning)
    return _by_rows(own, anchor, tuning) if shift is None else shift


def _by_groups(own: np.ndarray, anchor: np.ndarray, tuning: BatchTuning) -> np.ndarray | None:
    if min(len(own), len(anchor)) < 2:
        return None
    tolerance = tuning.tolerance * np.median(np.sort(cdist(anchor, anchor), axis=1)[:, 1])
    trials = (own[:, None] - anchor).reshape(-1, own.shape[1])
    best, most = None, max(tuning.least_met * max(len(own), len(anchor)), 1)
    for trial in trials[np.argsort(np.linalg.norm(trials, axis=1), kind="stable")]:
        ours, theirs = np.nonzero(cdist(own - trial, anchor) <= tolerance)
        if (n_met := min(len(set(ours)), len(set(theirs)))) > most:
            best, most = (own[ours] - anchor[theirs]).mean(axis=0), n_met
    # Harmony finds a small shift by itself, and can tell it from chance.
    return best if best is None or np.linalg.norm(best) > tolerance / 2 else np.zeros_like(best)


def _by_rows(own: np.ndarray, anchor: np.ndarray, tuning: BatchTuning) -> np.ndarray:
    """It starts from no shift, and from the difference of the means."""
    none, size = np.zeros(own.shape[1]), min(len(own), len(anchor))
    own, anchor = (one[np.linspace(0, len(one) - 1, size).astype(int)] for one in (own, anchor))
    if size <= 2 * NEIGHBORS or (before := _met(own, anchor, NEIGHBORS)) > tuning.least_met:
        return none
    near, far = (_settled(own, anchor, one) for one in (none, (own - anchor).mean(axis=0)))
    # The far one may lay one batch's main group on another's. Among many neighbours, a group that
    # is rare in a batch is met too, so the right shift then does as well.
    many = max(NEIGHBORS, size // 8)
    is_far = _met(own - far, anchor, many) > _met(own - near, anchor, many) + 0.05
    shift = far if is_far else near
    is_believed = _met(own - shift, anchor, NEIGHBORS) > max(tuning.least_met, before + 0.25)
    return shift if is_believed else none


def _settled(own: np.ndarray, anchor: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Step by the mean offset of mutual nearest neighbours."""
    for _ in range(STEPS):
        distances = _squared_distances(own - shift, anchor)
        nearest = distances.argmin(axis=1)
        mutual = distances.argmin(axis=0)[nearest] == np.arange(len(own))
        shift = (own[mutual] - anchor[nearest[mutual]]).mean(axis=0)
    return shift


def _met(own: np.ndarray, anchor: np.ndarray, count: int) -> float:
    """The lesser share of rows that have one of the other batch among their `count` nearest."""
    across = _squared_distances(own, anchor)
    tolerancees = [
        np.partition(_squared_distances(one, one), count)[:, count] for one in (own, anchor)
    ]
    return float(min(np.mean(across.min(axis=1 - at) <= tolerancees[at]) for at in (0, 1)))


def _squared_distances(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return np.asarray(
        (ours**2).sum(axis=1)[:, None] + (theirs**2).sum(axis=1) - 2 * ours @ theirs.T
    )
