"""Gaussian mixtures by expectation-maximisation, started from a partition.

A job fits dozens on a few thousand points, where a library's set-up would cost more than the work.
A log density is linear in a point's *terms*: 1, its coordinates and, unless the covariance is tied,
their products. So a step is two matrix products.
"""

import math
from typing import Literal

import numpy as np

from pcut.compiled import compiled, vectorized

Covariance = Literal["tied", "full"]
MOST_STEPS = 30
# Fitting stops when a step raises the mean log-likelihood by less than this.
TOLERANCE = 1e-3
# Every covariance gets this share of the points' mean variance, so that none is singular.
RIDGE = 1e-3
TILE = 128  # Points are taken so many at a time, which keeps their terms in the cache.


class Mixture:
    """A `tied` covariance is shared by all components, so it is in effect a learned metric. A
    `full` one is each component's own, drawn towards the shared one as if by d + 2 more points."""

    def __init__(self, points: np.ndarray, weights: np.ndarray, covariance: Covariance) -> None:
        points = points - points.mean(axis=0)
        self._columns = np.ascontiguousarray(points.T / (np.sqrt((points**2).mean()) or 1.0), float)
        self._weights, self._is_full, width = weights, covariance == "full", points.shape[1]
        self._n_terms = 1 + width + self._is_full * width * (width + 1) // 2

    def labels(self, start: np.ndarray, fitted: slice = slice(None)) -> np.ndarray:
        """Each point's likeliest component, in a mixture that is fitted on the `fitted` ones."""
        some, weights = self._columns[:, fitted].copy(), self._weights[fitted]
        weights, n_points = weights / weights.mean(), len(weights)
        moments = (some * weights) @ some.T / n_points
        shares = (start[fitted] == np.arange(start.max() + 1)[:, None]) * weights
        sums, last = shares @ _terms(some, 0, n_points, self._n_terms).T, -np.inf
        for _ in range(MOST_STEPS):
            coefficients, common = _maximize(sums / n_points, moments, n_points, self._is_full)
            sums, likelihood = _expect(some, weights, coefficients)
            if likelihood + common - last < TOLERANCE:
                break
            last = likelihood + common
        starts = range(0, len(self._weights), 8 * TILE)
        terms = (_terms(self._columns, at, 8 * TILE, self._n_terms) for at in starts)
        return np.concatenate([(tile.T @ coefficients.T).argmax(axis=1) for tile in terms])


@compiled
def _terms(columns: np.ndarray, start: int, most: int, n_terms: int) -> np.ndarray:
    """Of at `most` so many points from `start`, with a column for each."""
    width, size = len(columns), min(most, columns.shape[1] - start)
    terms, row = np.empty((n_terms, size)), 1 + width
    terms[0] = 1
    for axis in range(width):
        values = columns[axis, start:]
        for at in range(size):
            terms[1 + axis, at] = values[at]
    for one in range(width if n_terms > row else 0):
        for other in range(one, width):
            first, second, product = terms[1 + one], terms[1 + other], terms[row]
            for at in range(size):
                product[at] = first[at] * second[at]
            row += 1
    return terms


@vectorized
def _expect(
    columns: np.ndarray, weights: np.ndarray, coefficients: np.ndarray
) -> tuple[np.ndarray, float]:
    """For each component, the sums of the terms of its share of the points. Also the likelihood."""
    n_components, n_terms = coefficients.shape
    sums, likelihood = np.zeros((n_components, n_terms)), 0.0
    for start in range(0, len(weights), TILE):
        terms = _terms(columns, start, min(TILE, len(weights)), n_terms)
        shares, size = np.dot(coefficients, terms), terms.shape[1]
        tops, totals = np.full(size, -np.inf), np.zeros(size)
        for component in range(n_components):
            for at in range(size):
                tops[at] = max(tops[at], shares[component, at])
        for component in range(n_components):
            for at in range(size):
                shares[component, at] = _exp(max(shares[component, at] - tops[at], -30.0))
                totals[at] += shares[component, at]
        for at in range(size):
            likelihood += (tops[at] + math.log(totals[at])) * weights[start + at]
            totals[at] = weights[start + at] / totals[at]
        for component in range(n_components):
            for at in range(size):
                shares[component, at] *= totals[at]
        more = np.dot(shares, terms.T)
        for component in range(n_components):
            for term in range(n_terms):
                sums[component, term] += more[component, term]
    return sums, likelihood / len(weights)


@compiled
def _exp(x: float) -> float:
    """From -30 to 0, within 1e-8. Unlike `math.exp`, it lets a loop be vectorised."""
    x /= 128
    x = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    for _ in range(7):
        x *= x
    return x


@compiled
def _maximize(
    sums: np.ndarray, moments: np.ndarray, n_points: int, is_full: bool
) -> tuple[np.ndarray, float]:
    """The coefficients of each component's log density, from `sums` and `moments` per point.

    Also the mean of the quadratic term that tied components have in common.
    """
    n_components, width = len(sums), len(moments)
    shares, means = np.empty(n_components), np.empty((n_components, width))
    shared, matrix = np.empty((width, width)), np.empty((width, width))
    for component in range(n_components):
        shares[component] = sums[component, 0] + 1e-9 / n_points
        for axis in range(width):
            means[component, axis] = sums[component, 1 + axis] / shares[component]
    trace = 0.0
    for one in range(width):
        for other in range(width):
            value = moments[one, other] + RIDGE * (one == other)
            for component in range(n_components):
                value -= shares[component] * means[component, one] * means[component, other]
            shared[one, other] = matrix[one, other] = value
        trace += shared[one, one]

    coefficients, log_determinant, common = np.empty(sums.shape), 0.0, 0.0
    if not is_full:
        for axis in range(width):
            matrix[axis, axis] += trace / n_points
        log_determinant = _invert(matrix)
        for one in range(width):
            for other in range(width):
                common -= matrix[one, other] * moments[one, other] / 2
    for component in range(n_components):
        mean, share, prior = means[component], shares[component], (width + 2) / n_points
        if is_full:
            term = 1 + width
            for one in range(width):
                for other in range(one, width):
                    own = sums[component, term] - share * mean[one] * mean[other]
                    value = (own + prior * shared[one, other]) / (share + prior)
                    matrix[one, other] = matrix[other, one] = value + RIDGE * (one == other)
                    term += 1
            log_determinant = _invert(matrix)
        spread, term = log_determinant, 1 + width
        for one in range(width):
            linear = 0.0
            for other in range(width):
                linear += matrix[one, other] * mean[other]
            coefficients[component, 1 + one] = linear
            spread += linear * mean[one]
            for other in range(one, width if is_full else 0):
                coefficients[component, term] = -matrix[one, other] / (1 + (one == other))
                term += 1
        coefficients[component, 0] = math.log(share) - spread / 2
    return coefficients, common


@compiled
def _invert(matrix: np.ndarray) -> float:
    """A positive definite one, in place, by Gauss and Jordan. Returns its log determinant."""
    log_determinant, pivots = 0.0, np.empty(len(matrix))
    for axis in range(len(matrix)):
        pivot, matrix[axis, axis] = matrix[axis, axis], 1
        log_determinant += math.log(pivot)
        for column in range(len(matrix)):
            pivots[column] = matrix[axis, column] = matrix[axis, column] / pivot
        for row in range(len(matrix)):
            if row != axis:
                factor, matrix[row, axis] = matrix[row, axis], 0
                for column in range(len(matrix)):
                    matrix[row, column] -= factor * pivots[column]
    return log_determinant
