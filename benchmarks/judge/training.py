"""Fit a network by Adam on the weighted cross-entropy. It is small enough for NumPy."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from pcut.discover.judge.network import Network

BATCH, RATE, DECAY, N_AVERAGED = 512, 4e-3, 0.05, 3


def fitted(
    measures: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    widths: tuple[int, ...],
    n_steps: int,
    noise: np.ndarray | float = 0,
    offsets: np.ndarray | None = None,
    seed: int = 0,
) -> Network:
    """`targets` and `weights` have a column for each output. Rows are drawn by their weights.

    Gaussian noise is added to the standardized measures, so that none serves to recognise a set.
    Its width, `noise`, is one for all rows or one for each.
    With `offsets`, the network learns what to add to those log odds.
    """
    random, totals = np.random.default_rng(seed), weights.sum(axis=1, dtype=float)
    drawn = np.searchsorted(np.cumsum(totals / totals.sum())[:-1], random.random((n_steps, BATCH)))
    some = measures[drawn[:100].ravel()].astype(np.float32)
    sizes = (measures.shape[1], *widths, targets.shape[1])
    layers = [random.normal(0, a**-0.5, (a + 1, b)).astype(np.float32) for a, b in pairwise(sizes)]
    network = Network(some.mean(axis=0), some.std(axis=0) + np.float32(0.02), layers)
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    noises = random.standard_normal((16 * BATCH, sizes[0]), np.float32)
    widths_of_noise = np.broadcast_to(np.float32(noise), len(measures))
    for step, rows in enumerate(drawn, 1):
        start = random.integers(15 * BATCH)
        values = [
            network.standardized(measures[rows])
            + widths_of_noise[rows, None] * noises[start : start + BATCH]
        ]
        for layer in layers[:-1]:
            values.append(np.maximum(values[-1] @ layer[:-1] + layer[-1], 0))
        odds = values[-1] @ layers[-1][:-1] + layers[-1][-1]
        errors = expit(odds if offsets is None else odds + offsets[rows]) - targets[rows]
        errors = (errors * weights[rows] / totals[rows, None] / BATCH).astype(np.float32)
        rate = RATE * min(step / 100, 1 - step / n_steps)
        for at, layer in reversed(list(enumerate(layers))):
            gradient = np.vstack([values[at].T @ errors, errors.sum(axis=0)])
            if at:
                errors = errors @ layer[:-1].T * (values[at] > 0)
            means[at] += 0.1 * (gradient + 1e-15 - means[at])  # Denormal numbers are slow.
            squares[at] += 0.01 * (gradient**2 + 1e-16 - squares[at])
            layer -= rate * (means[at] / np.sqrt(squares[at]) + DECAY * layer)
    return network


def averaged(*arguments: Any) -> Network:
    """One network whose odds are the mean of several fits'. Each has blind spots of its own."""
    first, *_ = fits = [fitted(*arguments, seed=seed) for seed in range(N_AVERAGED)]
    for one in fits[1:]:  # Each was standardized by the rows that it drew.
        one.layers[0][-1] += (first.center - one.center) / one.spread @ one.layers[0][:-1]
        one.layers[0][:-1] *= (first.spread / one.spread)[:, None]
    start, *middle, end = zip(*(one.layers for one in fits), strict=True)
    layers = [np.hstack(start)]
    for parts in middle:
        layers.append(
            np.vstack([block_diag(*(at[:-1] for at in parts)), np.hstack([at[-1] for at in parts])])
        )
    layers.append(np.vstack([*(at[:-1] for at in end), sum(at[-1] for at in end)]) / len(fits))
    return Network(first.center, first.spread, layers)
