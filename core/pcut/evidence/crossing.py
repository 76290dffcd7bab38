"""Lay two clusters out along one line that crosses their border, to see if a valley parts them."""

import math

import numpy as np
from scipy.linalg import lapack
from scipy.spatial import KDTree

from pcut.compiled import compiled, vectorized
from pcut.evidence.valley import Side, Valley
from pcut.nodes.geometry import Geometry

LEAST_NODES, MOST_TESTED, MOST_FITTED = 3, 1000, 150
# A node is left out if it lies this many times as far from its cluster's centre as most.
STRAY = 4
# The covariance is shrunk by this share of its mean variance, plus this per column and point.
SHRINKAGE, SHRINKAGE_PER_COLUMN = 0.15, 2.0
# Even with no gap, the nearest node across a border is up to so many spacings beyond it.
NATURAL_GAP = 1.2
# A cylinder holds this share of the wider cluster. A cluster of few nodes counts whole.
CYLINDER_SHARE, FEW_NODES = 0.85, 30
GOLDEN_RATIO = (1 + 5**0.5) / 2
Pair = tuple[np.ndarray, np.ndarray]


def valley_between(
    geometry: Geometry, first: np.ndarray, second: np.ndarray, most_fitted: int = MOST_FITTED
) -> Valley | None:
    """Between two sets of nodes. None if one has too few to have a peak."""
    small, large = sorted((first, second), key=len)
    if len(small) < LEAST_NODES:
        return None
    points, weights = geometry.components, geometry.weights
    if points.shape[1] == 1:
        width = float(np.median(np.diff(np.sort(points[:, 0]))))
        unit = max(1.0, min(weights[small].sum(), weights[large].sum()) / MOST_TESTED)
        ordered = sorted((small, large), key=lambda nodes: points[nodes].mean())
        return Valley(*(unbinned(points[at, 0], weights[at], width, unit) for at in ordered))
    stride = -(-len(small) // MOST_TESTED)
    sides = _without_strays(points, small[::stride].copy()), large[::stride].copy()
    if not geometry.is_thin:
        return _along_a_line(geometry, *sides, most_fitted)
    places = _beyond(geometry, sides[0], large), _beyond(geometry, sides[1], small)
    # A few points show a gap better on a line, where each side has its own narrow spread.
    if (
        min(map(np.min, places)) > 0
        and (valley := _along_a_line(geometry, *sides, most_fitted)).is_a_gap()
    ):
        return valley
    near = np.argsort(places[1])[: _n_near(sides[0])]
    nodes, step = (sides[0], sides[1][near]), geometry.steps.max()
    return _without_steps(geometry, nodes, (-places[0], places[1][near]), step)


def valley_in_cylinder(
    geometry: Geometry, first: np.ndarray, second: np.ndarray, beside: np.ndarray
) -> Valley | None:
    """Among all the nodes in a cylinder from one cluster to the other, whatever their cluster.

    Two slices of one cloud can show a valley by themselves, because a third slice fills it. The
    cylinder is convex, so in it a cloud with a log-concave density has one peak along any line. It
    is narrow only towards the centres `beside` the two: noise in other directions would widen it.
    """
    small, large = sorted((first, second), key=len)
    points = geometry.components
    if points.shape[1] == 1:
        return valley_between(geometry, small, large)
    start, end = _center(points, small), _center(points, large)
    basis = np.linalg.qr(np.vstack([end, beside @ geometry.axes]).T - start[:, None])[0]
    offsets = basis.T @ geometry.columns
    offsets -= (start @ basis)[:, None]
    along = offsets[0] / ((end - start) @ basis[:, 0] or 1.0)
    aside = np.einsum("ij,ij->j", offsets[1:], offsets[1:])
    is_inside = aside <= max(_quantile(aside[nodes], CYLINDER_SHARE) for nodes in (small, large))
    is_other = (along > 0) & (along < 1)
    is_other[large], is_other[small] = True, False
    if len(small) > FEW_NODES:
        small = small[is_inside[small]]
    return valley_between(geometry, small, np.flatnonzero(is_other & is_inside), MOST_TESTED // 2)


def _quantile(values: np.ndarray, share: float) -> float:
    """As `np.quantile`, whose set-up costs far more than this."""
    values, place = np.sort(values), share * (len(values) - 1)
    below, above = values[int(place)], values[math.ceil(place)]
    return float(below + place % 1 * (above - below))


def _along_a_line(
    geometry: Geometry, small: np.ndarray, large: np.ndarray, most_fitted: int
) -> Valley:
    points, count = geometry.components, _n_near(small)
    if len(large) > count:
        large = large[_squares_from(points, large, small).argpartition(count)[:count]]
    large = _without_strays(points, large)
    first, second, line = discriminant(points.take(small, 0), points.take(large, 0), most_fitted)
    step = np.abs(geometry.step_axes @ line).max() if len(geometry.step_axes) else 0.0
    return _without_steps(geometry, (small, large), (first, second), step)


def _n_near(small: np.ndarray) -> int:
    """Far parts of a large cluster may curl round, and seem to fill the valley."""
    return 4 * len(small) + 50


def _without_steps(geometry: Geometry, nodes: Pair, places: Pair, step: float) -> Valley:
    """A gap that one step of one discrete column makes is no gap, so it is evenly filled."""
    if step:
        places = _spread(places[0], nodes[0], step), _spread(places[1], nodes[1], step)
    weights = geometry.weights
    return Valley(Side(places[0], weights[nodes[0]]), Side(places[1], weights[nodes[1]]))


def _spread(places: np.ndarray, nodes: np.ndarray, step: float) -> np.ndarray:
    turns = nodes * GOLDEN_RATIO
    return np.asarray(places + step * (turns - np.floor(turns) - 0.5))


def _beyond(geometry: Geometry, nodes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The nodes' distances from the border. Unlike a straight line, this follows a curved one."""
    points = geometry.components
    tree = KDTree(points[others], balanced_tree=False, compact_nodes=False)
    return np.asarray(tree.query(points[nodes])[0] - NATURAL_GAP * geometry.spacings[nodes])


def unbinned(values: np.ndarray, rows: np.ndarray, width: float, unit: float) -> Side:
    """Bins of one column as a point for each `unit` of their rows, spread evenly over each bin."""
    counts = np.maximum(np.rint(rows / unit), 1).astype(int)
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    offsets = width * ((within + 0.5) / np.repeat(counts, counts) - 0.5)
    return Side(np.repeat(values, counts) + offsets, np.repeat(rows / counts, counts))


def discriminant(
    first: np.ndarray, second: np.ndarray, most_fitted: int = MOST_FITTED
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both groups' places on Fisher's line, from the first towards the second, and the line.

    Any few points in many columns can be separated. So no point helps to draw the line on which
    it is placed: each is left out in turn, in closed form.
    """
    means, residuals = _residuals(first, second, most_fitted)
    covariance = residuals.T @ residuals
    _shrink(covariance, means, _n_fitted(first, most_fitted), _n_fitted(second, most_fitted))
    # LAPACK is called directly: a job needs thousands of these, and `inv` is five times slower.
    whitening = lapack.dtrtri(lapack.dpotrf(covariance.T, 1, 1, 1)[0], 1, 0, 1)[0].T
    line, whitened = whitening @ ((means[1] - means[0]) @ whitening), residuals @ whitening
    return *_places(first, second, most_fitted, means, line, whitened), line


@compiled
def _n_fitted(points: np.ndarray, most: int) -> int:
    return len(range(0, len(points), -(-len(points) // most)))


@compiled
def _share(count: int, other_count: int) -> float:
    """What each point of a group counts for in the covariance."""
    return 1 / (count + math.sqrt(count * other_count))


@compiled
def _residuals(first: np.ndarray, second: np.ndarray, most_fitted: int) -> Pair:
    """Both means, and the fitted points' offsets from them, times the roots of their shares."""
    counts, width = (_n_fitted(first, most_fitted), _n_fitted(second, most_fitted)), first.shape[1]
    means, residuals = np.zeros((2, width)), np.empty((counts[0] + counts[1], width))
    for side in range(2):
        points, count = second if side else first, counts[side]
        stride, root = -(-len(points) // most_fitted), math.sqrt(_share(count, counts[1 - side]))
        for at in range(count):
            for axis in range(width):
                means[side, axis] += points[at * stride, axis]
        for axis in range(width):
            means[side, axis] /= count
        for at in range(count):
            point, residual = points[at * stride], residuals[side * counts[0] + at]
            for axis in range(width):
                residual[axis] = root * (point[axis] - means[side, axis])
    return means, residuals


@compiled
def _shrink(covariance: np.ndarray, means: np.ndarray, count: int, other_count: int) -> None:
    width, trace, gap = len(covariance), 0.0, 0.0
    for axis in range(width):
        trace += covariance[axis, axis]
        gap += (means[1, axis] - means[0, axis]) ** 2
    squares = 2 / (math.sqrt(count) + math.sqrt(other_count)) ** 2  # Of all the points' shares.
    ridge = trace / width * (SHRINKAGE + SHRINKAGE_PER_COLUMN * width * squares)
    for axis in range(width):
        covariance[axis, axis] += ridge + 1e-12 * gap + 1e-200


@vectorized
def _places(
    first: np.ndarray,
    second: np.ndarray,
    most_fitted: int,
    means: np.ndarray,
    line: np.ndarray,
    whitened: np.ndarray,
) -> Pair:
    counts = _n_fitted(first, most_fitted), _n_fitted(second, most_fitted)
    places, half_gap = (np.empty(len(first)), np.empty(len(second))), 0.0
    for axis in range(len(line)):
        half_gap += (means[1, axis] - means[0, axis]) * line[axis] / 2
    for side in range(2):
        points, count, sign = second if side else first, counts[side], 2 * side - 1
        stride, share = -(-len(points) // most_fitted), _share(count, counts[1 - side])
        # Without a point, its group's mean recoils, and the covariance loses a term of rank one.
        recoil = 1 / max(count - 1, 1)
        reach, lost = 1 + recoil / 2, share * count * recoil
        for at in range(len(points)):
            along = 0.0
            for axis in range(len(line)):
                along += (points[at, axis] - means[side, axis]) * line[axis]
            if at % stride == 0:
                leverage, residual = 0.0, whitened[side * counts[0] + at // stride]
                for axis in range(len(line)):
                    leverage += residual[axis] ** 2
                leverage /= share
                of_gap, of_point = (
                    along - sign * recoil * leverage,
                    sign * along / 2 + reach * leverage,
                )
                along = reach * of_gap - recoil * along / 2
                along += lost / max(1 - lost * leverage, 1e-3) * of_point * of_gap
            places[side][at] = sign * half_gap + along
    return places


def _without_strays(points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """A few far outliers would turn the line between two clusters their way."""
    squares = _squares_from(points, nodes, nodes)
    return nodes[squares <= STRAY**2 * np.partition(squares, len(nodes) // 2)[len(nodes) // 2]]


@vectorized
def _squares_from(points: np.ndarray, nodes: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """The nodes' squared distances from a cluster's centre."""
    center, squares = _center(points, cluster), np.empty(len(nodes))
    for at in range(len(nodes)):
        point, total = points[nodes[at]], 0.0
        for axis in range(len(center)):
            total += (point[axis] - center[axis]) ** 2
        squares[at] = total
    return squares


@compiled
def _center(points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    center = np.zeros(points.shape[1])
    for node in nodes:
        point = points[node]
        for axis in range(len(center)):
            center[axis] += point[axis] * (1 / len(nodes))
    return center
