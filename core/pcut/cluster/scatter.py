"""Tell scattered outliers from a group: they are far sparser, and have no place of their own."""

import numpy as np

from pcut.cluster.forest import Forest

SPARSER, MOST_SHARE = 6, 0.25
# Chance makes clumps of up to so many outliers, with others within so many of their own spacings.
MOST_CLUMPED, CHANCE_GAP = 20, 2


def is_scattered(forest: Forest, group: int) -> bool:
    return bool(forest.links[group]) and (_surrounds(forest, group) or _is_clump(forest, group))


def _surrounds(forest: Forest, group: int) -> bool:
    """Whether it is strewn around a far denser and larger group."""
    ground, members, ties = forest.ground, forest.members[group], forest.links[group]
    neighbor = max(ties, key=lambda other: ties[other])
    own, usual = (np.median(ground.spacings[forest.members[at]]) for at in (group, neighbor))
    if own <= SPARSER * usual or forest.sizes[group] >= MOST_SHARE * forest.sizes[neighbor]:
        return False
    radius = np.median(np.linalg.norm(ground.points[members] - forest.centers[group], axis=1))
    return bool(max(own, radius) > forest.distance(group, neighbor))


def _is_clump(forest: Forest, group: int) -> bool:
    """Whether it is a few outliers, hardly nearer to each other than to other rows."""
    ground, members = forest.ground, forest.members[group]
    spacings, lists = ground.spacings, ground.neighborhood
    if len(members) > MOST_CLUMPED or np.median(spacings[members]) < SPARSER * np.median(spacings):
        return False
    distances = lists.distances[members]
    gaps = np.where(np.isin(lists.indices[members], members), np.inf, distances).min(axis=1)
    return bool(np.median(gaps) < CHANCE_GAP * np.median(distances[:, :2][:, -1]))
