"""What holds for every tree, whatever grew it."""

import numpy as np
import pytest
from scipy.cluster import hierarchy

from pcut.errors import InputError
from pcut.hierarchy.tree import Tree
from pcut.pipeline import storage
from pcut.pipeline.records import Nodes
from pcut.pipeline.stages import prepare
from tests.core.blobs import blobs, run
from tests.core.plain import first_of_each, mismatch

ROWS, TRUTH = blobs([700, 250, 50], 4, apart=7)
JOBS = [{}, {"n_clusters": 1}, {"n_clusters": 5}, {"sample_size": 400}]
JOBS += [{"n_clusters": 4, "sample_size": 400}]


@pytest.fixture(scope="module", params=JOBS, ids=str)
def result(request):
    return run(ROWS, **request.param)


def n_leaves(result):
    return (len(result.tree()["nodes"]) + 1) // 2


def test_a_cut_is_scipys():
    linkage = hierarchy.linkage(np.random.default_rng(0).normal(size=(300, 2)), "average")
    merges, one = linkage[:, :2].astype(int), np.ones(1, int)
    tree = Tree(np.arange(300), merges, np.zeros(599), one, one, 1)
    for count in (1, 2, 17, 299, 300):
        assert mismatch(hierarchy.fcluster(linkage, count, "maxclust") - 1, tree.cut(count)) == 0
    assert tree.totals(np.ones(300, int))[300:].tolist() == linkage[:, 3].tolist()


def test_children_make_up_their_parent(result):
    nodes = result.tree()["nodes"]
    assert [node["id"] for node in nodes] == list(range(len(nodes)))
    assert (nodes[0]["parent"], nodes[0]["size"]) == (None, len(ROWS))
    sums = np.bincount([node["parent"] for node in nodes[1:]], [node["size"] for node in nodes[1:]])
    assert sums.tolist() == [node["size"] for node in nodes[: len(nodes) // 2]]
    assert all(0 <= node["separation"] <= 1 and node["size"] > 0 for node in nodes)


def test_the_answer_is_a_level(result):
    chosen, levels = result.select(), result.tree()["levels"]
    assert result.level(len(chosen.cluster_sizes)) == chosen
    counts = [level["n_clusters"] for level in levels]
    assert counts == sorted(set(counts))
    assert [one["n_clusters"] for one in levels if one["selected"]] == [len(chosen.cluster_sizes)]


def test_a_level_tells_its_smallest_cluster_and_its_stability():
    result = run(ROWS)
    levels = {level["n_clusters"]: level for level in result.tree()["levels"]}
    for count, level in levels.items():
        assert level["smallest_cluster"] == min(result.level(count).cluster_sizes)
    assert levels[3]["stability"] > 0.95
    assert levels[max(levels)]["stability"] < 0.8


def test_the_chances_are_kept_with_the_job():
    result = run(ROWS)
    kept, tree = storage.CHANCES.read(result.values), storage.TREE.read(result.values)
    chances, clusters = kept.chances[np.ix_(kept.atoms, kept.atoms)] / 255, tree.cut(3)
    is_same = clusters[:, None] == clusters
    assert chances[is_same].mean() > 0.8 and chances[~is_same].mean() < 0.05


def test_levels_nest_for_fitted_and_new_rows(result):
    new = 5 * np.random.default_rng(0).normal(size=(300, 4))
    coarser = np.zeros(len(ROWS) + len(new), int)
    for count in sorted({*range(1, min(8, n_leaves(result))), n_leaves(result)}):
        level = result.level(count)
        fitted = result.labels(level)
        assert np.bincount(fitted).tolist() == level.cluster_sizes
        assert level.cluster_sizes == sorted(level.cluster_sizes, reverse=True)
        assert result.candidate(level.id) == level
        np.testing.assert_array_equal(result.predict(ROWS, level).labels, fitted)
        labels = np.r_[fitted, result.predict(new, level).labels]
        assert len({*zip(labels, coarser, strict=True)}) == count
        coarser = labels


def test_there_are_no_more_clusters_than_leaves(result):
    with pytest.raises(InputError, match=f"from 1 to {n_leaves(result)},"):
        result.level(n_leaves(result) + 1)


def test_every_candidate_counts_its_own_rows(result):
    for found in result.candidates:
        assert np.bincount(result.labels(found)).tolist() == found.cluster_sizes
        assert found.cut >= 0


def test_the_curve_names_what_each_fraction_selects(result):
    for point in result.curve()["points"]:
        assert result.select(point["min_cluster_fraction"]).id == point["candidate"]


def test_without_k_a_fraction_picks_a_coarser_level():
    result = run(ROWS)
    assert mismatch(TRUTH, result.labels(result.select())) < 0.01
    assert min(result.select(0.1).cluster_sizes) >= 100
    assert result.select(0.9).cluster_sizes == [1000]
    assert min(run(ROWS, min_cluster_fraction=0.1).select().cluster_sizes) >= 100


def test_row_order_changes_no_level():
    order = np.random.default_rng(0).permutation(len(ROWS))
    first, second = run(ROWS, sample_size=400), run(ROWS[order], sample_size=400)
    assert first.tree() == second.tree()
    finest = first.level(n_leaves(first))
    np.testing.assert_array_equal(first.labels(finest)[order], second.labels(finest))


def test_hundreds_of_clusters_can_be_cut():
    centers = 100 * np.random.default_rng(0).normal(size=(300, 6))
    rows = np.repeat(centers, 12, axis=0) + np.random.default_rng(1).normal(size=(3600, 6))
    result = run(rows, sample_size=3400)
    level = result.level(260)
    assert result.labels(level).max() == result.predict(rows, level).labels.max() == 259
    assert np.median(result.confidence(level)) > 0.5


def test_outer_points_can_be_added_to_the_nodes(monkeypatch):
    def with_first_block(problem, tick):
        added = storage.OUTER_POINTS.read(problem.values, 0)
        counts = np.r_[problem.sample_as_nodes().counts, np.ones(len(added), np.int32)]
        return storage.NODES.write(Nodes(added, counts, counts.astype(float)))

    monkeypatch.setattr(prepare, "choose_nodes", with_first_block)
    for known in (None, first_of_each(TRUTH, 2)):
        result = run(ROWS, known, n_clusters=3, sample_size=100)
        labels = result.labels(result.select())
        assert mismatch(TRUTH, labels) < 0.01
        assert np.bincount(labels).tolist() == result.select().cluster_sizes


@pytest.mark.parametrize("settings", [{"preset": "paper", "neighbors": [9]}, {"method": "grf"}])
def test_some_jobs_have_no_tree(settings):
    known = first_of_each(TRUTH[::5]) if "method" in settings else None
    with pytest.raises(InputError, match="has no tree"):
        run(ROWS[::5], known, **settings).level(2)
