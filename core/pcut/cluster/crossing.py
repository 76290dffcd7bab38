"""Lay two clusters out along one line that crosses their border, to see if a valley parts them."""

import numpy as np
from scipy.linalg import lapack
from scipy.spatial import KDTree

from pcut.cluster.geometry import Geometry
from pcut.cluster.valley import Side, Valley
from pcut.compiled import vectorized

LEAST_NODES, MOST_TESTED, MOST_FITTED = 3, 1000, 150
# A node is left out if it lies this many times as far from its cluster's centre as most.
STRAY = 4
# The covariance is shrunk by this share of its mean variance, plus this per column and point.
SHRINKAGE, SHRINKAGE_PER_COLUMN = 0.15, 2.0
# Even with no gap, the nearest node across a border is up to so many spacings beyond it.
NATURAL_GAP = 1.2
# A tube holds this share of the wider cluster. A cluster of few nodes counts whole.
TUBE_SHARE, FEW_NODES = 0.85, 30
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


def valley_in_tube(
    geometry: Geometry, first: np.ndarray, second: np.ndarray, beside: np.ndarray
) -> Valley | None:
    """Among all the nodes in a tube from one cluster to the other, whichever cluster they are in.

    Two slices of one cloud can show a valley by themselves, because a third slice fills it. A tube
    is convex, so within it a cloud with a log-concave density has one peak along any line. It is
    narrow only towards the centres `beside` the two: noise in other directions would widen it.
    """
    small, large = sorted((first, second), key=len)
    points = geometry.components
    if points.shape[1] == 1:
        return valley_between(geometry, small, large)
    start, end = points[small].mean(axis=0), points[large].mean(axis=0)
    basis = np.linalg.qr(np.vstack([end, beside @ geometry.axes]).T - start[:, None])[0]
    offsets = points @ basis - start @ basis
    along = offsets[:, 0] / ((end - start) @ basis[:, 0] or 1.0)
    aside = np.einsum("ij,ij->i", offsets[:, 1:], offsets[:, 1:])
    is_inside = aside <= max(np.quantile(aside[nodes], TUBE_SHARE) for nodes in (small, large))
    is_other = (along > 0) & (along < 1)
    is_other[large], is_other[small] = True, False
    if len(small) > FEW_NODES:
        small = small[is_inside[small]]
    return valley_between(geometry, small, np.flatnonzero(is_other & is_inside), MOST_TESTED // 2)


def _along_a_line(
    geometry: Geometry, small: np.ndarray, large: np.ndarray, most_fitted: int
) -> Valley:
    points, count = geometry.components, _n_near(small)
    if len(large) > count:
        large = large[_squares_from(points, large, small).argpartition(count)[:count]]
    large = _without_strays(points, large)
    first, second, line = discriminant(points[small], points[large], most_fitted)
    step = np.abs(geometry.steps * (geometry.axes @ line)).max() if geometry.steps.any() else 0
    return _without_steps(geometry, (small, large), (first, second), step)


def _n_near(small: np.ndarray) -> int:
    """Far parts of a large cluster may curl round, and seem to fill the valley."""
    return 4 * len(small) + 50


def _without_steps(geometry: Geometry, nodes: Pair, places: Pair, step: float) -> Valley:
    """A gap that one step of one discrete column makes is no gap, so it is evenly filled."""
    return Valley(
        *(
            Side(at + step * (side * GOLDEN_RATIO % 1 - 0.5), geometry.weights[side])
            for side, at in zip(nodes, places, strict=True)
        )
    )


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
    strides = [-(-len(points) // most_fitted) for points in (first, second)]
    fitted = first[:: strides[0]], second[:: strides[1]]
    counts = [len(points) for points in fitted]
    means = fitted[0].sum(axis=0) / counts[0], fitted[1].sum(axis=0) / counts[1]
    residuals = np.concatenate([fitted[0] - means[0], fitted[1] - means[1]])
    sizes, signs = np.array([counts, [-1.0, 1.0]]).repeat(counts, axis=1)
    shares = 1 / np.sqrt(sizes) / (counts[0] ** 0.5 + counts[1] ** 0.5)
    covariance = (residuals.T * shares) @ residuals
    gap, n_columns = means[1] - means[0], len(covariance)
    shrinkage = SHRINKAGE + SHRINKAGE_PER_COLUMN * n_columns * (shares @ shares)
    ridge = covariance.trace() / n_columns * shrinkage + 1e-12 * (gap @ gap) + 1e-200
    covariance.flat[:: n_columns + 1] += ridge
    # LAPACK is called directly: a job needs thousands of these, and `inv` is five times slower.
    whitening = lapack.dtrtri(lapack.dpotrf(covariance)[0])[0]
    line, middle = whitening @ (gap @ whitening), (means[0] + means[1]) / 2

    # Without a point, its group's mean recoils, and the covariance loses a term of rank one.
    whitened = residuals @ whitening
    leverage, along = np.einsum("ij,ij->i", whitened, whitened), residuals @ line
    recoil = 1 / np.maximum(sizes - 1, 1)
    reach, lost = 1 + recoil / 2, shares * sizes * recoil
    of_gap = along - signs * recoil * leverage
    left_out = signs * (gap @ line) / 2 - recoil * along / 2 + reach * of_gap
    of_point = signs * along / 2 + reach * leverage
    left_out += lost / np.maximum(1 - lost * leverage, 1e-3) * of_point * of_gap

    places = first @ line - middle @ line, second @ line - middle @ line
    places[0][:: strides[0]], places[1][:: strides[1]] = (
        left_out[: counts[0]],
        left_out[counts[0] :],
    )
    return *places, line


def _without_strays(points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """A few far outliers would turn the line between two clusters their way."""
    squares = _squares_from(points, nodes, nodes)
    return nodes[squares <= STRAY**2 * np.partition(squares, len(nodes) // 2)[len(nodes) // 2]]


@vectorized
def _squares_from(points: np.ndarray, nodes: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """The nodes' squared distances from a cluster's centre."""
    center, squares = np.zeros(points.shape[1]), np.zeros(len(nodes))
    for node in cluster:
        for axis in range(len(center)):
            center[axis] += points[node, axis] * (1 / len(cluster))
    for at in range(len(nodes)):
        total = 0.0
        for axis in range(len(center)):
            total += (points[nodes[at], axis] - center[axis]) ** 2
        squares[at] = total
    return squares
