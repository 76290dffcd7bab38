import dataclasses
from itertools import pairwise
from typing import get_args

import numpy as np
import pytest

from pcut.errors import InputError, SolveError
from pcut.graph import FAMILIES
from pcut.options import Family, Options
from pcut.pipeline.plan import make_plan
from pcut.pipeline.schedule import next_stages
from pcut.pipeline.tasks import run_task
from pcut.result import Result
from pcut.run import run_plan
from tests.core import plain
from tests.support import blobs

GRID = {"lambdas": [0.2, 1], "neighbors": [6, 20], "sigma_scales": [0.5, 2]}


def with_outlier(rows, truth):
    return np.vstack([rows, rows.min(axis=0) - 300]), np.append(truth, 0)


def with_copies(rows, truth):
    repeats = np.where(np.arange(len(rows)) == 5, 30, 1)
    return np.repeat(rows, repeats, axis=0), np.repeat(truth, repeats)


# Each has over 100 nodes unless it is tiny, so that the iterative solvers run.
AWKWARD = {
    "disconnected": (*blobs((80, 41), distance=60), {"neighbors": [9]}),
    "more components than clusters": (*blobs((80, 40)), {"neighbors": [1]}),
    "underflowing weights": (*blobs((80, 40)), {"neighbors": [9], "sigma_scales": [1e-6, 0.02]}),
    "more neighbors than rows": (*blobs((7, 4)), {"neighbors": [150]}),
    "two rows": (*blobs((1, 1)), {"neighbors": [5]}),
    "outlier": (*with_outlier(*blobs((80, 40))), {"neighbors": [9]}),
    "equal rows": (*with_copies(*blobs((80, 40))), {"neighbors": [9]}),
}


def test_every_family_can_be_asked_for():
    assert set(FAMILIES) == set(get_args(Family))


@pytest.mark.parametrize("preset", ["paper", "auto"])
@pytest.mark.parametrize("method", ["sc", "grf", "gtam"])
@pytest.mark.parametrize("graph", FAMILIES)
def test_every_family_and_method_partitions_awkward_graphs(graph, method, preset):
    for name, (rows, truth, grid) in AWKWARD.items():
        known = None if method == "sc" else plain.first_of_each(truth)
        settings = {"lambdas": [0.4], "sigma_scales": [1], "n_clusters": 2} | grid
        result = plain.sweep(rows, known, graph=graph, method=method, preset=preset, **settings)
        assert [found.error for found in result.candidates if found.error] == [], name
        chosen = result.select()
        labels, confidence = result.labels(chosen), result.confidence(chosen)
        assert np.bincount(labels).tolist() == chosen.cluster_sizes, name
        assert len(chosen.cluster_sizes) == 2 and min(chosen.cluster_sizes) > 0, name
        assert 0 <= chosen.cut < np.inf, name
        assert ((confidence >= 0) & (confidence <= 1)).all(), name
        if known is not None:
            assert (labels == known)[known >= 0].all(), name


@pytest.mark.parametrize("preset", ["paper", "auto"])
@pytest.mark.parametrize("method", ["sc", "grf", "gtam"])
@pytest.mark.parametrize("graph", FAMILIES)
def test_every_family_and_method_separates_plain_groups(graph, method, preset):
    # Without tails, since an epsilon graph makes a cluster of any outlier.
    truth = np.repeat([0, 1], [80, 41])
    rows = np.random.default_rng(0).uniform(size=(121, 2)) + 3 * truth[:, None]
    known = None if method == "sc" else plain.first_of_each(truth)
    grid = {"neighbors": [9, 30], "sigma_scales": [1], "lambdas": [0.6]}
    result = plain.sweep(
        rows, known, graph=graph, method=method, preset=preset, n_clusters=2, **grid
    )
    np.testing.assert_array_equal(result.labels(result.select()), truth)


@pytest.mark.parametrize("method", ["grf", "gtam"])
def test_the_paper_preset_is_the_dense_procedure(method):
    rows, truth = blobs((75, 26), n_features=3, distance=3)
    known, baseline = plain.first_of_each(truth, 3), plain.rbf_graph(rows, 30)
    result = plain.sweep(rows, known, method=method, **GRID)
    assert len(result.candidates) == 8
    cuts = []
    for found in result.candidates:
        graph = plain.rbf_graph(rows, *map(found.parameters.get, ["k", "lambda", "sigma_scale"]))
        if method == "grf":
            expected = plain.harmonic_scores(graph, known).argmax(axis=1)
        else:
            expected = plain.gtam(graph, known, 0.05)
        np.testing.assert_array_equal(result.labels(found), expected)
        assert found.cut == pytest.approx(plain.cut(baseline, expected))
        cuts += [found.cut] * int(np.bincount(expected).min() >= 0.05 * len(rows))
    assert result.select().cut == min(cuts)


def test_the_paper_preset_has_546_graphs():
    assert (
        make_plan(blobs((150, 50))[0], Options(n_clusters=2, preset="paper")).cost.n_graphs == 546
    )


@pytest.fixture
def small_k_fails(monkeypatch):
    family = FAMILIES["rmd"]

    def edges(neighborhood, k, lam):
        if k < 10:
            raise SolveError("the graph fell apart")
        return family.edges(neighborhood, k, lam)

    monkeypatch.setitem(FAMILIES, "rmd", dataclasses.replace(family, edges=edges))


@pytest.mark.parametrize("preset", ["paper", "auto"])
def test_an_unsolved_graph_is_recorded_and_the_job_goes_on(small_k_fails, preset):
    rows, truth = blobs()
    result = plain.sweep(rows, n_clusters=2, preset=preset, **GRID)
    unsolved = [found for found in result.candidates if found.parameters["k"] == 6]
    assert {(found.error, found.cut, found.feasible) for found in unsolved} == {
        ("the graph fell apart", None, False)
    }
    assert "unsolved_graphs" in [notice.code for notice in result.notices]
    np.testing.assert_array_equal(result.labels(result.select()), truth)
    with pytest.raises(InputError, match="fell apart"):
        result.candidate(unsolved[0].id)


def test_if_no_graph_is_solved_selection_says_why(small_k_fails):
    with pytest.raises(InputError, match="fell apart"):
        plain.sweep(blobs()[0], n_clusters=2, neighbors=[5]).select()


@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "paper", "n_clusters": 3, **GRID},
        {"preset": "paper", "n_clusters": 3, "graph": "b_matching", "neighbors": [5, 8]},
        {"preset": "paper", "method": "gtam", **GRID},
        {"sample_size": 300},
        {"sample_size": 300, "n_clusters": 3},
        {"method": "grf"},
    ],
)
def test_tasks_can_be_repeated_and_run_in_any_order(settings):
    rows, truth = blobs((260, 100, 40), n_features=8, distance=2.5)
    known = plain.first_of_each(truth) if "method" in settings else None
    plan = make_plan(rows, Options(**settings), known)
    assert max(len(stage.units) for stage in next_stages(plan.values)) > 1
    values = dict(plan.values)
    rounds = [
        (stage, range(*ends))
        for stage in next_stages(plan.values)
        for ends in pairwise([0, *stage.barriers, len(stage.units)])
    ]
    for stage, tasks in rounds:
        before = dict(values)
        for value in before.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        for index in reversed(tasks):
            written = run_task(before, stage.name, index, lambda done: None)
            np.testing.assert_equal(run_task(before, stage.name, index, lambda done: None), written)
            values |= written
    backwards, forwards = Result(values), run_plan(plan)
    assert backwards.candidates == forwards.candidates
    chosen = forwards.select()
    np.testing.assert_array_equal(backwards.labels(chosen), forwards.labels(chosen))
