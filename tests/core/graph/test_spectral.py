import itertools

import numpy as np
import pytest
from scipy import linalg, sparse

from pcut.graph.spectral import round_spectrum, spectrum
from pcut.linalg import eigen
from pcut.linalg.kmeans import kmeans
from tests.core import plain
from tests.support import blobs

both_objectives = pytest.mark.parametrize("objective", ["ncut", "rcut"])


def seeded():
    return np.random.default_rng(0)


def assert_matches_dense(adjacency, count, objective, **settings):
    masses = np.diag(adjacency.sum(axis=1)) if objective == "ncut" else None
    values, vectors = linalg.eigh(plain.laplacian(adjacency), masses)
    graph = sparse.csr_array(adjacency)
    found = spectrum(graph, count, objective, seeded(), tolerance=1e-5, **settings)
    np.testing.assert_allclose(found.values[:count], values[:count], rtol=1e-4, atol=1e-8)
    assert linalg.subspace_angles(found.vectors[:, :count], vectors[:, :count]).max() < 1e-2
    return found


@pytest.fixture
def factorings(monkeypatch):
    """The matrices that the eigensolver has factored."""
    calls, factor = [], eigen.factor
    monkeypatch.setattr(eigen, "factor", lambda *given: calls.append(given) or factor(*given))
    return calls


@both_objectives
def test_small_graphs(objective):
    assert_matches_dense(plain.rbf_graph(blobs((40, 20), distance=3)[0], 8), 3, objective)


@both_objectives
def test_well_mixed_graphs_need_only_the_polynomial(objective, factorings):
    rows, _ = blobs((150, 90, 40), n_features=10, distance=4)
    assert_matches_dense(plain.rbf_graph(rows, 20, 0.6), 3, objective)
    assert not factorings


@both_objectives
@pytest.mark.parametrize("n_nodes", [300, 600])  # Factored as a dense matrix, and as a sparse one.
def test_long_thin_graphs_are_factored(objective, n_nodes, factorings):
    line = (np.arange(n_nodes) + seeded().uniform(0, 0.5, n_nodes))[:, None]
    assert_matches_dense(plain.rbf_graph(line, 3), 3, objective)
    assert factorings


@both_objectives
def test_every_component_gives_a_zero_eigenvalue_and_a_cluster(objective):
    rows, truth = blobs((80, 50, 30, 20, 15), distance=40)
    found = assert_matches_dense(plain.rbf_graph(rows, 8), 5, objective)
    assert plain.mismatch(truth, round_spectrum(found, 5, seeded())) == 0


@both_objectives
def test_a_warm_start_from_another_graph_changes_nothing(objective):
    rows, _ = blobs((150, 60), n_features=5, distance=4)
    start = assert_matches_dense(plain.rbf_graph(rows[::-1], 20), 2, objective)
    assert_matches_dense(plain.rbf_graph(rows, 20, 0.2), 2, objective, start=start)


def inertia(points, labels):
    groups = [points[labels == label] for label in set(labels)]
    return sum(((group - group.mean(axis=0)) ** 2).sum() for group in groups)


@pytest.mark.parametrize("seed", range(3))
def test_kmeans_finds_the_best_of_all_splits(seed):
    points = np.random.default_rng(seed).normal(size=(9, 2))
    least = min(inertia(points, np.array(split)) for split in itertools.product([0, 1], repeat=9))
    assert inertia(points, kmeans(points, 2, seeded())) == pytest.approx(least)


@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_kmeans_finds_small_groups_at_any_scale(scale):
    points, truth = blobs((300, 40, 10, 3), n_features=4, distance=30)
    assert plain.mismatch(truth, kmeans(points * scale, 4, seeded())) == 0


def test_kmeans_keeps_equal_points_together_when_there_are_too_few():
    labels = kmeans(np.repeat([[0.0], [1.0]], 5, axis=0), 3, seeded())
    assert plain.mismatch(np.repeat([0, 1], 5), labels) == 0
