"""The steps of finding groups, each beside an obvious version."""

import numpy as np
import pytest
from scipy import sparse, stats

from pcut.evidence import crossing
from pcut.evidence.crossing import discriminant
from pcut.evidence.valley import Side, Valley
from pcut.graph.louvain import louvain


def test_each_point_is_placed_on_the_line_that_the_others_draw():
    random = np.random.default_rng(0)
    groups = [random.normal(size=(9, 6)), random.normal(size=(14, 6)) + 1]
    shares = np.array([9, 14]) ** -0.5 / (9**0.5 + 14**0.5)

    def scatter(groups):
        return sum(
            share * len(one) * np.cov(one.T, bias=True)
            for share, one in zip(shares, groups, strict=True)
        )

    shrinkage = crossing.SHRINKAGE + crossing.SHRINKAGE_PER_COLUMN * 6 * (shares**2 @ [9, 14])
    ridge = scatter(groups).trace() / 6 * shrinkage * np.eye(6)
    for side, places in enumerate(discriminant(*groups)[:2]):
        for at, place in enumerate(places):
            rest = list(groups)
            rest[side] = np.delete(groups[side], at, axis=0)
            first, second = (one.mean(axis=0) for one in rest)
            line = np.linalg.solve(scatter(rest) + ridge, second - first)
            assert place == pytest.approx((groups[side][at] - (first + second) / 2) @ line)


@pytest.mark.parametrize("apart", [3, 3.5, 4])
@pytest.mark.parametrize("thinned", [False, True])
def test_the_depth_between_two_gaussians_is_their_densitys(apart, thinned):
    places, weights = stats.norm.ppf(np.arange(1, 20_000) / 20_000), np.ones(19_999)
    if thinned:
        kept = (np.abs(places) > 1) | (np.arange(len(places)) % 5 == 0)
        places, weights = places[kept], np.where(np.abs(places[kept]) > 1, 1.0, 5.0)
    found = Valley(Side(places, weights), Side(places + apart, weights)).depth()
    peak = stats.norm.pdf(0) + stats.norm.pdf(apart)
    assert found == pytest.approx(2 * stats.norm.pdf(apart / 2) / peak, rel=0.2)


def test_the_halves_of_one_gaussian_have_no_valley():
    places = np.sort(np.random.default_rng(0).normal(size=2000))
    halves = Valley(*(Side(half, np.ones(1000)) for half in np.split(places, 2)))
    assert halves.depth() > 0.8
    assert halves.errors_deep() < 2


def ring_of_cliques(count, size):
    adjacency = np.kron(np.eye(count), 1 - np.eye(size))
    firsts = np.arange(count) * size
    adjacency[firsts, np.roll(firsts, 1) + 1] = adjacency[np.roll(firsts, 1) + 1, firsts] = 1
    return sparse.csr_array(adjacency)


@pytest.mark.parametrize(("resolution", "most"), [(5, 40), (0.2, 20)])
def test_the_resolution_decides_whether_cliques_are_joined(resolution, most):
    labels = louvain(ring_of_cliques(40, 5), resolution, np.random.default_rng(0))
    assert (labels.reshape(40, 5) == labels[::5, None]).all()
    assert labels.max() + 1 == 40 if most == 40 else labels.max() < most
