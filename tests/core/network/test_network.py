"""Communities in a given graph."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from pcut import PCut, PCutClassifier
from pcut.network import joining
from pcut.network.blockmodel import Fit
from pcut.network.joining import Communities
from tests.support.tables import planted_edges

pytestmark = pytest.mark.filterwarnings("ignore::pcut.PCutWarning")


def adjacency(edges, n_nodes):
    half = sparse.csr_array((np.ones(len(edges)), edges.T), (n_nodes, n_nodes))
    return half + half.T


EDGES, TRUTH = planted_edges()
GRAPH = adjacency(EDGES, len(TRUTH))


def test_the_models_sums_are_those_of_the_dense_matrix():
    dense, fit = GRAPH.toarray(), Fit(GRAPH, TRUTH)
    chance = np.outer(dense.sum(axis=1), dense.sum(axis=1)) / dense.sum()
    np.fill_diagonal(chance, 0)
    for community in range(3):
        block = np.ix_(community == TRUTH, community == TRUTH)
        assert fit.inner[community] == dense[block].sum()
        assert fit.expected[community] == pytest.approx(chance[block].sum())
    assert fit.outer_expected == pytest.approx(chance[TRUTH[:, None] != TRUTH].sum())


def test_the_answer_its_tree_and_its_bounds():
    model = PCut(input="edges").fit(GRAPH)
    assert model.labels_.tolist() == TRUTH.tolist()
    assert model.reselect(n_clusters=5).n_clusters_ == 5
    assert model.confidence_.mean() > 0.9
    for count in (2, 7):
        assert len(set(PCut(count, input="edges").fit_predict(GRAPH))) == count
    sizes = np.bincount(PCut(input="edges", min_cluster_fraction=0.1).fit_predict(GRAPH))
    assert len(sizes) == 2 and sizes.min() >= 17


def test_graphs_that_have_no_communities():
    star = adjacency(np.c_[np.zeros(299, int), np.arange(1, 300)], 300)
    for graph in (adjacency(planted_edges((200,))[0], 200), np.ones((30, 30)), star):
        assert PCut(input="edges").fit(graph).n_clusters_ == 1


@pytest.mark.slow
def test_weights_alone_can_show_the_communities():
    noise = np.random.default_rng(0).uniform(0.5, 1.5, (len(TRUTH),) * 2)
    weights = noise * np.where(TRUTH[:, None] == TRUTH, 3, 1)
    assert PCut(input="edges").fit_predict(weights).tolist() == TRUTH.tolist()


def test_a_few_heavy_edges_are_no_communities():
    weights = np.random.default_rng(0).lognormal(0, 1.2, len(EDGES))
    graph = sparse.csr_array((weights, EDGES.T), GRAPH.shape)
    assert adjusted_rand_score(PCut(input="edges").fit_predict(graph), TRUTH) > 0.9


@pytest.mark.parametrize("n_clusters", [3, 4])
def test_stray_pairs_do_not_take_a_communitys_place(n_clusters):
    pairs = len(TRUTH) + np.arange(80).reshape(-1, 2)
    graph = adjacency(np.r_[EDGES, pairs], len(TRUTH) + 83)
    model = PCut(input="edges").fit(graph).reselect(n_clusters=n_clusters)
    for labels in (model.labels_, PCut(n_clusters, input="edges").fit_predict(graph)):
        assert adjusted_rand_score(labels[: len(TRUTH)], TRUTH) == 1
        assert len(set(labels[len(TRUTH) :])) == 1


def test_work_grows_in_proportion_around_a_hub(monkeypatch):
    gain, calls = Communities.gain, []
    monkeypatch.setattr(Communities, "gain", lambda *args: calls.append(1) or gain(*args))

    def work(n_triangles):
        a = 1 + 3 * np.arange(n_triangles)
        edges = np.c_[np.r_[a, a, a + 1, 0 * a], np.r_[a + 1, a + 2, a + 2, a]]
        calls.clear()
        PCut(input="edges").fit(adjacency(edges, 3 * n_triangles + 1))
        return len(calls)

    assert work(1600) < 5 * work(400)


@pytest.mark.parametrize("method", ["auto", "grf", "gtam"])
def test_labels_spread_as_far_as_edges_lead(method):
    given = np.r_[np.where(np.arange(len(TRUTH)) % 5 == 0, TRUTH, -1), -1, -1]
    graph = adjacency(np.r_[EDGES, [[170, 171]]], 172)
    model = PCutClassifier(input="edges", method=method).fit(graph, given)
    assert np.mean(model.transduction_[:170] == TRUTH) > 0.97
    assert np.flatnonzero(model.unreached_).tolist() == [170, 171]


def test_a_large_tree_scores_few_merges_and_still_ends_in_the_communities(monkeypatch):
    monkeypatch.setattr(joining, "MOST_MERGES_BY_GAIN", 10)
    scored, gain = [], Communities.gain
    monkeypatch.setattr(Communities, "gain", lambda *given: scored.append(1) or gain(*given))
    nodes = np.arange(len(TRUTH))
    merges = joining.dendrogram(GRAPH, nodes, TRUTH, Fit(GRAPH, TRUTH).outer_rate)
    assert len(merges) == len(nodes) - 3
    assert all(TRUTH[merge.first] == TRUTH[merge.second] for merge in merges)
    assert 2 * sum(merge.cut for merge in merges) == Fit(GRAPH, TRUTH).inner.sum()
    assert len(scored) < 2 * len(nodes)
