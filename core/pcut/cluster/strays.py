"""Rows in sparse places: outliers, which are no group, and the rows of a loose group."""

from itertools import combinations

import numpy as np

from pcut.cluster.borders import Border, Clusters
from pcut.cluster.crossing import LEAST_NODES
from pcut.cluster.geometry import Geometry
from pcut.cluster.significance import is_significant
from pcut.graph.partitions import members_of

# Strays and loose groups have this many times the usual spacing of the dense group.
LOOSER = 1.8
# A stray returns if it lies within so many of the group's radii, and clearly nearer to its centre.
REACH, NEARER = 1.4, 0.95
# The dense group takes the neighbours' places by sheer numbers: it has this many times the nodes.
LARGER = 50
# Outliers have this many times the usual spacing, and at most this share of their neighbour's rows.
SPARSER, MOST_SHARE = 6, 0.25
# Chance makes clumps of up to so many outliers, with others within so many of their own spacings.
MOST_CLUMPED, CHANCE_GAP = 20, 2
# In a loose group, less than this share of a row's neighbours are its fellows.
MOST_FELLOWS, MOST_LOOSE = 0.5, 30


def with_strays_returned(geometry: Geometry, groups: np.ndarray) -> np.ndarray:
    """The groups, with each stray in the nearest loose one that it fits.

    In many columns, the nearest neighbours of a loose group's row are often not its fellows, but a
    dense group's rows. There it would be a stray, while among its fellows it lies as they all do.
    """
    points, spacings, sizes = geometry.points, geometry.spacings, np.bincount(groups)
    members = members_of(groups)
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


def join_loose_halves(clusters: Clusters) -> None:
    """A loose group's rows link to a dense one's, so its parts never meet in the graph."""
    geometry, members = clusters.geometry, clusters.members
    least = LOOSER**2 * np.median(geometry.spacings)
    dense = [at for at in clusters.links if np.median(geometry.spacings[members[at]]) <= least]
    listed = geometry.neighborhood.indices[:, : geometry.k]
    loose = [
        at
        for at in sorted(clusters.links.keys() - dense)
        if np.isin(listed[members[at]], members[at]).mean() < MOST_FELLOWS
    ]
    for pair in combinations(loose if dense and len(loose) <= MOST_LOOSE else [], 2):
        if all(at in clusters.links for at in pair):
            # Their centres are nearer than a row is to its neighbours, or either to a dense group.
            limits = [np.median(geometry.spacings[members[at]]) for at in pair]
            limits += [clusters.distance(at, other) for at in pair for other in dense]
            is_near = clusters.distance(*pair) < min(limits)
            if is_near and not is_significant(Border(clusters, *pair)):
                clusters.merge(*pair)


def is_scattered(clusters: Clusters, cluster: int) -> bool:
    """Whether it is only outliers: far sparser than other rows, and with no place of their own."""
    is_linked = bool(clusters.links[cluster])
    return is_linked and (_surrounds(clusters, cluster) or _is_clump(clusters, cluster))


def _surrounds(clusters: Clusters, cluster: int) -> bool:
    """Whether it is strewn around a far denser and larger group."""
    geometry, members, links = clusters.geometry, clusters.members, clusters.links[cluster]
    neighbor = max(links, key=links.__getitem__)
    own, usual = (np.median(geometry.spacings[members[at]]) for at in (cluster, neighbor))
    if own <= SPARSER * usual or clusters.sizes[cluster] >= MOST_SHARE * clusters.sizes[neighbor]:
        return False
    offsets = geometry.points[members[cluster]] - clusters.centers[cluster]
    radius = np.median(np.linalg.norm(offsets, axis=1))
    return bool(max(own, radius) > clusters.distance(cluster, neighbor))


def _is_clump(clusters: Clusters, cluster: int) -> bool:
    """Whether it is a few outliers, hardly nearer to each other than to other rows."""
    members, spacings = clusters.members[cluster], clusters.geometry.spacings
    if len(members) > MOST_CLUMPED or np.median(spacings[members]) < SPARSER * np.median(spacings):
        return False
    lists = clusters.geometry.neighborhood
    distances = lists.distances[members]
    gaps = np.where(np.isin(lists.indices[members], members), np.inf, distances).min(axis=1)
    return bool(np.median(gaps) < CHANCE_GAP * np.median(distances[:, :2][:, -1]))
