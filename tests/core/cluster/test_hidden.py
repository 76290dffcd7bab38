"""Rare groups that lie beside a large one, with no deep valley between."""

import numpy as np
import pytest
from scipy import sparse

from pcut.cluster.borders import Clusters
from pcut.cluster.dataset import Dataset
from pcut.cluster.geometry import Geometry
from pcut.cluster.host import SHRINKAGE, Host
from pcut.cluster.rare import join_clumps
from pcut.graph.edges import Neighborhood
from pcut.neighbors.scouting import FELLOWS, WINDOW, _to_fellows
from pcut.neighbors.search import nearest_others
from pcut.options import Options
from tests.core.blobs import blobs, cluster, run


def beside(sizes, width, apart, spread=1.0, n_columns=3, seed=0):
    """The last group lies beside the first, and differs from it in the last few columns."""
    rows, truth = blobs(sizes, width, seed=seed)
    is_rare = truth == len(sizes) - 1
    rows[is_rare] = spread * np.random.default_rng(seed + 1).normal(size=(sizes[-1], width))
    rows[is_rare, -n_columns:] += apart / n_columns**0.5
    return rows, is_rare


def geometry_of(rows):
    indices, distances = nearest_others(rows, range(len(rows)), 40)
    ones = np.ones(len(rows), np.int32)
    lists = Neighborhood(indices, distances, ones, 15, lambda: rows)
    return Geometry(Dataset(lists, ones, Options()))


def best_f1(labels, is_rare):
    shared = np.bincount(labels, is_rare)
    return (2 * shared / (np.bincount(labels) + is_rare.sum())).max()


@pytest.mark.parametrize(
    ("sizes", "width", "apart"),
    [
        ([2000, 20], 20, 6),
        ([1500, 600, 40], 6, 4.5),
        ([2000, 40], 60, 6),
        ([2000, 1000, 120], 20, 4),
    ],
)
def test_a_group_too_small_for_a_valley_is_found(sizes, width, apart):
    rows, is_rare = beside(sizes, width, apart)
    labels = cluster(rows, scale="none")
    assert labels.max() + 1 == len(sizes)
    assert best_f1(labels, is_rare) > 0.8


@pytest.mark.parametrize("width", [6, 20])
def test_heavy_tails_are_no_hidden_groups(width):
    random = np.random.default_rng(width)
    rows = random.standard_t(4, (1500, width))
    assert cluster(rows, scale="none").max() == 0


@pytest.mark.parametrize("width", [14, 30])
def test_a_loose_group_is_found_whole_though_its_rows_are_nearest_to_the_bulk(width):
    rows, is_rare = beside([4000, 50], width, 9, spread=3, n_columns=1, seed=1)
    labels = cluster(rows, scale="none")
    assert labels.max() == 1
    assert best_f1(labels, is_rare) > 0.8


@pytest.mark.parametrize("spread", [0.01, 0.1])
def test_a_tight_group_against_the_bulk_is_found_outside_the_sample(spread):
    rows, is_rare = beside([40_000, 60], 12, 4, spread)
    result = run(rows, sample_size=2000, scale="none")
    labels = result.labels(result.select())
    assert result.select().cluster_sizes == [40_000, 60]
    assert best_f1(labels, is_rare) == 1
    near = np.argsort(np.linalg.norm(rows - rows[is_rare].mean(axis=0), axis=1))[:300]
    assert (result.predict(rows[near], result.select()).labels == labels[near]).all()


@pytest.mark.parametrize(("apart", "n_left"), [(3, 3), (6, 4)])
def test_two_rare_clusters_are_joined_only_if_they_touch(apart, n_left):
    rows, truth = blobs([1500, 1000, 60], 10, apart=20)
    rows[-30:, -1] += apart
    truth[-30:] = 3
    join_clumps(clusters := Clusters(geometry_of(rows), truth))
    assert len(clusters.links) == n_left


def test_four_balls_that_touch_in_three_columns_are_four_clusters():
    random, truth = np.random.default_rng(0), np.arange(400) % 4
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    assert cluster(corners[truth] + 0.55 * random.normal(size=(400, 3))).max() == 3


def test_a_part_reaches_as_far_as_its_median_on_the_line_does():
    geometry = geometry_of(beside([300, 20], 5, 4)[0])
    nodes, points = np.arange(320), geometry.components
    marks = np.random.default_rng(0).random((6, 320)) < 0.1
    found = Host(geometry, nodes).lines(sparse.csr_array(marks.astype(float))).reaches
    covariance = np.cov(points.T)
    covariance += np.eye(5) * covariance.trace() / 5 * (SHRINKAGE + 5 / 320)
    for is_in, reach in zip(marks, found, strict=True):
        gap = points[is_in].mean(axis=0) - points[~is_in].mean(axis=0)
        places = points @ np.linalg.solve(covariance, gap)
        median = np.sort(places[is_in])[is_in.sum() // 2]
        assert reach == pytest.approx((median - places[~is_in].mean()) / places[~is_in].std())


def test_fellows_are_the_nearest_within_the_window():
    points = np.random.default_rng(0).normal(size=(100, 4))
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    steps = np.abs(np.subtract.outer(np.arange(100), np.arange(100)))
    squares[(steps == 0) | (steps > WINDOW)] = np.inf
    assert _to_fellows(points) == pytest.approx(np.sort(squares)[:, FELLOWS - 1])
