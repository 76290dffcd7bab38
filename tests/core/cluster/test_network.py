"""Communities in a given graph."""

import numpy as np
import pytest
from scipy import sparse

from pcut import PCut, PCutClassifier
from pcut.cluster.network.evidence import Fit
from pcut.cluster.network.thinning import edge_lengths, places, thinned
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


def test_thinning_takes_most_from_the_edges_between_communities():
    lengths = edge_lengths(GRAPH, places(GRAPH, 3, 0))
    assert abs(thinned(GRAPH, lengths, 1) - GRAPH).max() == 0
    before, after = Fit(GRAPH, TRUTH), Fit(thinned(GRAPH, lengths, 0), TRUTH)
    assert after.outer / after.total < before.outer / before.total / 3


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


def test_stray_pairs_do_not_use_up_the_clusters():
    pairs = len(TRUTH) + np.arange(20).reshape(-1, 2)
    labels = PCut(4, input="edges").fit_predict(adjacency(np.r_[EDGES, pairs], len(TRUTH) + 23))
    assert len(set(zip(labels[: len(TRUTH)], TRUTH, strict=True))) == len(set(labels[:170])) == 3


@pytest.mark.parametrize("method", ["auto", "grf", "gtam"])
def test_labels_spread_as_far_as_edges_lead(method):
    given = np.r_[np.where(np.arange(len(TRUTH)) % 5 == 0, TRUTH, -1), -1, -1]
    graph = adjacency(np.r_[EDGES, [[170, 171]]], 172)
    model = PCutClassifier(input="edges", method=method).fit(graph, given)
    assert np.mean(model.transduction_[:170] == TRUTH) > 0.97
    assert np.flatnonzero(model.unreached_).tolist() == [170, 171]
