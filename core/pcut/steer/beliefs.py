"""What the answers so far say about every pair of leaves. docs/steering.md has the method.

The log odds that two leaves belong together are the judge's, plus a Gaussian process that is fitted
to the answers by Laplace's approximation (Rasmussen and Williams 2006, chapter 3).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.special import expit

from pcut.discover.judge.network import logit
from pcut.steer.grouping import Grouping
from pcut.steer.pairs import Pairs

# The judge's log odds count from this value, and for this share. A user's own choice adds the last.
EVEN, TRUST, CHOSEN = -0.6, 0.85, 1.5
# They level off here, since the judge cannot be sure of what this user wants.
SUREST = 2.8
# By how many log odds an answer may shift: all pairs, the pairs between like leaves, and those that
# differ in the same way (the metric learning kernel of Vert, Qiu and Noble 2007).
OVERALL, LIKE_LEAVES, SAME_DIFFERENCE = 0.6, 2.0, 3.2
WRONG = 0.05  # The share of the answers that is taken to be random.
# An answer that follows from a chain of others counts this much for each link.
LINK, MOST_IMPLIED, MOST_GIVEN = 0.5, 150, 1000
N_STEPS = 8


class Answers(NamedTuple):
    """About pairs of leaves."""

    firsts: np.ndarray
    seconds: np.ndarray
    are_together: np.ndarray
    weights: np.ndarray


def likeness(grouping: Grouping) -> np.ndarray:
    """A kernel on the leaves: whom the judge puts them with, and where they lie."""
    shares = grouping.rows / grouping.rows.sum()
    centers = grouping.centers - shares @ grouping.centers
    return 0.4 * _cosines(grouping.chances * shares**0.5) + 0.6 * _cosines(centers)


def _cosines(vectors: np.ndarray) -> np.ndarray:
    units = vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12)
    return np.asarray(units @ units.T)


def beliefs(grouping: Grouping, pairs: Pairs, alike: np.ndarray) -> np.ndarray:
    """The chance that each two leaves belong together. With no answers, those that are above even
    are exactly the pairs within the anchor's clusters."""
    homes = grouping.anchor[grouping.firsts]
    signs = np.where(homes[:, None] == homes, 1, -1)
    surety = TRUST * np.logaddexp(0, signs * (logit(grouping.chances) - EVEN))
    odds = signs * (SUREST * np.tanh(surety / SUREST) + CHOSEN * grouping.is_chosen)
    if len(pairs.members):
        odds += _shifts(odds, alike, _with_implied(pairs.at(grouping.leaves)))
    return np.asarray(expit(odds))


def _with_implied(pairs: Pairs) -> Answers:
    kinds = np.repeat([1, 0], [len(pairs.together), len(pairs.apart)])
    ends = np.sort(np.concatenate([pairs.together, pairs.apart]))
    given, counts = np.unique(np.c_[ends, kinds], axis=0, return_counts=True)
    given, counts = (at[:: -(-len(counts) // MOST_GIVEN)] for at in (given, counts))
    leaves, places = np.unique(given[:, :2], return_inverse=True)
    (firsts, seconds), count = places.reshape(-1, 2).T, len(leaves)
    # A chain may pass one answer "apart", which leads to a second copy of the leaves.
    graph, across = np.zeros((2 * count, 2 * count)), count * (1 - given[:, 2])
    graph[firsts, seconds + across] = graph[seconds, firsts + across] = 1
    graph[count:, count:] = graph[:count, :count]
    lengths = dijkstra(graph, indices=np.arange(count), limit=4)
    ones, others = np.triu_indices(count, 1)
    together, apart = lengths[ones, others], lengths[ones, others + count]
    links = np.where(together == apart, np.inf, np.minimum(together, apart))
    implied = np.argsort(np.where(links > 1, links, np.inf), kind="stable")[:MOST_IMPLIED]
    implied = implied[np.isfinite(links[implied]) & (links[implied] > 1)]
    return Answers(
        np.r_[given[:, 0], leaves[ones[implied]]],
        np.r_[given[:, 1], leaves[others[implied]]],
        np.r_[given[:, 2], (together < apart)[implied]],
        np.r_[counts, LINK ** links[implied]],
    )


def _shifts(odds: np.ndarray, alike: np.ndarray, answers: Answers) -> np.ndarray:
    firsts, seconds, truth, weights = answers
    ones, others = alike[:, firsts], alike[:, seconds]
    differences = ones - others
    # These two give each pair of leaves the same variance.
    of_like, of_difference = (
        LIKE_LEAVES / np.sqrt(1 + alike**2),
        SAME_DIFFERENCE / (2.05 - 2 * alike),
    )
    like, difference = of_like[firsts, seconds], of_difference[firsts, seconds]
    kernel = (
        OVERALL**2
        + (ones[firsts] * others[seconds] + others[firsts] * ones[seconds]) * np.outer(like, like)
        + (differences[firsts] - differences[seconds]) ** 2 * np.outer(difference, difference)
    )
    pulls = np.zeros(len(truth))
    for _ in range(N_STEPS):  # Newton's method, damped.
        shifts = kernel @ pulls
        chances = expit(odds[firsts, seconds] + shifts)
        explained = (1 - 2 * WRONG) * np.where(truth, chances, 1 - chances)
        meant = explained / (explained + WRONG)
        curvature = chances * (1 - chances) * meant + 0.05
        targets = shifts + (truth - chances) * meant / curvature
        solved = np.linalg.solve(kernel + np.diag(1 / (curvature * weights)), targets)
        pulls += 0.7 * (solved - pulls)
    between = ones * (pulls * like) @ others.T
    metric = differences * (pulls * difference) @ differences.T
    return np.asarray(
        OVERALL**2 * pulls.sum()
        + (between + between.T) * of_like
        + (np.add.outer(metric.diagonal(), metric.diagonal()) - 2 * metric) * of_difference
    )
