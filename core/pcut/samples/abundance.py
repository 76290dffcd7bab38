"""Whether a cluster's share differs between conditions, with the sample as the unit.

Rows of one sample are not independent: samples of one condition differ by more than counting
explains. So each test sets the difference between conditions against that between samples.
"""

import numpy as np
from scipy import sparse, special

CORRELATIONS = np.r_[0, np.geomspace(1e-7, 1, 57)]
VARIANCE_RATIOS = np.r_[0, np.geomspace(0.1, 1000, 17)]  # between samples, over that within one


def p_values(counts: np.ndarray, conditions: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """`counts` has shape (n_clusters, n_units). A unit is one sample under one condition."""
    conditions, samples = (np.unique(one, return_inverse=True)[1] for one in (conditions, samples))
    sizes = counts.sum(axis=0).astype(float)
    n_samples = samples.max() + 1
    if len(samples) == n_samples:
        return np.array([_unpaired(row / sizes, sizes, conditions) for row in counts])
    if len(samples) == n_samples * (conditions.max() + 1):
        return _paired(counts, sizes, conditions, samples)
    return np.array([_partly_paired(row / sizes, sizes, conditions, samples) for row in counts])


def adjusted(chances: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's q-values."""
    order = np.argsort(-chances)
    scaled = chances[order] * len(chances) / np.arange(len(chances), 0, -1)
    return np.asarray(np.minimum.accumulate(scaled)[np.argsort(order)])


def _williams_weights(shares: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A sample of n rows counts as n / (1 + (n - 1)ρ), where ρ is the least that explains the
    scatter among all the samples (Williams 1982)."""
    trials = sizes / (1 + (sizes - 1) * CORRELATIONS[:, None])
    overall = trials @ shares / trials.sum(axis=1)
    scatters = (trials * (shares - overall[:, None]) ** 2).sum(axis=1) / (overall * (1 - overall))
    return np.asarray(trials[min(np.count_nonzero(scatters > len(shares) - 1), len(trials) - 1)])


def _unpaired(shares: np.ndarray, sizes: np.ndarray, conditions: np.ndarray) -> float:
    """A quasi-binomial F-test."""
    if not np.ptp(shares):
        return 1.0
    n_units, n_conditions = len(shares), conditions.max() + 1
    weights = _williams_weights(shares, sizes)
    means = (np.bincount(conditions, weights * shares) / np.bincount(conditions, weights))[
        conditions
    ]
    within = _deviance(shares, means, weights)
    between = max(_deviance(shares, weights @ shares / weights.sum(), weights) - within, 0)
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
    explained = np.maximum(before - after, 0) / (rank - n_blocks)
    ratios = explained / np.maximum(after / (len(samples) - rank), np.mean(1 / sizes))
    return np.asarray(special.fdtrc(rank - n_blocks, len(samples) - rank, ratios))


def _partly_paired(
    shares: np.ndarray, sizes: np.ndarray, conditions: np.ndarray, samples: np.ndarray
) -> float:
    """An F-test in a linear mixed model with a random intercept for each sample, fitted by REML.
    It compares samples with themselves where it can, and with each other too."""
    if not np.ptp(shares):
        return 1.0
    weights = _williams_weights(shares, sizes)
    weights = weights / weights.mean()
    logits, counting_variance = _soft_logits(shares, sizes, weights)
    n_units, n_conditions = len(shares), conditions.max() + 1

    # The weighted sums of squares and products of [conditions, logits], split into the part
    # between the samples' means and the part within samples.
    columns = np.c_[np.eye(n_conditions)[conditions], logits - logits.mean()]
    totals = np.bincount(samples, weights)
    means = sparse.csr_array((weights / totals[samples], (samples, np.arange(n_units)))) @ columns
    centered = columns - means[samples]
    within = (centered.T * weights) @ centered
    rank = np.linalg.matrix_rank(within[:-1, :-1], tol=1e-9)
    within_df = max(n_units - len(totals) - rank, 1)
    between_df = max(len(totals) - n_conditions + rank, 1)

    # A few pairs may agree closely by chance, and must not then outweigh all other samples.
    ratios = VARIANCE_RATIOS[within_df**4 >= VARIANCE_RATIOS]
    inflations = 1 + ratios[:, None] * totals
    products = np.array([within + (means.T * (totals / one)) @ means for one in inflations])
    designs = products[:, :-1, :-1]
    effects = np.linalg.solve(designs, products[:, :-1, -1:])[..., 0]
    residuals = products[:, -1, -1] - (effects * products[:, -1, :-1]).sum(axis=1)
    variances = np.maximum(residuals / (n_units - n_conditions), counting_variance)
    losses = residuals / variances + (n_units - n_conditions) * np.log(variances)
    at = np.argmin(losses + np.log(inflations).sum(axis=1) + np.linalg.slogdet(designs)[1])

    design, effect = designs[at], effects[at]
    explained = effect @ design @ effect - (design @ effect).sum() ** 2 / design.sum()
    # Satterthwaite's degrees of freedom, from the share of the evidence that lies within samples.
    share = np.trace(np.linalg.solve(design, within[:-1, :-1])) / (n_conditions - 1)
    df = min(1 / (share**2 / within_df + (1 - share) ** 2 / between_df), n_units - n_conditions)
    ratio = max(explained, 0) / (n_conditions - 1) / variances[at]
    return float(special.fdtrc(n_conditions - 1, df, ratio))


def _soft_logits(
    shares: np.ndarray, sizes: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, float]:
    """Logits, but linear below about ten rows of a small sample, where a logarithm would make the
    share depend on the sample's size. Also returns the variance that counting alone gives them."""
    floor, mean = 10 / np.quantile(sizes, 0.25), weights @ shares / weights.sum()
    slope = 1 / np.hypot(mean, floor) + 1 / np.hypot(1 - mean, floor)
    logits = np.arcsinh(shares / floor) - np.arcsinh((1 - shares) / floor)
    return logits, float(slope**2 * mean * (1 - mean) * np.mean(weights / sizes))
