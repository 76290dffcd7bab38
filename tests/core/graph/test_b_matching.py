import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from pcut.graph.b_matching import MOST_EXACT_NODES, b_matching
from pcut.options import Options
from pcut.pipeline.plan import make_plan


def distances_of(kind, n_nodes, seed=0):
    random = np.random.default_rng(seed)
    points = {
        "plane": random.normal(size=(n_nodes, 2)),
        "line": random.normal(size=(n_nodes, 1)),
        "wide": random.normal(size=(n_nodes, 30)),
        "tied": random.integers(2, size=(n_nodes, 9)),
        # Groups of odd size cannot be matched within themselves.
        "groups": random.normal(size=(n_nodes, 2)) + 30 * (np.arange(n_nodes) // 5)[:, None],
    }[kind]
    return cdist(points, points)


def least_length(distances, degrees):
    """The whole integer program, with a variable for every pair."""
    starts, ends = np.triu_indices(len(distances), 1)
    nodes = np.arange(len(distances))[:, None]
    incidence = sparse.csr_array((nodes == starts) | (nodes == ends), dtype=float)
    found = milp(
        distances[starts, ends],
        integrality=np.ones(len(starts)),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(incidence, degrees, degrees),
        options={"mip_rel_gap": 0},
    )
    assert found.success
    return found.fun


def checked_length(linked, distances, b):
    np.testing.assert_array_equal(linked, linked.T)
    assert not linked.diagonal().any()
    odd = len(linked) * b % 2
    assert sorted(linked.sum(axis=1)) == [b] * (len(linked) - odd) + [b + 1] * odd
    return distances[linked].sum() / 2


KINDS = ["plane", "line", "wide", "tied", "groups"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n_nodes", "b"), [(3, 1), (20, 1), (14, 2), (15, 3), (24, 5), (12, 10)])
def test_small_graphs_are_the_shortest(kind, n_nodes, b):
    distances = distances_of(kind, n_nodes)
    linked, bound = b_matching(distances, b)
    least = least_length(distances, linked.sum(axis=1))
    assert checked_length(linked, distances, b) == pytest.approx(least)
    assert bound == pytest.approx(least)


def test_a_perfect_matching_is_the_best_of_all_pairings():
    distances = distances_of("groups", 8)
    orders = np.array(list(itertools.permutations(range(8))))
    least = distances[orders[:, ::2], orders[:, 1::2]].sum(axis=1).min()
    assert checked_length(b_matching(distances, 1)[0], distances, 1) == pytest.approx(least)


@pytest.mark.parametrize("b", [2, 5, 20])
def test_a_rounded_graph_is_near_the_shortest(b):
    distances = distances_of("wide", MOST_EXACT_NODES + 20)
    linked, bound = b_matching(distances, b)
    least = least_length(distances, b)
    assert bound - 1e-6 <= least <= checked_length(linked, distances, b) + 1e-6 <= 1.001 * least


@pytest.mark.parametrize("kind", ["plane", "line", "wide", "tied"])
@pytest.mark.parametrize("b", [5, 60, 199])
def test_large_graphs_have_exact_degrees_and_are_near_their_bound(kind, b):
    distances = distances_of(kind, 201)
    linked, bound = b_matching(distances, b)
    assert bound - 1e-6 <= checked_length(linked, distances, b) <= 1.02 * bound


def test_distances_of_very_different_sizes_still_give_exact_degrees():
    random = np.random.default_rng(0)
    for _ in range(100):
        n_nodes = random.integers(4, 9)
        points = random.normal(size=(n_nodes, 2)) + 1e8 * random.integers(3, size=(n_nodes, 1))
        distances, b = cdist(points, points), random.integers(1, n_nodes - 1)
        linked, bound = b_matching(distances, b)
        assert bound <= checked_length(linked, distances, b) * (1 + 1e-6)


@pytest.mark.parametrize("b", [6, 7, 150])
def test_too_many_neighbors_give_the_complete_graph(b):
    np.testing.assert_array_equal(b_matching(distances_of("plane", 7), b)[0], 1 - np.eye(7))


@pytest.mark.parametrize(
    ("n_rows", "b", "codes"),
    [(20, 5, set()), (21, 4, set()), (21, 5, {"odd_b_matching"}), (50, 5, {"b_matching_rounded"})],
)
def test_the_job_says_what_is_not_exact(n_rows, b, codes):
    rows = np.random.default_rng(0).normal(size=(n_rows, 2))
    plan = make_plan(rows, Options(n_clusters=2, preset="paper", graph="b_matching", neighbors=[b]))
    assert {notice.code for notice in plan.notices} == codes
