"""Rare groups that lie beside a large one, with no deep valley between."""

import numpy as np
import pytest

from pcut.neighbors.remoteness import CROWD, WINDOW, crowd_radii
from tests.core.blobs import blobs, cluster, run


def beside(sizes, width, apart, spread=1.0, n_columns=3, seed=0):
    """The last group lies beside the first, and differs from it in the last few columns."""
    rows, truth = blobs(sizes, width, seed=seed)
    is_rare = truth == len(sizes) - 1
    rows[is_rare] = spread * np.random.default_rng(seed + 1).normal(size=(sizes[-1], width))
    rows[is_rare, -n_columns:] += apart / n_columns**0.5
    return rows, is_rare


def best_f1(labels, is_rare):
    shared = np.bincount(labels, is_rare)
    return (2 * shared / (np.bincount(labels) + is_rare.sum())).max()


@pytest.mark.parametrize(
    ("sizes", "width", "apart"),
    [
        ([2000, 20], 20, 6),
        ([1500, 600, 40], 6, 4.5),
        ([2000, 40], 60, 6),
        ([2000, 1000, 120], 20, 5),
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


def test_four_balls_that_touch_in_three_columns_are_four_clusters():
    random, truth = np.random.default_rng(0), np.arange(400) % 4
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    assert cluster(corners[truth] + 0.55 * random.normal(size=(400, 3))).max() == 3


def test_fellows_are_the_nearest_within_the_window():
    points = np.random.default_rng(0).normal(size=(100, 4))
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    steps = np.abs(np.subtract.outer(np.arange(100), np.arange(100)))
    squares[(steps == 0) | (steps > WINDOW)] = np.inf
    assert crowd_radii(points, WINDOW) == pytest.approx(np.sort(squares)[:, CROWD - 1])
