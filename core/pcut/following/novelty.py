"""The new points that form groups where the model has none.

It is a local form of the nearest-neighbour test for two samples. Where both tables have the same
group, old points are about as common around a new point as around the old points beside it, however
much the group has grown. In a group that is new, they are far scarcer.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pcut.following.tables import LINKS, Tables, edges
from pcut.tuning import FollowingTuning

NEAREST_OLD = np.array([0.4, 0.25, 0.15, 0.1, 0.1])  # Their weights in a point's expectation.
SMOOTHING_STEPS, LEAST_LINKS = 3, 3


def novel_points(tables: Tables, far: np.ndarray, tuning: FollowingTuning) -> np.ndarray:
    """`far` marks those that the model finds far from all its data."""
    scarcity = np.where(far, 2 * tuning.sure_scarcity, _scarcity(tables))
    scarcity[tables.new_to_old[1][:, 0] == 0] = 0  # The model has that very row.
    links = edges(tables.new_to_new[0])
    doubted = np.flatnonzero(scarcity > tuning.scarcity)
    if not len(doubted):
        return np.zeros(len(far), bool)
    patch = connected_components(links.multiply(links.T).tocsr()[doubted][:, doubted])[1]

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(patch, values[doubted])

    # Copies of one row are no evidence, unless that row is plainly unlike the model's.
    rows, sizes = np.where(far, tables.counts, 1), np.bincount(patch)
    is_group = (total(rows) >= tuning.least_rows) & (
        total(rows * (scarcity > tuning.core_scarcity)) >= tuning.least_rows / 2
    )
    # A part of a known group that has grown also has few old points, but those lie close by.
    is_apart = (total(_remoteness(tables)) > tuning.remoteness * sizes) | (
        total(scarcity) > tuning.sure_scarcity * sizes
    )
    novel = np.zeros(len(far), bool)
    novel[doubted] = (is_group & is_apart)[patch]
    for _ in range(2):  # A group's rim has more old points around it than its middle has.
        is_surrounded = novel[tables.new_to_new[0][:, :LINKS]].mean(axis=1) > 0.4
        novel |= is_surrounded & (scarcity > tuning.scarcity / 2)
    return novel


def unclaimed_points(
    tables: Tables, predicted: np.ndarray, own: np.ndarray, tuning: FollowingTuning
) -> np.ndarray:
    """Those of the table's `own` clusters to which hardly any old point is nearest.

    This holds where the tables do not mix at all. Principal components fit the noise of the rows
    that they were made from, so new rows lie closer to each other than to any of those.
    """
    count = int(own.max()) + 1
    claims = np.bincount(own[tables.old_to_new[0][:, 0]], minlength=count)
    old_sizes = np.bincount(tables.old_labels)
    # Each of the model's clusters would share out its old points as it does its new ones.
    expected = np.bincount(own, old_sizes[predicted] / np.bincount(predicted)[predicted], count)
    is_new = (claims + 1 < tuning.claimed_share * expected) & (
        np.bincount(own) >= tuning.least_rows
    )
    return np.asarray(is_new[own] & (tables.new_to_old[1][:, 0] > 0))


def _scarcity(tables: Tables) -> np.ndarray:
    """The log odds of an old neighbour, as expected less as found."""
    around, old_lists = tables.old_around_old, tables.old_to_old[0][:, :LINKS]
    local = (around + around[old_lists].sum(axis=1)) / (old_lists.shape[1] + 1)
    # If a whole cluster has grown, old points are scarce all through it.
    usual = np.minimum(local, tables.by_cluster(around)[tables.old_labels])
    nearest = tables.new_to_old[0][:, : len(NEAREST_OLD)]
    expected = np.average(usual[nearest], axis=1, weights=NEAREST_OLD[: nearest.shape[1]])
    found = 1 - tables.new_around_new / tables.n_pooled

    links = edges(tables.new_to_new[0], tables.new_around_new.clip(LEAST_LINKS, LINKS))
    links = links + links.T + sparse.eye_array(len(found))
    degrees = links.sum(axis=1)
    for _ in range(SMOOTHING_STEPS):
        expected, found = links @ expected / degrees, links @ found / degrees
    return _log_odds(expected) - _log_odds(found)


def _log_odds(shares: np.ndarray) -> np.ndarray:
    return np.asarray(np.log((shares + 0.01) / (1.01 - shares)))


def _remoteness(tables: Tables) -> np.ndarray:
    """The log of the local outlier ratio, in standard deviations of the old points' own."""
    count = len(NEAREST_OLD)
    spacing = tables.old_to_old[1][:, :count].mean(axis=1)

    def ratios(indices: np.ndarray, distances: np.ndarray) -> np.ndarray:
        own, theirs = distances[:, :count].mean(axis=1), spacing[indices[:, :count]].mean(axis=1)
        return np.asarray(np.log(own + 1e-300) - np.log(theirs + 1e-300))

    usual = ratios(*tables.old_to_old)
    return np.asarray((ratios(*tables.new_to_old) - np.median(usual)) / (usual.std() + 1e-12))
