import numpy as np
import pytest
from sklearn.datasets import make_moons
from sklearn.neighbors import NearestNeighbors

from pcut.graph.edges import Neighborhood
from pcut.spread.guidance import contradicted, most_helpful
from tests.support import blobs


def neighborhood_of(rows):
    distances, indices = NearestNeighbors(n_neighbors=15).fit(rows).kneighbors()
    return Neighborhood(indices.astype(np.int32), distances, np.ones(len(rows), int), 10, None)


@pytest.mark.parametrize("n_labels", [5, 150])
def test_one_wrong_label_on_two_crescents_is_mostly_found_and_no_other(n_labels):
    n_found = 0
    for seed in range(8):
        rows, truth = make_moons(600, noise=0.06, random_state=seed)
        seeds, neighborhood = np.full(600, -1), neighborhood_of(rows)
        for label in (0, 1):
            seeds[np.flatnonzero(truth == label)[:n_labels]] = label
        assert contradicted(neighborhood, seeds) == {}
        seeds[-1] = 1 - truth[-1]
        found = contradicted(neighborhood, seeds)
        assert found in ({}, {599: truth[-1]})
        n_found += len(found)
    assert n_found >= 7


def test_a_lone_label_and_a_class_in_two_places_are_not_doubted():
    rows, truth = blobs((100, 100, 100))
    first, second, third = (np.flatnonzero(truth == blob) for blob in range(3))
    seeds = np.full(300, -1)
    seeds[first[:5]], seeds[first[5]], seeds[second[:3]], seeds[third[0]] = 0, 1, 2, 2
    assert contradicted(neighborhood_of(rows), seeds) == {}


def test_groups_without_a_label_are_offered_first():
    rows, truth = blobs((300, 200, 100, 30))
    seeds = np.full(len(rows), -1)
    seeds[(truth == 0).argmax()] = 0
    need, allowed = np.bincount(truth)[truth] ** -0.5, np.ones(len(rows), bool)
    assert set(truth[most_helpful(neighborhood_of(rows), seeds, need, allowed, 3)]) == {1, 2, 3}
