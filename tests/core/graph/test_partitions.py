"""Sums over a partition's edges, beside dense matrix products."""

import numpy as np
import pytest
from scipy import sparse

from pcut.graph.cuts import cuts_and_volumes
from pcut.graph.partitions import contracted, members_of


def weights_with_loops(n_nodes):
    random = np.random.default_rng(0)
    half = random.random((n_nodes, n_nodes)) * (random.random((n_nodes, n_nodes)) < 0.1)
    return half + half.T


@pytest.mark.parametrize("count", [1, 2, 7, 60])
def test_a_contracted_graph_holds_the_sums_between_labels_and_no_zeros(count):
    graph = sparse.csr_array(weights_with_loops(60))
    graph.data[::3] = 0
    labels = np.random.default_rng(1).integers(count, size=60)
    members = np.eye(labels.max() + 1)[labels]
    expected, found = members.T @ graph.toarray() @ members, contracted(graph, labels)
    np.testing.assert_allclose(found.toarray(), expected)
    assert found.nnz == np.count_nonzero(expected)


def test_the_cuts_of_several_partitions_at_once():
    weights, random = weights_with_loops(50), np.random.default_rng(1)
    partitions = [random.integers(count, size=50) for count in (1, 2, 5, 9)]
    cuts, volumes = cuts_and_volumes(sparse.csr_array(weights), partitions, 9)
    for at, labels in enumerate(partitions):
        for label in range(9):
            edges = weights[labels == label]
            assert volumes[at, label] == pytest.approx(edges.sum())
            assert cuts[at, label] == pytest.approx(edges[:, labels != label].sum())


@pytest.mark.parametrize("count", [3, 256, 257])
def test_members_rise_for_any_number_of_labels(count):
    labels = np.random.default_rng(0).permutation(1000) % count
    expected = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    assert [nodes.tolist() for nodes in members_of(labels)] == expected
