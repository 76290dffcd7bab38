import numpy as np
import pytest
from scipy import sparse

from pcut import PCutClassifier
from pcut.network.spreading import _by_walks
from pcut.spread import coloring
from pcut.spread import gtam as gtam_module
from pcut.spread.blends import blended_labels
from pcut.spread.grf import grf, harmonic_scores
from pcut.spread.gtam import gtam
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


def many_classes(n_classes=120, size=5):
    random, truth = np.random.default_rng(0), np.arange(size * n_classes) % n_classes
    rows = 3 * random.normal(size=(n_classes, 6))[truth] + random.normal(size=(len(truth), 6))
    return rows, truth, plain.first_of_each(truth, 1)


def test_gtam_is_the_literal_loop_when_many_classes_want_the_same_node():
    rows, _, seeds = many_classes(20)
    adjacency = plain.rbf_graph(rows, 10)
    found = gtam(sparse.csr_array(adjacency), seeds, 20, 0.05)
    np.testing.assert_array_equal(found, plain.gtam(adjacency, seeds, 0.05))


@pytest.mark.parametrize("method", ["grf", "gtam", "walks", "blends"])
def test_classes_that_share_a_color_spread_nearly_as_they_would_alone(method, monkeypatch):
    monkeypatch.setattr(gtam_module, "MOST_EXACT_NODES", 0)
    rows, truth, seeds = many_classes()
    graph = sparse.csr_array(plain.rbf_graph(rows, 8))
    spread = {
        "grf": lambda: grf(graph, seeds, 120),
        "gtam": lambda: gtam(graph, seeds, 120, 0.05),
        "walks": lambda: _by_walks(graph, seeds, 120, 0.15),
        "blends": lambda: np.array([one for _, one in blended_labels(graph, seeds, 120, rows)]),
    }[method]
    assert coloring.Coloring(graph, seeds, 120).n_colors == 64
    shared = spread()
    monkeypatch.setattr(coloring, "MOST_EXACT_CLASSES", 120)
    alone = spread()
    assert np.mean(shared == alone) > 0.9
    assert np.mean(shared == truth) > np.mean(alone == truth) - 0.01


def test_colors_leave_alone_a_class_without_a_label_and_a_part_without_one():
    starts = np.arange(0, 300, 2)
    half = sparse.csr_array((np.ones(150), (starts, starts + 1)), (300, 300))
    classes = np.where(np.arange(150) % 10 == 9, -1, np.arange(150))
    seeds = np.c_[classes, np.full(150, -1)].ravel()
    np.testing.assert_array_equal(grf(half + half.T, seeds, 150), classes.repeat(2))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pcut.PCutWarning")
@pytest.mark.parametrize("input", ["rows", "edges"])
def test_a_job_says_that_its_classes_were_spread_in_groups(input, monkeypatch):
    rows, truth, seeds = many_classes()
    data = rows if input == "rows" else sparse.csr_array(plain.rbf_graph(rows, 8))
    model = PCutClassifier(input=input).fit(data, seeds)
    assert "classes_in_groups" in {notice.code for notice in model.notices_}
    monkeypatch.setattr(coloring, "MOST_EXACT_CLASSES", 120)
    alone = PCutClassifier(input=input).fit(data, seeds).transduction_
    assert np.mean(model.transduction_ == truth) > np.mean(alone == truth) - 0.01
