"""Which columns can say something about groups.

Groups show in a column by itself, or as a correlation with another. One that has neither is noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from pcut.preprocessing.jitter import Noise, neighbor_radius
from pcut.preprocessing.mixture import even_quantiles, log_likelihoods
from pcut.preprocessing.spreads import measure_spreads
from pcut.preprocessing.state import WEIGH_ALIKE, FitState

MOST_ROWS, LEAST_ROWS = 5000, 50
MOST_PRODUCTS = 2e9
FALSE_ALARMS = 0.01  # the chance that a table of pure noise shows any correlation
# In deviations: beyond this a value is far out, and up to this it counts in a correlation.
FAR_OUT, CLIPPED = 6, 4
LEAST_WEIGHT, MOST_WEIGHT = 0.01, 0.9  # A slighter discount is not worth the telling.


@dataclass(frozen=True)
class Relevance:
    grouped: np.ndarray  # (n_features,): whether a column holds groups by itself
    noise: np.ndarray  # whether it has no valley, no far values and no correlation
    unrelated: np.ndarray  # whether it is a flag or category with hardly any correlation
    has_signal: bool  # whether any number is correlated with another column, or holds groups


def measure_relevance(state: FitState) -> None:
    if state.weighs:
        state.relevance = _relevance(state)


def discount_noise(state: FitState) -> None:
    """Many columns of noise, together, come to count no more than the others."""
    # With no sign of groups anywhere, no column is worse than another.
    if not (state.relevance and state.relevance.has_signal):
        return
    noise = state.relevance.noise & ~state.indicators
    if extent := np.interp(np.count_nonzero(noise), state.tuning.noise_columns, [0, 1]):
        squares = (measure_spreads(state.sample).width / state.spread) ** 2
        signal, total = squares[~noise & ~state.indicators].sum(), squares[noise].sum()
        if signal and total:
            _discount(state, np.where(noise, np.sqrt(signal / total) ** extent, 1))


def measure_gap(state: FitState) -> None:
    if state.weighs and state.resolution.any():
        state.gap = state.tuning.harmless_gap * neighbor_radius(state.points())


def blur_unrelated_categories(state: FitState) -> None:
    """A flag or category that is hardly correlated with anything is left no gap in any direction.

    Less weight would not do, since a method that learns its own metric finds even a narrow gap.
    """
    if not (found := state.relevance):
        return
    owners, blurred = state.owners, found.unrelated
    # A category serves if it is all that there is, or all that could give the groups asked for.
    is_lone = len(np.unique(owners[blurred])) == 1
    if is_lone and (blurred.all() or (state.options.n_clusters and not found.has_signal)):
        return
    if blurred.any():
        state.add(Noise(blurred * state.tuning.category_noise * state.resolution))
        # All of a category's noise together stays below the gap.
        step = state.resolution / state.spread * np.sqrt(np.bincount(owners)[owners])
        weights = (state.gap / np.where(blurred, step, 1)).clip(LEAST_WEIGHT, 1) / 2
        _discount(state, np.where(blurred, weights, 1))
        state.resolution = np.where(blurred, 0, state.resolution)


def _discount(state: FitState, weights: np.ndarray) -> None:
    if len(columns := np.flatnonzero(weights < MOST_WEIGHT)):
        state.spread = state.spread / np.where(weights < MOST_WEIGHT, weights, 1)
        state.tell(columns, "given less weight, as it has little to do with the other columns")
        # One notice serves for all the steps that discount.
        state.notices = [one for one in state.notices if one.code != "columns_discounted"]
        state.discounted = np.union1d(state.discounted, columns)
        summary = (
            "Less weight was given to what has little to do with the other columns: "
            f"{state.named(state.discounted)}."
        )
        advice = "Set scale=standard to give every column the same."
        state.note("columns_discounted", summary, advice, WEIGH_ALIKE)


def _relevance(state: FitState) -> Relevance | None:
    """None if the sample is too small to tell."""
    sample, owners = state.points(), state.owners
    # The last two rows may be the columns' bounds, which would correlate them all.
    size = min(MOST_ROWS, len(sample) - 2, int(MOST_PRODUCTS / sample.shape[1] ** 2))
    if size < max(LEAST_ROWS, sample.shape[1] / 4):
        return None
    rows = sample[np.arange(size) * (len(sample) - 2) // size]
    plain = standardized(standardized(rows).clip(-CLIPPED, CLIPPED))
    linear = plain.T @ plain / len(rows)
    pairs = np.abs(linear)
    pairs[owners[:, None] == owners] = 0
    chance = -special.ndtri(FALSE_ALARMS / pairs.size) / np.sqrt(len(rows))
    strongest = np.zeros(owners.max() + 1)
    np.maximum.at(strongest, owners, pairs.max(axis=1))
    # Rounded, since the last digits depend on the number of threads.
    correlations = np.where(strongest > chance, strongest, 0).round(3)[owners]
    grouped = hold_groups(sample, state.resolution / state.spread)
    far = np.abs(standardized(sample)).max(axis=0) > FAR_OUT
    noise = (correlations == 0) & ~grouped & ~far & (np.bincount(owners)[owners] == 1)
    if noise.any() and _add_up(linear, noise, len(rows)):
        noise[:] = False
    is_flag = (np.ptp(state.sample, axis=0) == state.resolution) & ~far
    is_weak = correlations < state.tuning.weak_correlation
    unrelated = is_weak & (state.indicators | is_flag) & (state.resolution > 0)
    between = np.where(owners[:, None] == owners, np.eye(len(owners)), linear)
    if len(np.unique(owners[unrelated])) >= state.tuning.noise_columns[0]:
        unrelated &= not _add_up(between, unrelated, len(rows))
    is_usual = state.emphases <= 1  # The user has said that the others matter.
    noise, unrelated = noise & is_usual, unrelated & is_usual
    return Relevance(grouped, noise, unrelated, ((correlations > 0) | grouped)[state.numbers].any())


def standardized(rows: np.ndarray) -> np.ndarray:
    deviations = rows.std(axis=0)
    return np.asarray((rows - rows.mean(axis=0)) / np.where(deviations > 0, deviations, 1))


def hold_groups(sample: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Which columns have a valley."""
    ordered = np.sort(sample.T)
    quantiles = np.array(list(map(even_quantiles, ordered, steps)))
    fits = log_likelihoods(quantiles)
    # An even spread is fitted as well by any number of groups, so a gain must beat chance.
    return np.asarray(fits[:, 1:].max(axis=1) - fits[:, 0] > 2 / np.sqrt(min(len(sample), 2000)))


def _add_up(correlations: np.ndarray, chosen: np.ndarray, n_rows: int) -> bool:
    """Whether correlations too faint to see in any pair add up, as in an embedding.

    Among m columns of noise, no eigenvalue lies much beyond (1 + √(m/n))², after Marchenko and
    Pastur. Their squared correlation with any other column averages 1/n.
    """
    size = int(chosen.sum())
    edge = (1 + np.sqrt(size / n_rows) + 2 / np.sqrt(n_rows)) ** 2
    largest = linalg.eigvalsh(correlations[chosen][:, chosen], subset_by_index=[size - 1] * 2)[0]
    with_others = n_rows * (correlations[~chosen][:, chosen] ** 2).mean(axis=1)
    return bool(largest > edge or (with_others > 1 + 6 * np.sqrt(2 / size)).any())
