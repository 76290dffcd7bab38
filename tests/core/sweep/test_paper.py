"""The paper's synthetic examples."""

import numpy as np
import pytest

from tests.core import plain


def gaussians(seed, sizes, centers, variances):
    """Rows of components whose centres lie along the first axis, and each row's component."""
    truth = np.repeat(np.arange(len(sizes)), sizes)
    rows = np.random.default_rng(seed).normal(size=(len(truth), 2)) * np.sqrt(variances)[truth]
    rows[:, 0] += np.array(centers)[truth]
    return rows, truth


def error(rows, truth, **settings):
    result = plain.sweep(rows, n_clusters=int(truth.max()) + 1, **settings)
    return plain.mismatch(truth, result.labels(result.select()))


def test_modulated_degrees_find_the_valley_of_an_85_15_mixture():
    draws = [gaussians(seed, [850, 150], [4.5, 0], [[2, 1], [1, 1]]) for seed in range(6)]
    grid = {"weights": "binary", "neighbors": [10, 30, 60]}
    modulated = np.mean([error(*draw, lambdas=[0, 0.2, 0.4, 1], **grid) for draw in draws])
    unmodulated = np.mean([error(*draw, lambdas=[1], **grid) for draw in draws])
    assert modulated < 0.05
    assert modulated < unmodulated / 2


@pytest.mark.parametrize(
    "settings",
    [
        {"weights": "binary", "lambdas": [0, 0.2, 0.4], "neighbors": [5, 10, 20, 30, 60]},
        {"preset": "auto"},
    ],
    ids=["paper", "auto"],
)
def test_plateaus_reveal_both_small_clusters_of_a_2_8_1_mixture(settings):
    revealed = []
    for seed in range(6):
        rows, truth = gaussians(
            seed, [200, 800, 100], [-0.7, 4.5, 9.7], [[1, 1], [2, 1], [0.7, 0.7]]
        )
        result = plain.sweep(rows, n_clusters=2, **settings)
        splits = [
            result.labels(result.candidate(plateau["candidate"]))
            for plateau in result.curve()["plateaus"]
        ]
        errors = [min(plain.mismatch(1 * (truth == small), s) for s in splits) for small in (0, 2)]
        revealed.append(max(errors) < 0.04)
    assert sum(revealed) >= 4


def moons_and_gaussian(seed):
    random = np.random.default_rng(seed)
    angles = random.uniform(0, np.pi, 450)
    moon = np.column_stack([np.cos(angles), np.sin(angles)])
    rows = np.vstack([moon, [1, 0.5] - moon, np.tile([2.75, 0.3], (100, 1))])
    return rows + random.normal(0, 0.11, rows.shape), np.repeat([0, 1, 2], [450, 450, 100])


@pytest.mark.parametrize(
    "settings",
    [
        {"objective": "rcut", "lambdas": [0.5], "neighbors": [30], "sigma_scales": [1]},
        {"lambdas": [0.2, 0.6, 1], "neighbors": [10, 30], "sigma_scales": [0.5, 1]},
        {"preset": "auto"},
    ],
    ids=["one graph", "paper", "auto"],
)
def test_two_moons_and_a_small_gaussian(settings):
    errors = [error(*moons_and_gaussian(seed), **settings) for seed in range(3)]
    assert np.mean(errors) < 0.02
