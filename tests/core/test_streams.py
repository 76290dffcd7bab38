"""The parts of the core that serve tables too large to keep."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from pcut.discover.favoured import chance_clumps
from pcut.interface import (
    Screen,
    Shortcut,
    apportioned,
    first_chances,
    lowered_chances,
    make_plan,
    run_plan,
)
from pcut.neighbors.centers import nearest_centers
from pcut.nodes.geometry import Geometry
from pcut.options import Options


def test_nearest_centers_agree_with_all_distances():
    random = np.random.default_rng(0)
    points, centers = random.normal(size=(1500, 7)), random.normal(size=(40, 7))
    labels = random.integers(4, size=40)
    homes, squares, margins = nearest_centers(points, centers, labels)
    every = cdist(points, centers, "sqeuclidean")
    others = np.where(labels != labels[homes, None], every, np.inf)
    assert (homes == every.argmin(axis=1)).all()
    assert squares == pytest.approx(every.min(axis=1), rel=1e-4)
    assert margins == pytest.approx(others.min(axis=1) - every.min(axis=1), abs=1e-4)


def crescents(random, size):
    angles, side = random.uniform(0, np.pi, size), random.choice([-1, 1], size)
    arcs = np.c_[side * (np.cos(angles) - 0.5), side * (np.sin(angles) - 0.25)]
    return arcs + random.normal(0, 0.1, (size, 2))


def touching(random, size):
    return (
        random.normal(size=(size, 10)) + 3 * np.eye(10)[random.choice(3, size, p=[0.8, 0.17, 0.03])]
    )


@pytest.mark.parametrize(("draw", "count"), [(crescents, 2), (touching, 3), (touching, 1)])
def test_the_shortcut_gives_the_labels_of_the_vote_and_spares_most_votes(draw, count, monkeypatch):
    random = np.random.default_rng(0)
    result = run_plan(make_plan(draw(random, 6000), Options(n_clusters=count)))
    classifier = result.classifier(result.select())
    points = result.problem.preparation.apply(draw(random, 40_000))
    voted, shortcut, asked = classifier.predict(points).labels, Shortcut.fit(classifier), []
    predict = type(classifier).predict
    monkeypatch.setattr(
        type(classifier),
        "predict",
        lambda self, some: asked.append(len(some)) or predict(self, some),
    )
    assert (shortcut.label(classifier, points) != voted).mean() < 1e-3
    assert sum(asked) < 0.7 * len(points)


@pytest.mark.parametrize(("offset", "spread"), [(9, 1), (3, 0.1)])
def test_a_remote_or_tight_group_is_kept_and_the_weights_still_count_the_table(offset, spread):
    random, share = np.random.default_rng(0), 0.002
    points = random.standard_normal((500_000, 12), np.float32)
    screen = Screen.fit(points[-5000:])
    points[:1000] = spread * points[:1000] + offset * np.eye(12)[0]
    remoteness, draws = screen.remoteness(points), random.random(len(points))
    kept = np.flatnonzero(draws < (chances := first_chances(remoteness, share)))
    chances = lowered_chances(remoteness[:, kept], chances[kept], share, 100)
    stays = draws[kept] < chances
    kept, weights = kept[stays], 1 / chances[stays]
    assert len(kept) < 3500
    assert np.sum(kept < 1000) > 100  # An even sample would have 2.
    assert weights.sum() == pytest.approx(len(points), rel=0.1)


def test_apportioned_weights_are_whole_and_sum_to_the_total():
    random = np.random.default_rng(0)
    for weights in (np.ones(50), random.uniform(1, 5000, 999), np.r_[np.ones(9), 4000]):
        for total in (len(weights), len(weights) + 1, 10**11):
            shares = apportioned(weights, total)
            assert (shares.sum(), shares.min() >= 1) == (total, True)
        assert apportioned(weights, round(weights.sum())) == pytest.approx(weights, abs=1.5)


@pytest.mark.parametrize("count", [None, 3, 4])
def test_a_group_of_one_in_a_million_is_a_cluster_of_a_sample_that_favours_it(count):
    random, groups = np.random.default_rng(0), np.repeat([0, 1, 2], [1500, 500, 60])
    rows = random.normal(size=(len(groups), 6)) + 10 * np.eye(6)[groups]
    result = run_plan(
        make_plan(rows, Options(n_clusters=count), drawn=np.where(groups < 2, 30_000, 1))
    )
    sizes = result.select().cluster_sizes
    assert (len(sizes), sum(sizes), sizes[-1]) == (count or 3, 60_000_060, 60)


def test_a_tight_group_takes_in_no_row_that_stands_for_many():
    random = np.random.default_rng(0)
    rows = np.r_[
        random.normal(size=(6000, 16)), 0.2 * random.normal(size=(150, 16)) + 4 * np.eye(16)[0]
    ]
    result = run_plan(make_plan(rows, Options(), drawn=np.repeat([1000, 2], [6000, 150])))
    assert result.select().cluster_sizes[-1] == 300


def test_a_piece_of_a_large_clusters_edge_is_a_chance_clump_and_a_group_apart_is_not():
    random = np.random.default_rng(0)
    rows = np.r_[random.normal(size=(3000, 3)), random.normal([12, 0, 0], size=(60, 3))]
    labels = np.select([rows[:, 0] > 8, rows[:, 1] > 2], [1, 2], 0)
    result = run_plan(make_plan(rows, Options(), drawn=np.where(labels, 2, 100)))
    items, of_nodes = result.problem.kept_items, np.empty_like(labels)
    of_nodes[result.values["places"]] = labels
    assert chance_clumps(Geometry(items.dataset), items.of_items(of_nodes)) == {2: 0}
