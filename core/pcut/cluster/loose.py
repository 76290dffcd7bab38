"""A loose group keeps the rows that its ties would hand to a dense one beside it.

In many columns, the nearest neighbours of a loose group's row are often not its fellows, but the
dense group's rows. There it would be a stray, while among its fellows it lies as they all do.
"""

import numpy as np

from pcut.cluster.ground import LEAST_NODES, Ground

# Strays and loose groups have this many times the usual spacing of the dense group.
LOOSER = 1.8
# A stray returns if it lies within so many of the group's radii, and clearly nearer to its centre.
REACH, NEARER = 1.4, 0.95
# The dense group takes the neighbours' places by sheer numbers: it has this many times the nodes.
LARGER = 50


def with_strays_returned(ground: Ground, groups: np.ndarray) -> np.ndarray:
    """The groups, with each stray in the nearest loose one that it fits."""
    points, spacings, sizes = ground.points, ground.spacings, np.bincount(groups)
    members = np.split(np.argsort(groups, kind="stable"), sizes.cumsum()[:-1])
    usual = np.array([np.median(spacings[nodes]) for nodes in members])
    strays = np.flatnonzero(spacings > LOOSER * usual[groups])
    centers = np.array([points[nodes].mean(axis=0) for nodes in members])
    labels = groups.copy()
    limits = NEARER * np.linalg.norm(points[strays] - centers[groups[strays]], axis=1)
    for group, spacing in enumerate(usual):
        is_outnumbered = sizes[groups[strays]] > LARGER * sizes[group]
        tried = np.flatnonzero(is_outnumbered & (spacing > LOOSER * usual[groups[strays]]))
        if len(tried) and sizes[group] > LEAST_NODES:
            radius = np.median(np.linalg.norm(points[members[group]] - centers[group], axis=1))
            distances = np.linalg.norm(points[strays[tried]] - centers[group], axis=1)
            fit = distances < np.minimum(limits[tried], REACH * radius)
            labels[strays[tried[fit]]], limits[tried[fit]] = group, distances[fit]
    return labels
