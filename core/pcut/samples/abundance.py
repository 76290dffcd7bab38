"""Whether a cluster's share differs between conditions, with the sample as the unit.

Rows of one sample are not independent: samples of one condition differ by more than counting
explains. So each test sets the difference between conditions against that between samples.
"""

import numpy as np
from scipy import special

from pcut.errors import InputError

CORRELATIONS = np.r_[0, np.geomspace(1e-7, 1, 57)]


def p_values(counts: np.ndarray, conditions: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """`counts` has shape (n_clusters, n_units). A unit is one sample under one condition."""
    conditions, samples = (np.unique(one, return_inverse=True)[1] for one in (conditions, samples))
    sizes = counts.sum(axis=0).astype(float)
    if samples.max() + 1 < len(samples):
        return _paired(counts, sizes, conditions, samples)
    return np.array([_unpaired(row / sizes, sizes, conditions) for row in counts])


def adjusted(chances: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's q-values."""
    order = np.argsort(-chances)
    scaled = chances[order] * len(chances) / np.arange(len(chances), 0, -1)
    return np.asarray(np.minimum.accumulate(scaled)[np.argsort(order)])


def _unpaired(shares: np.ndarray, sizes: np.ndarray, conditions: np.ndarray) -> float:
    """A quasi-binomial F-test with Williams's weights (1982): a sample of n rows counts as
    n / (1 + (n - 1)ρ), where ρ is the least that explains the scatter among all the samples."""
    if not np.ptp(shares):
        return 1.0
    n_units, n_conditions = len(shares), conditions.max() + 1
    trials = sizes / (1 + (sizes - 1) * CORRELATIONS[:, None])
    overall = trials @ shares / trials.sum(axis=1)
    scatters = (trials * (shares - overall[:, None]) ** 2).sum(axis=1) / (overall * (1 - overall))
    at = min(np.count_nonzero(scatters > n_units - 1), len(trials) - 1)
    weights = trials[at]
    means = (np.bincount(conditions, weights * shares) / np.bincount(conditions, weights))[
        conditions
    ]
    within = _deviance(shares, means, weights)
    between = max(_deviance(shares, overall[at], weights) - within, 0)
    # However alike the samples happen to be, counting alone scatters them this much.
    least = np.mean(weights / sizes)
    ratio = between / (n_conditions - 1) / max(within / (n_units - n_conditions), least)
    return float(special.fdtrc(n_conditions - 1, n_units - n_conditions, ratio))


def _deviance(shares: np.ndarray, means: np.ndarray, weights: np.ndarray) -> float:
    means = np.clip(means, 1e-15, 1 - 1e-15)
    losses = special.rel_entr(shares, means) + special.rel_entr(1 - shares, 1 - means)
    return float(2 * weights @ losses)


def _paired(
    counts: np.ndarray, sizes: np.ndarray, conditions: np.ndarray, samples: np.ndarray
) -> np.ndarray:
    """An F-test of conditions after samples, on shares whose variances are evened out."""
    blocks, fits = np.eye(samples.max() + 1)[samples], []
    pooled = ((counts @ blocks + 0.5) / (sizes @ blocks + 1))[:, samples]
    evened = (counts / sizes / np.sqrt(pooled * (1 - pooled))).T
    for design in (blocks, np.c_[blocks, np.eye(conditions.max() + 1)[conditions]]):
        effects, _, rank, _ = np.linalg.lstsq(design, evened)
        fits.append((((evened - design @ effects) ** 2).sum(axis=0), int(rank)))
    (before, n_blocks), (after, rank) = fits
    if rank == len(samples) or rank - n_blocks < conditions.max():
        raise InputError(
            "no_replicates",
            "Some samples span several conditions, but too few for a paired test. If they are "
            "different samples under one name, give each a name of its own.",
        )
    explained = np.maximum(before - after, 0) / (rank - n_blocks)
    ratios = explained / np.maximum(after / (len(samples) - rank), np.mean(1 / sizes))
    return np.asarray(special.fdtrc(rank - n_blocks, len(samples) - rank, ratios))
