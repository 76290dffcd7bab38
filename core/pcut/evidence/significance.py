"""Whether a border is beyond chance: more than a search would find in one population."""

import numpy as np

from pcut.evidence.crossing import valley_between, valley_in_cylinder
from pcut.nodes.geometry import Geometry

# A valley is significant at LEAST_ERRORS + FEW_POINTS / n standard errors, with n points on its
# smaller side. Chance easily leaves a narrow gap on a curve, or between close clusters.
LEAST_ERRORS, FEW_POINTS, NARROW_ERRORS, THIN_VALLEY = 3.75, 20, 1.1, 0.6
# An empty stretch on the line counts only if the clusters lie so many usual spacings apart, plus
# the second number divided by the smaller one's nodes.
GAP_SPACINGS, FEW_SPACINGS = 1.2, 4
# The two halves of an even spread lie so many standard deviations apart.
EVEN_HALVES = 12**0.5
# Not even a chance gap puts two slices of a curve or a sheet so many apart.
BEYOND_SLICES = 4.4


def is_significant(
    geometry: Geometry, first: np.ndarray, second: np.ndarray, beside: np.ndarray
) -> bool:
    """Between two sets of nodes. `beside` are the centres of the clusters next to them."""
    small, valley = min(first, second, key=len), valley_in_cylinder(geometry, first, second, beside)
    if valley is None:
        return False
    if valley.is_a_gap() and _lies_apart(geometry, small):
        return True
    needed = LEAST_ERRORS + FEW_POINTS / valley.fewest
    if geometry.is_thin or valley.deviations_apart() < EVEN_HALVES:
        needed += NARROW_ERRORS
    if geometry.is_thin:  # There all families agree on any slice, and a bend makes a slight dip.
        rest = np.delete(np.arange(len(geometry.weights)), small)
        valleys = [valley_between(geometry, small, rest) or valley]
        valleys += [valley] * (valley.deviations_apart() > BEYOND_SLICES)
        return any(at.errors_deep() > needed and at.depth() < THIN_VALLEY for at in valleys)
    return bool(valley.errors_deep() > needed)


def _lies_apart(geometry: Geometry, nodes: np.ndarray) -> bool:
    lists = geometry.neighborhood
    outside = lists.distances[nodes][~np.isin(lists.indices[nodes], nodes)]
    usual = np.median(lists.distances[:, :2][:, -1])
    return bool(outside.min(initial=np.inf) > (GAP_SPACINGS + FEW_SPACINGS / len(nodes)) * usual)
