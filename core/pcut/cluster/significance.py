"""Whether a border is beyond chance: more than a search would find in one population."""

from itertools import chain

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from pcut.cluster.borders import Border, Clusters
from pcut.cluster.crossing import valley_between
from pcut.cluster.ensemble import Ensemble
from pcut.cluster.geometry import Geometry

# Clusters touch if one has a node among so many nearest of the other's. On a curve, chance leaves
# gaps that short lists do not reach across.
TOUCHING_NEIGHBORS, THIN_TOUCHING_NEIGHBORS = 15, 30
# An empty stretch on the line counts only if the clusters lie so many usual spacings apart, plus
# the second number divided by the smaller one's nodes.
GAP_SPACINGS, FEW_SPACINGS = 1.2, 4
# The two halves of an even spread lie so many standard deviations apart.
EVEN_HALVES = 12**0.5
# Not even a chance gap puts two slices of a curve or a sheet so many apart.
BEYOND_SLICES = 4.4


def is_significant(border: Border, trust: float = 0) -> bool:
    """`trust` is that of the best proposal. Where the families agree, a lesser valley will do."""
    geometry, tuning = border.geometry, border.geometry.tuning
    small, valley = min(border.members, key=len), border.tube_valley
    if valley is None:
        return False
    if valley.is_a_gap() and _lies_apart(geometry, small):
        return True
    needed = tuning.significant_errors + tuning.few_points / valley.fewest
    if geometry.is_thin or valley.deviations_apart() < EVEN_HALVES:
        needed += tuning.narrow_errors
    if geometry.is_thin:  # There all families agree on any slice, and a bend makes a slight dip.
        rest = np.delete(np.arange(len(geometry.weights)), small)
        valleys = [valley_between(geometry, small, rest) or valley]
        valleys += [valley] * (valley.deviations_apart() > BEYOND_SLICES)
        return any(at.errors_deep() > needed and at.depth(0) < tuning.thin_valley for at in valleys)
    # A few rows cannot show a deep valley. Lying far apart will do, if every family finds them.
    if trust > tuning.telling_trust[1] and valley.deviations_apart() > tuning.agreed_deviations:
        return True
    allowance = np.interp(trust, tuning.telling_trust, (0, tuning.trust_errors))
    return bool(valley.errors_deep() > needed - allowance)


def _lies_apart(geometry: Geometry, nodes: np.ndarray) -> bool:
    lists = geometry.neighborhood
    outside = lists.distances[nodes][~np.isin(lists.indices[nodes], nodes)]
    usual = np.median(lists.distances[:, :2][:, -1])
    return bool(outside.min(initial=np.inf) > (GAP_SPACINGS + FEW_SPACINGS / len(nodes)) * usual)


def merge_chance_clusters(clusters: Clusters, ensemble: Ensemble) -> None:
    """Clusters that touch make a region. One with no significant border is a single population.

    Where one border is significant, the region has several modes, and weaker evidence then counts.
    """
    borders = [Border(clusters, *pair) for pair in touching_pairs(clusters)]
    borders.sort(key=lambda border: -border.conductance)
    regions = DisjointSet(clusters.links)
    for border in borders:
        regions.merge(border.small, border.large)
    undecided = {regions[border.small] for border in borders}
    # The best proposal's borders count too, since fragments may be too small to show a valley.
    best, trust = (
        Clusters(clusters.geometry, ensemble.partitions[ensemble.best()]),
        ensemble.trust.max(),
    )
    homes = np.array([regions[cluster] for cluster in clusters.links])[clusters.labels()]
    real: set[int] = set()
    for border in chain(reversed(borders), (Border(best, *pair) for pair in touching_pairs(best))):
        home, other = (int(np.bincount(homes[nodes]).argmax()) for nodes in border.members)
        if home == other and home in undecided - real and is_significant(border, trust):
            real.add(home)
    now = {cluster: cluster for cluster in clusters.links}
    for border in borders:
        pair = now[border.small], now[border.large]
        if regions[border.small] in real or pair[0] == pair[1]:
            continue
        # Two clouds may be one region only through a doubtful cluster that lies between them.
        if pair == (border.small, border.large) or not is_significant(
            Border(clusters, *pair), trust
        ):
            merged = clusters.merge(*pair)
            now = {name: merged if at in pair else at for name, at in now.items()}


def touching_pairs(clusters: Clusters) -> list[list[int]]:
    """Those of which one has a node among the other's nearest neighbours. Heaps touch nothing."""
    geometry, names = clusters.geometry, np.array(list(clusters.links))
    labels = np.where(geometry.heaps, -1, clusters.labels())[:, None]
    depth = THIN_TOUCHING_NEIGHBORS if geometry.is_thin else TOUCHING_NEIGHBORS
    listed = labels[geometry.neighborhood.indices[:, :depth], 0]
    low, high = np.minimum(labels, listed), np.maximum(labels, listed)
    codes = np.unique((low * len(names) + high)[(low >= 0) & (low < high)])
    return list(names[np.column_stack(np.divmod(codes, len(names)))].tolist())
