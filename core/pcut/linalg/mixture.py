"""Gaussian mixtures by expectation-maximisation, started from a partition.

A job fits dozens on a few thousand points, where a library's set-up would cost more than the work.
"""

from typing import Literal

import numpy as np

Covariance = Literal["tied", "full"]
MOST_STEPS = 30
# Fitting stops when a step raises the mean log-likelihood by less than this.
TOLERANCE = 1e-3
# Every covariance gets this share of the points' mean variance, so that none is singular.
RIDGE = 1e-3


def mixture_labels(
    points: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    covariance: Covariance,
    fitted: np.ndarray | slice = slice(None),
) -> np.ndarray:
    """Each point's likeliest component, in a mixture that is fitted on `points[fitted]`.

    A `tied` covariance is shared by all components, so it is in effect a learned metric. A `full`
    one is each component's own, drawn towards the shared one as if by d + 2 further points.
    """
    points = points - points.mean(axis=0)
    points = points / (np.sqrt((points**2).mean()) or 1.0)
    some, weights = points[fitted], weights[fitted] / weights[fitted].mean()
    n_points, width = some.shape
    pairs = np.triu_indices(width if covariance == "full" else 0)
    # A log density is linear in these, so a step is two matrix products.
    terms = _terms(some, pairs)
    moments, ridge = (some.T * weights) @ some, RIDGE * np.eye(width)
    shares, last = (labels[fitted] == np.arange(labels.max() + 1)[:, None]) * weights, -np.inf
    for _ in range(MOST_STEPS):
        sums = shares @ terms
        sizes = sums[:, 0] + 1e-9
        means = sums[:, 1 : width + 1] / sizes[:, None]
        shared = (moments - (means.T * sizes) @ means) / n_points + ridge
        if covariance == "tied":
            covariances = (shared + np.eye(width) * np.trace(shared) / n_points)[None]
        else:
            own = np.empty((len(sizes), width, width))
            own[:, *pairs] = own[:, *pairs[::-1]] = sums[:, width + 1 :]
            own -= sizes[:, None, None] * means[:, :, None] * means[:, None]
            covariances = (own + (width + 2) * shared) / (sizes + width + 2)[:, None, None] + ridge
        precisions = np.linalg.inv(covariances)
        linear = (precisions @ means[:, :, None])[:, :, 0]
        spread = (linear * means).sum(axis=1) + np.linalg.slogdet(covariances)[1]
        squares = precisions[:, *pairs] * np.where(pairs[0] == pairs[1], -0.5, -1)
        squares = np.broadcast_to(squares, (len(sizes), squares.shape[1]))
        coefficients = np.column_stack([np.log(sizes) - spread / 2, linear, squares])

        logs = coefficients @ terms.T
        tops = logs.max(axis=0)
        shares = np.exp(np.maximum(logs - tops, -30).astype(np.float32))
        totals = shares.sum(axis=0)
        shares = shares * (weights / totals)
        likelihood = (tops + np.log(totals)) @ weights / n_points
        if covariance == "tied":  # The quadratic term that all components share.
            likelihood -= np.vdot(precisions[0], moments) / n_points / 2
        if likelihood - last < TOLERANCE:
            break
        last = likelihood
    return np.asarray((_terms(points, pairs) @ coefficients.T).argmax(axis=1))


def _terms(points: np.ndarray, pairs: tuple[np.ndarray, ...]) -> np.ndarray:
    return np.column_stack(
        [np.ones(len(points)), points, points[:, pairs[0]] * points[:, pairs[1]]]
    )
