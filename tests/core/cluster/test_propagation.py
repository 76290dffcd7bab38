import numpy as np
import pytest
from scipy import sparse

from pcut.cluster import gtam as gtam_module
from pcut.cluster.grf import grf, harmonic_scores
from pcut.cluster.gtam import gtam
from tests.core import plain
from tests.support import blobs


def overlapping(sizes=(90, 40, 20), k=10, seed=0, distance=3):
    rows, truth = blobs(sizes, n_features=3, seed=seed, distance=distance)
    return plain.rbf_graph(rows, k, 0.6), plain.first_of_each(truth, 3)


@pytest.mark.parametrize("seed", range(3))
def test_grf_is_the_harmonic_solution(seed):
    adjacency, seeds = overlapping(seed=seed)
    expected, graph = plain.harmonic_scores(adjacency, seeds), sparse.csr_array(adjacency)
    np.testing.assert_allclose(harmonic_scores(graph, seeds, 3), expected, atol=1e-6)
    np.testing.assert_array_equal(grf(graph, seeds, 3), expected.argmax(axis=1))


def test_grf_is_linear_along_a_path_too_long_for_a_few_gradient_steps():
    path = sparse.diags_array([np.ones(999), np.ones(999)], offsets=[-1, 1]).tocsr()
    scores = harmonic_scores(path, np.r_[0, np.full(998, -1), 1], 2)
    np.testing.assert_allclose(scores[:, 1], np.linspace(0, 1, 1000), atol=1e-5)


@pytest.mark.parametrize("mu", [0.01, 0.05, 5])
@pytest.mark.parametrize("seed", range(3))
def test_gtam_is_the_literal_loop(mu, seed):
    adjacency, seeds = overlapping(seed=seed)
    found = gtam(sparse.csr_array(adjacency), seeds, 3, mu)
    np.testing.assert_array_equal(found, plain.gtam(adjacency, seeds, mu))


def test_gtam_in_groups_stays_close_to_the_literal_loop(monkeypatch):
    monkeypatch.setattr(gtam_module, "MOST_EXACT_NODES", 0)
    differing = []
    for seed in range(4):
        adjacency, seeds = overlapping((200, 100, 50), seed=seed, distance=4)
        found = gtam(sparse.csr_array(adjacency), seeds, 3, 0.05)
        differing.append(np.mean(found != plain.gtam(adjacency, seeds, 0.05)))
    assert np.mean(differing) < 0.03


@pytest.mark.parametrize("method", ["grf", "gtam", "gtam in groups"])
def test_a_component_without_a_label_gets_none(method, monkeypatch):
    if method == "gtam in groups":
        monkeypatch.setattr(gtam_module, "MOST_EXACT_NODES", 0)
    rows, truth = blobs((120, 50, 30), distance=40)
    expected = np.where(truth == 2, -1, truth)
    graph, seeds = sparse.csr_array(plain.rbf_graph(rows, 8)), plain.first_of_each(expected)
    found = grf(graph, seeds, 2) if method == "grf" else gtam(graph, seeds, 2, 0.05)
    np.testing.assert_array_equal(found, expected)
