"""Which large cluster a rare one lies beside, and what sets it apart from that one."""

import numpy as np
import pytest
from scipy import sparse

from pcut.result.beside import rare_clusters
from pcut_tables.columns.encoding import Encoding
from pcut_tables.explain.differences.contrast import Contrast
from pcut_tables.explain.differences.markers import Markers
from tests.support.tables import shoppers
from tests.tables.reading import csv_of, describe_clusters, finished


def described(content, **settings):
    values, result = finished(content, **settings)
    return describe_clusters(values, result.select())


def names(columns):
    return {column["name"] for column in columns}


@pytest.mark.parametrize(
    ("sizes", "n_rare"),
    [
        ([5], 0),
        ([80, 20], 0),
        ([81, 19], 1),
        ([90, 8, 2], 2),
        ([10] * 100, 0),
        ([10] * 99 + [2], 1),
    ],
)
def test_rare_is_a_ratio_of_sizes(sizes, n_rare):
    assert np.flatnonzero(rare_clusters(np.array(sizes[::-1]))).tolist() == list(range(n_rare))


def test_what_the_neighbour_shares_is_not_named():
    young, old, rare = described(shoppers(), n_clusters=3, exclude=["pays"])
    assert (young["beside"], old["beside"], rare["size"]) == (None, None, 12)
    assert names(rare["distinguishing_columns"]) >= {"spend", "visits"}
    assert rare["beside"]["label"] == 1 and names(rare["beside"]["columns"]) == {"spend"}


def test_the_neighbour_is_the_one_it_touches_and_is_called_by_its_class():
    """The long cluster's centre is much further off than the round one's."""
    random, sizes = np.random.default_rng(0), [200, 150, 10]
    x = np.concatenate([np.linspace(0, 40, 200), np.full(150, 44), np.full(10, 43)])
    points = np.column_stack([x, np.repeat([0, 12, 0], sizes)]) + random.normal(0, 0.3, (360, 2))
    kinds = np.where(np.arange(360) % 2, "", np.repeat(["long", "round", "few"], sizes))
    table = csv_of(x=points[:, 0], y=points[:, 1], kind=kinds)
    clusters = described(table, label_column="kind", scale="none")
    assert {one["label"]: one["beside"] and one["beside"]["label"] for one in clusters} == {
        "long": None,
        "round": None,
        "few": "long",
    }


@pytest.mark.slow
def test_in_a_graph_only_an_edge_makes_a_neighbour():
    cliques = [range(30), range(30, 58), range(58, 64), range(64, 69)]
    edges = [(a, b) for nodes in cliques for a in nodes for b in nodes if a < b] + [(30, 58)]
    table = csv_of(source=[f"n{a}" for a, _ in edges], target=[f"n{b}" for _, b in edges])
    beside = [one["beside"] for one in described(table, input="edges", n_clusters=4)]
    assert beside == [None, None, {"label": 1, "columns": []}, None]


@pytest.mark.parametrize("role", ["category", "gene", "word"])
def test_against_one_cluster_is_as_if_the_others_were_not_there(role):
    random, sizes = np.random.default_rng(0), np.array([150, 120, 12])
    labels, weights = np.repeat([0, 1, 2], sizes), np.ones(282)
    if role == "category":
        values, result = finished(shoppers(), n_clusters=3)
        features = Encoding.of(values).features
        rows = result.rows()

        def contrast(rows, *sample):
            return Contrast(rows, *sample, features)
    else:
        chances = np.array([[0.9, 0, 0.9, 0], [0, 0.9, 0.1, 0], [0, 0.9, 0.9, 0.9]])
        rows = sparse.csr_array((random.random((282, 4)) < chances[labels]).astype(float))

        def contrast(rows, *sample):
            return Markers(rows, ["first", "shared", "pays", "spend"], role, *sample)

    found = contrast(rows, labels, weights, sizes).against_first([1, 0, 2])
    alone = contrast(rows[150:], labels[150:] - 1, weights[150:], sizes[1:])
    expected = [
        one | {"summary": one["summary"].replace("elsewhere", "there")}
        for one in alone.distinguishing_columns(1)
    ]
    assert found.distinguishing_columns(2) == expected and names(expected) == {"pays", "spend"}
