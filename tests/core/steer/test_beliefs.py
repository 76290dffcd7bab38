"""The Gaussian process over pairs, against one that is written out in full."""

from itertools import product

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from pcut.steer import beliefs
from pcut.steer.pairs import Pairs


def covariance(alike, one, other):
    (a, b), (c, d) = one, other
    like = alike[a, c] * alike[b, d] + alike[a, d] * alike[b, c]
    like *= beliefs.LIKE_LEAVES**2 / np.sqrt((1 + alike[a, b] ** 2) * (1 + alike[c, d] ** 2))
    metric = (alike[a, c] - alike[a, d] - alike[b, c] + alike[b, d]) ** 2
    metric *= beliefs.SAME_DIFFERENCE**2 / ((2.05 - 2 * alike[a, b]) * (2.05 - 2 * alike[c, d]))
    return beliefs.OVERALL**2 + like + metric


def test_the_shifts_are_the_mode_of_the_posterior():
    random = np.random.default_rng(0)
    alike, odds = beliefs._cosines(random.normal(size=(7, 4))), random.normal(0, 0.5, (7, 7))
    asked, truth = [(0, 1), (2, 5), (1, 6), (3, 4)], np.array([1, 0, 0, 1])
    (firsts, seconds), odds = np.transpose(asked), odds + odds.T
    kernel = np.array([[covariance(alike, one, other) for other in asked] for one in asked])

    def cost(pulls):
        chances = expit((2 * truth - 1) * (odds[firsts, seconds] + kernel @ pulls))
        likelihood = beliefs.WRONG + (1 - 2 * beliefs.WRONG) * chances
        return pulls @ kernel @ pulls / 2 - np.log(likelihood).sum()

    pulls = minimize(cost, np.zeros(4)).x
    expected = [
        [covariance(alike, pair, other) for other in asked] @ pulls
        for pair in product(range(7), repeat=2)
    ]
    found = beliefs._shifts(odds, alike, beliefs.Answers(firsts, seconds, truth, np.ones(4)))
    np.testing.assert_allclose(found.ravel(), expected, atol=0.05)


def test_a_chain_with_at_most_one_apart_implies_a_weaker_answer():
    answers = beliefs._with_implied(Pairs.of([(0, 1), (1, 2)], [(2, 3), (3, 4)]))
    found = {(a, b): (kind, weight) for a, b, kind, weight in zip(*answers, strict=True)}
    assert found == {
        **dict.fromkeys([(0, 1), (1, 2)], (1, 1)),
        **dict.fromkeys([(2, 3), (3, 4)], (0, 1)),
        (0, 2): (1, beliefs.LINK**2),
        (1, 3): (0, beliefs.LINK**2),
        (0, 3): (0, beliefs.LINK**3),
    }
