"""Choose the plane in which clusters show best.

Principal components follow the bulk of the rows, and so look straight past a rare cluster. Here
every cluster counts alike, and a direction is the better the less the clusters spread along it.
The projection is orthogonal: two rows are never drawn further apart than they are.
"""

import numpy as np
from scipy.linalg import eigh

MOST_COMPONENTS = 40
# Beside the first partition, all the others together count for this much.
OTHERS_WEIGHT = 0.2
# With many columns, the mean of any few rows lies somewhere apart from the rest. An offset counts
# only by what its square has above this many times that of chance.
CHANCE = 2.0
LEAST_CAUTION = 0.1
MOST_TURNED_CLUSTERS = 50
WILD_SHARE, WILD_REACH = 0.05, 3


def revealing_axes(points: np.ndarray, partitions: list[np.ndarray]) -> np.ndarray:
    """Two orthonormal directions, of shape (2, n_features), for points of two features or more."""
    labels = np.unique(partitions[0], return_inverse=True)[1]
    points = _tamed(points, labels)
    points -= points.mean(axis=0)
    points /= np.abs(points).max() or 1
    weights = [1.0] + [OTHERS_WEIGHT / len(partitions[1:]) for _ in partitions[1:]]
    offsets = np.concatenate(
        [
            np.sqrt(weight) * _offsets(points, partition)
            for weight, partition in zip(weights, partitions, strict=True)
        ]
    )
    basis = _basis(points, offsets)
    points, offsets = points @ basis, offsets @ basis
    residuals = points - _means(points, labels)[labels]
    within = residuals.T @ residuals / len(points)
    total = points.T @ points / len(points) + offsets.T @ offsets
    # Without the ridge, a direction in which hardly anything varies would win. With more columns
    # than rows there is one for any labels whatever, so the ridge grows with their ratio.
    caution = LEAST_CAUTION + len(basis) / len(points)
    ridge = caution * np.trace(within) / len(within) + 1e-3 * np.trace(total) + 1e-12
    # The best first. Along each of these directions, a cluster is about one unit wide.
    directions = eigh(total, within + ridge * np.eye(len(within)))[1][:, ::-1]
    centers = offsets[: labels.max() + 1] * np.sqrt(labels.max() + 1) @ directions
    plane = np.linalg.qr(directions @ _turned_apart(centers))[0]
    # Pictures are wider than tall, so the clusters' longest spread goes across.
    upright = np.linalg.svd(np.r_[offsets @ plane, [[1e-9, 0]]], full_matrices=False)[2]
    axes = upright @ (basis @ plane).T
    return axes * np.sign(axes[[0, 1], np.abs(axes).argmax(axis=1)])[:, None]


def _turned_apart(centers: np.ndarray) -> np.ndarray:
    """The plane of the first two coordinates, turned so that few centres hide behind others."""
    plane = np.eye(centers.shape[1], 2)
    if not 3 < len(centers) <= MOST_TURNED_CLUSTERS:  # Three centres lie in a plane anyway.
        return plane
    first, second = np.triu_indices(len(centers), 1)
    gaps = centers[first] - centers[second]
    gaps = gaps[gaps.any(axis=1)]
    # Descend on the sum of exp(-length / 2) over the gaps as seen, in ever smaller turns.
    for turn in np.geomspace(0.3, 0.003, 80) if len(gaps) else ():
        seen = gaps @ plane
        lengths = np.linalg.norm(seen, axis=1, keepdims=True) + 1e-9
        pull = gaps.T @ (seen / lengths * np.exp((lengths.min() - lengths) / 2))
        pull -= plane @ (plane.T @ pull)
        if (strength := np.linalg.norm(pull)) < 1e-6:
            break
        plane = np.linalg.qr(plane + turn / strength * pull)[0]
    return plane


def _tamed(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Wild rows pulled in towards their cluster, so that no direction is spent on one of them."""
    centers = np.array([np.median(points[labels == at], axis=0) for at in range(labels.max() + 1)])
    residuals = points - centers[labels]
    lengths = np.linalg.norm(residuals, axis=1)
    if longest := WILD_REACH * np.quantile(lengths, 1 - WILD_SHARE, method="lower"):
        residuals *= (longest / np.maximum(lengths, longest))[:, None]
    return centers[labels] + residuals


def _means(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return np.array([points[labels == label].mean(axis=0) for label in range(labels.max() + 1)])


def _offsets(points: np.ndarray, partition: np.ndarray) -> np.ndarray:
    """Each cluster's mean from the centre of the centred points, less what chance explains."""
    _, labels, sizes = np.unique(partition, return_inverse=True, return_counts=True)
    means = _means(points, labels)
    variance = np.square(points - means[labels]).sum() / max(1, len(points) - len(sizes))
    squares = np.maximum(np.square(means).sum(axis=1), 1e-30)
    real_share = np.maximum(1 - CHANCE * variance / sizes / squares, 0)
    return means * np.sqrt(real_share / len(sizes))[:, None]


def _basis(points: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Few orthonormal directions that hold the offsets and about the leading components."""
    n_features = points.shape[1]
    if n_features <= MOST_COMPONENTS + len(offsets):
        return np.eye(n_features)
    leading = np.random.default_rng(0).normal(size=(n_features, MOST_COMPONENTS))
    for _ in range(3):
        leading = np.linalg.qr(points.T @ (points @ leading))[0]
    return np.asarray(np.linalg.qr(np.c_[leading, offsets[offsets.any(axis=1)].T])[0])
