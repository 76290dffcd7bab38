import numpy as np
import pytest
from scipy import sparse

from pcut.errors import InputError, NoFeasiblePartition
from pcut.graph.cuts import total_cut
from pcut.pipeline.selection import Candidate, least_cut
from pcut.result.curve import curve
from tests.core import plain
from tests.support import blobs

UNSOLVED = Candidate("unsolved", {}, None, [], False, False, "the matrix is singular")


def candidate(smallest, cut, n_rows=100):
    sizes = [n_rows - smallest, smallest]
    return Candidate(f"{smallest} at {cut}", {}, cut, sizes, feasible=True, selected=False)


def random_candidates(seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(0, 150, 40).tolist()
    return [UNSOLVED, *(candidate(size, size * random.uniform(1, 3), 307) for size in sizes)]


def test_cut_sums_the_weight_that_leaves_each_cluster():
    rows, truth = blobs((50, 30, 10), distance=2)
    adjacency = plain.rbf_graph(rows, 10)
    found = total_cut(sparse.csr_array(adjacency), truth, 3)
    assert found == pytest.approx(plain.cut(adjacency, truth))


def test_a_tiny_cut_is_not_rounded_away():
    path = sparse.diags_array([[1, 1e-40, 1]] * 2, offsets=[-1, 1]).tocsr()
    assert total_cut(path, np.array([0, 0, 1, 1]), 2) == 2e-40


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fraction", [0, 0.05, 0.2, 0.4])
def test_selects_the_least_cut_that_is_large_enough(seed, fraction):
    candidates = random_candidates(seed)
    least = min(c.cut for c in candidates[1:] if min(c.cluster_sizes) >= max(1, fraction * 307))
    assert least_cut(candidates, fraction).cut == least


def test_a_cluster_of_exactly_the_bound_is_large_enough():
    assert least_cut([candidate(6, 1), candidate(7, 2), candidate(8, 3)], 0.07).cut == 2


@pytest.mark.parametrize("seed", range(3))
def test_an_impossible_bound_names_the_largest_that_works(seed):
    candidates = random_candidates(seed)
    most = max(min(found.cluster_sizes) for found in candidates[1:])
    with pytest.raises(NoFeasiblePartition) as caught:
        least_cut(candidates, 0.5)
    assert caught.value.largest == pytest.approx(most / 307, rel=1e-5)
    assert min(least_cut(candidates, caught.value.largest).cluster_sizes) == most


def test_without_a_solved_graph_the_error_gives_the_reason():
    with pytest.raises(InputError, match="singular"):
        least_cut([UNSOLVED], 0.05)
    assert curve([UNSOLVED]) == {"points": [], "plateaus": []}


@pytest.mark.parametrize("seed", range(3))
def test_the_curve_is_selection_at_every_bound(seed):
    candidates = random_candidates(seed)
    points = curve(candidates)["points"]
    ends = [point["min_cluster_fraction"] for point in points]
    for fraction in [*np.linspace(0, ends[-1], 100), *ends]:
        step, chosen = points[np.searchsorted(ends, fraction)], least_cut(candidates, fraction)
        assert (step["candidate"], step["cut"]) == (chosen.id, chosen.cut)


def test_only_long_flat_steps_are_plateaus():
    valleys = [candidate(10, 1), candidate(25, 5), candidate(26, 5.1)]
    slopes = [candidate(11, 2), candidate(12, 3), candidate(28, 9), candidate(30, 12)]
    assert curve(valleys + slopes)["plateaus"] == [
        {"from": 0, "to": 0.1, "candidate": "10 at 1"},
        {"from": 0.12, "to": 0.26, "candidate": "25 at 5"},
    ]
