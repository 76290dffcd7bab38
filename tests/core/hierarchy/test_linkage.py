"""The weighted linkages and the sums over a tree, against SciPy and against plain loops."""

import numpy as np
import pytest
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score

from pcut.discover.judge.answer import best_groups
from pcut.discover.levels import Chances
from pcut.hierarchy.linkage import merges_of
from pcut.hierarchy.spans import Spans

RANDOM = np.random.default_rng(0)
POINTS, WEIGHTS = RANDOM.random((12, 3)) / 2, RANDOM.integers(1, 5, 12)


def groups_of(merges):
    groups = [{leaf} for leaf in range(len(merges) + 1)]
    for first, second in merges:
        groups.append(groups[first] | groups[second])
    return groups


@pytest.mark.parametrize("linkage", ["average", "ward"])
def test_a_weight_counts_as_copies_do_for_scipy(linkage):
    owners, distances = (
        np.repeat(range(12), WEIGHTS),
        np.linalg.norm(POINTS[:, None] - POINTS, axis=2),
    )
    theirs = groups_of(hierarchy.linkage(POINTS[owners], linkage)[:, :2].astype(int))
    chances = POINTS @ POINTS.T if linkage == "ward" else 1 - distances
    ours = groups_of(merges_of(chances, WEIGHTS, linkage))
    assert ours[12:] == [set(owners[list(group)]) for group in theirs[-11:]]


def test_homes_are_merged_first():
    homes = np.arange(12) % 3
    groups = groups_of(merges_of(POINTS @ POINTS.T, WEIGHTS, "ward", homes))
    assert all(len(set(homes[list(group)])) == 1 for group in groups[:-2])


def test_sums_over_spans_are_those_over_the_groups():
    spans, values = Spans(merges_of(POINTS @ POINTS.T, WEIGHTS, "ward")), POINTS @ POINTS.T
    groups = list(map(sorted, groups_of(spans.merges)))
    assert spans.totals(WEIGHTS).tolist() == [WEIGHTS[group].sum() for group in groups]
    across = [
        values[np.ix_(one, groups[other])].sum()
        for one, other in zip(groups, spans.siblings, strict=True)
    ]
    assert spans.between(values, spans.siblings) == pytest.approx(across)
    for first, second in np.ndindex(12, 12):
        holders = [at for at, group in enumerate(groups) if first in group and second in group]
        assert spans.meetings[first, second] == holders[0]
    assert spans.pairs(WEIGHTS).sum() == pytest.approx(1)


def test_with_sure_chances_the_expected_rand_index_is_the_true_one():
    atoms, classes = RANDOM.integers(0, 12, 4000), np.arange(12) % 3
    chances = Chances(atoms, (classes[:, None] == classes) * 1.0)
    labels = np.where(RANDOM.random(4000) < 0.7, classes[atoms], 3)
    expected = adjusted_rand_score(classes[atoms], labels)
    assert chances.expected_rand(labels, np.ones(4000)) == pytest.approx(expected, abs=0.002)


def test_sure_beliefs_give_the_classes_however_small():
    classes, rows = np.repeat([0, 1, 2], [6, 5, 1]), np.r_[np.full(11, 1000), 12]
    chances = (classes[:, None] == classes) * 1.0
    spans = Spans(merges_of(chances, rows, "average"))
    found = best_groups(spans, rows, np.zeros(23), spans.mean_across(chances, rows))
    assert adjusted_rand_score(classes, found) == 1
