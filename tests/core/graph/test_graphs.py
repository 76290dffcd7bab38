import numpy as np
import pytest
from scipy.spatial.distance import cdist

from pcut.errors import InputError
from pcut.graph import FAMILIES
from pcut.graph.weights import weigh
from pcut.options import Options
from pcut.pipeline.plan import make_plan
from tests.core import plain

# A prime number of points, so that no degree falls exactly between two integers.
POINTS = np.random.default_rng(0).normal(size=(83, 3))
DISTANCES = cdist(POINTS, POINTS)
OTHERS = ~np.eye(len(POINTS), dtype=bool)


def graph(family, k, lam=1.0, weights="binary", **settings):
    neighborhood = plain.neighborhood_of(POINTS)
    edges = FAMILIES[family].edges(neighborhood, k, lam)
    return weigh(edges, neighborhood, FAMILIES[family].weights or weights, k, **settings).toarray()


def radii(k):
    return plain.sorted_distances(POINTS)[:, k - 1]


@pytest.mark.parametrize("lam", [0, 0.4, 1])
@pytest.mark.parametrize("k", [1, 10, 60, 500])
def test_rmd_links_nodes_if_either_asks(k, lam):
    asked = plain.asked(POINTS, k, lam)
    np.testing.assert_array_equal(graph("rmd", k, lam), asked | asked.T)


def test_knn_links_the_k_nearest():
    near = OTHERS & (radii(7)[:, None] >= DISTANCES)
    np.testing.assert_array_equal(graph("knn", 7), near | near.T)


def test_one_way_edges_can_weigh_less():
    asked = plain.asked(POINTS, 10, 0.4)
    expected = np.where(asked & asked.T, 1, 0.02 * (asked | asked.T))
    np.testing.assert_allclose(graph("rmd", 10, 0.4, one_way_weight=0.02), expected)


@pytest.mark.parametrize("sigma_scale", [0.125, 1, 8])
def test_rbf_weights(sigma_scale):
    found = graph("rmd", 10, 0.4, "rbf", sigma_scale=sigma_scale)
    np.testing.assert_allclose(found, plain.rbf_graph(POINTS, 10, 0.4, sigma_scale), atol=1e-90)


@pytest.mark.parametrize("weights", ["rbf", "local"])
def test_weights_never_underflow_to_nothing(weights):
    found = graph("rmd", 10, 0.4, weights, sigma_scale=1e-6)
    np.testing.assert_array_equal(found > 0, graph("rmd", 10, 0.4))


def test_epsilon_links_nodes_within_the_mean_radius():
    found = graph("epsilon", 5)
    np.testing.assert_array_equal(found, OTHERS & (radii(5).mean() >= DISTANCES))
    assert found.sum(axis=1).min() == 0


def test_epsilon_keeps_all_the_tied_edges_of_a_lattice():
    lattice = np.mgrid[:9, :9].reshape(2, -1).T * 0.1
    edges = FAMILIES["epsilon"].edges(plain.neighborhood_of(lattice), 2, 1.0)
    assert len(edges.indices) == 4 * 9 * 8


def test_full_rbf():
    expected = OTHERS * np.exp(-(DISTANCES**2) / (2 * (2 * radii(10).mean()) ** 2))
    np.testing.assert_allclose(graph("full_rbf", 10, sigma_scale=2), expected)


def test_full_arbf():
    expected = OTHERS * np.exp(-(DISTANCES**2) / np.outer(radii(10), radii(10)))
    np.testing.assert_allclose(graph("full_arbf", 10), expected)


@pytest.mark.parametrize("family", ["epsilon", "full_rbf", "full_arbf", "b_matching"])
def test_dense_families_refuse_large_tables_and_take_a_sample(family):
    rows = np.random.default_rng(0).normal(size=(3001, 2))
    with pytest.raises(InputError, match=r"at most 3,000 distinct rows.*sample_size"):
        make_plan(rows, Options(n_clusters=2, graph=family, preset="paper"))
    plan = make_plan(rows, Options(n_clusters=2, graph=family, preset="paper", sample_size=3000))
    assert "sampled" in [notice.code for notice in plan.notices]
