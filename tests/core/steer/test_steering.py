"""Corrections to a job that ran in this process."""

from itertools import combinations

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from pcut.errors import InputError
from pcut.pipeline.records import Corrections
from pcut.pipeline.stages.steering import steer
from pcut.result.correcting import plan_corrections
from pcut.run import run_plan
from tests.core.blobs import blobs, run


def shown(result):
    chosen = result.select()
    return np.array(result.cluster_labels(chosen))[result.labels(chosen)]


def corrected(result, **asked):
    """Earlier pairs are added, as a service does."""
    asked["has_new_pairs"] = "together" in asked or "apart" in asked
    for kind in ("together", "apart"):
        asked[kind] = [*getattr(result.problem.steering, kind), *asked.get(kind, [])]
    return run_plan(plan_corrections(result, result.select(), Corrections(**asked)))


def assert_pairs_hold(result):
    labels, given = shown(result), result.problem.steering
    assert all(labels[first] == labels[second] for first, second in given.together)
    assert all(labels[first] != labels[second] for first, second in given.apart)


@pytest.mark.parametrize("settings", [{}, {"n_clusters": 4}, {"sample_size": 300}])
@pytest.mark.parametrize("seed", range(3))
def test_in_any_order_an_edit_changes_only_its_clusters_and_pairs_hold(seed, settings):
    rows, _ = blobs((300, 200, 100, 40), n_features=4, apart=6, seed=seed)
    random, result = np.random.default_rng(seed), run(rows, **settings)
    n_done = 0
    for kind in random.permutation(["merge", "split", "move", "together", "apart"] * 3).tolist():
        before, (row, other) = shown(result), random.choice(len(rows), 2, replace=False).tolist()
        own, goal = before[[row, other]].tolist()
        asked = {"merge": [[goal, own]], "split": {own: 2}, "move": {row: goal}}
        try:
            result = corrected(result, **{kind: asked.get(kind, [(row, other)])})
        except InputError as error:
            assert error.code in ("contradictory_pairs", "too_many_clusters")
            continue
        after, n_done = shown(result), n_done + 1
        assert_pairs_hold(result)
        assert sorted(result.select().cluster_sizes) == sorted(np.unique_counts(after).counts)
        if kind in asked:
            assert (after == before)[before != own].all()
        if kind == "merge":
            assert (after[before == own] == goal).all()
        if kind == "split":
            assert not set(after[before == own]) & set(before[before != own])
        if kind == "move":
            assert after[row] == goal and set(after[before == own]) <= {own, goal}
    assert n_done >= 12


def test_a_split_undoes_a_merge_and_the_tree_keeps_both():
    rows, truth = blobs((200, 100, 50))
    merged = corrected(run(rows), merge=[[2, 0]])
    assert shown(merged).tolist() == [[2, 1, 2][blob] for blob in truth]
    assert merged.labels(merged.candidate("k3")).tolist() == truth.tolist()
    assert adjusted_rand_score(shown(corrected(merged, split={2: 2})), truth) == 1


def test_a_cluster_can_be_split_into_more_parts_than_the_tree_has():
    labels = shown(corrected(run(blobs((200, 30))[0]), split={1: 15}))
    assert len(set(labels[200:])) == 15 and not labels[:200].any()


@pytest.mark.parametrize("n_features", [2, 30])
def test_a_move_takes_the_rows_of_its_kind_and_no_others(n_features):
    exact = 0
    for seed in range(10):
        rows, truth = blobs((45, 24, 300), n_features, apart=8, seed=seed)
        rows[truth == 2] -= 30
        result = run(rows, n_clusters=2)
        labels = shown(corrected(result, move=dict.fromkeys(range(45, 50), 2)))
        exact += labels.tolist() == [[1, 2, 0][blob] for blob in truth]
    assert exact >= 9


def test_a_row_with_no_kind_of_its_own_moves_alone():
    n_moved = [
        np.sum(shown(corrected(run(blobs((200, 80), 8, seed=seed)[0]), move={0: 1})) == 1) - 80
        for seed in range(10)
    ]
    assert n_moved.count(1) >= 9


def test_a_few_pairs_join_two_clusters_or_part_one():
    rows, truth = blobs((200, 150, 100), n_features=5)
    joined = corrected(run(rows), together=[(at, 200 + at) for at in range(3)])
    assert adjusted_rand_score(shown(joined), truth == 2) == 1
    rows[truth == 1] -= 0.6 * rows[truth == 1].mean(axis=0)
    parted = corrected(run(rows, n_clusters=2), merge=[[0, 1]])
    parted = corrected(parted, apart=[(0, 200), (1, 350), (201, 351), (2, 202)])
    assert adjusted_rand_score(shown(parted), truth) > 0.85


def crossed(seed):
    """Six blobs. The user cares for their columns, and the data favour their rows."""
    random = np.random.default_rng(seed)
    across, up = random.integers(0, 3, 900), random.integers(0, 2, 900)
    return np.c_[4.5 * across, 14 * up] + random.normal(size=(900, 2)), across


def test_answers_to_its_questions_lead_to_the_grouping_that_the_user_means():
    scores = []
    for seed in range(3):
        rows, truth = crossed(seed)
        result = run(rows, scale="none")
        assert adjusted_rand_score(shown(result), truth) < 0.65
        for _ in range(4):
            asked = result.questions(result.select(), 5)
            together = [pair for pair in asked if truth[pair[0]] == truth[pair[1]]]
            result = corrected(result, together=together, apart=set(asked) - set(together))
        scores.append(adjusted_rand_score(shown(result), truth))
    assert np.mean(scores) > 0.75


def test_no_answer_follows_from_the_others_so_that_any_can_be_given():
    random, result = np.random.default_rng(0), run(blobs((60, 30))[0])
    seen = set()
    for _ in range(6):
        asked = result.questions(result.select(), 6)
        assert not seen & set(map(frozenset, asked))
        seen |= set(map(frozenset, asked))
        together = [pair for pair in asked if random.random() < 0.5]
        result = corrected(result, together=together, apart=set(asked) - set(together))
        assert_pairs_hold(result)
    assert len(seen) > 20


def test_rows_that_are_all_apart_get_clusters_of_their_own():
    result = corrected(run(blobs((100, 50))[0]), apart=list(combinations(range(6), 2)))
    assert len(set(shown(result)[:6])) == 6


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"together": [(1, 2), (7, 8), (2, 3)], "apart": [(1, 3)]}, "together [1, 2], [2, 3]."),
        ({"apart": [(0, 149)]}, "equal in every column"),
        ({"together": [(149, 5)], "apart": [(0, 5)]}, "since some rows are equal"),
        ({"move": {0: 0, 149: 1}}, "[0, 149] cannot move to different"),
    ],
)
def test_a_contradiction_is_named(asked, words):
    rows = blobs((100, 50))[0]
    rows[149] = rows[0]
    with pytest.raises(InputError) as raised:
        corrected(run(rows), **asked)
    assert raised.value.code == "contradictory_pairs" and words in raised.value.detail


def test_the_stage_gives_the_same_when_it_is_repeated():
    result = run(blobs((500, 300))[0], sample_size=200)
    asked = Corrections([(0, 700)], [(1, 2), (3, 4)], split={0: 3})
    values = plan_corrections(result, result.select(), asked).values
    first = steer(values, lambda: None)
    np.testing.assert_equal(steer(values | first, lambda: None), first)
