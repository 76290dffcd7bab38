"""The paper's two limits, on the standard normal in the plane, whose p-value is exp(-r²/2)."""

import numpy as np
import pytest
from scipy import integrate, stats

from pcut.graph.cuts import total_cut
from pcut.graph.rmd import rmd_edges
from tests.core import plain

CUT_AT = 0.5


def normal(n_rows):
    return np.random.default_rng(0).normal(size=(n_rows, 2))


def test_ranks_approach_the_p_value():
    misses = []
    for n_rows in (50, 500, 5000):
        points, k = normal(n_rows), round(n_rows**0.7)
        ranks = plain.neighborhood_of(points, k, baseline_neighbors=k).ranks
        misses.append(np.abs(ranks - np.exp(-(points**2).sum(axis=1) / 2)).mean())
    assert misses[0] > misses[1] > misses[2]
    assert misses[2] < 0.03


def limit(lam):
    """C_d · B_S · ∫ f^(1 - 1/d) ρ^(1 + 1/d) along the line x = CUT_AT, with d = 2."""

    def integrand(y):
        p_value = np.exp(-(CUT_AT**2 + y**2) / 2)
        return (p_value / (2 * np.pi)) ** 0.5 * (lam + 2 * (1 - lam) * p_value) ** 1.5

    balance = 1 / stats.norm.cdf(CUT_AT) + 1 / stats.norm.sf(CUT_AT)
    return 4 / (3 * np.pi**1.5) * balance * integrate.quad(integrand, -np.inf, np.inf)[0]


def scaled_ratio_cuts(n_rows, lambdas):
    points, k = normal(n_rows), round(np.sqrt(n_rows) / 2)
    neighborhood = plain.neighborhood_of(points, 2 * k, baseline_neighbors=2 * k)
    # The density looks alike from every side, so lines all round it have one limit, and less noise.
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    splits = (np.column_stack([np.cos(angles), np.sin(angles)]) @ points.T > CUT_AT).astype(int)
    for lam in lambdas:
        edges = rmd_edges(neighborhood, k, lam)
        # The theorem counts an edge once for each end that asks for it.
        graph = edges.adjacency(1.0 + edges.mutual)
        cuts = [total_cut(graph, sides, 2) / 2 * (1 / np.bincount(sides)).sum() for sides in splits]
        yield np.sqrt(n_rows / k) / k * np.mean(cuts)


def test_the_scaled_cut_approaches_its_limit():
    lambdas = [0.2, 0.6, 1.0]
    limits = np.array([limit(lam) for lam in lambdas])
    small, large = (list(scaled_ratio_cuts(n_rows, lambdas)) for n_rows in (200, 12_000))
    assert np.abs(large - limits).mean() < np.abs(small - limits).mean() / 2
    assert large == pytest.approx(limits, rel=0.05)
