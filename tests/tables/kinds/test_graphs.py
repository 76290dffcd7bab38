"""Lists of edges, and matrices of distances."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from pcut.errors import InputError
from pcut_tables.job.output import label_columns
from pcut_tables.job.table_job import TableJob
from tests.support.tables import blobs, planted_edges
from tests.tables.reading import csv_of, finished, labels_of, notices, npy, predicted, read, refusal

EDGES, TRUTH = planted_edges()
NAMES = np.char.add("n", np.arange(len(TRUTH)).astype(str))
RIGHT = dict(zip(NAMES.tolist(), TRUTH.tolist(), strict=True))


def by_node(content, **settings):
    values, result = finished(content, input="edges", **settings)
    found = label_columns(TableJob(values), result.select()).to_pydict()
    return dict(zip(found["id"], found["label"], strict=True))


def graph_of(content, **settings):
    found = read(content, input="edges", **settings)
    names, graph = found.ids.to_pylist(), found.attached.rows.todok()
    return {(names[start], names[end]): weight for (start, end), weight in graph.items()}


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("from,to,weight\nann,bo,2\nbo,NA,1.5\n", {}),
        ("Type,Weight,Target,Source\nx,2,bo,ann\nx,1.5,NA,bo\n", {}),
        ("# friends\nann bo 2\nbo NA 1.5\n", {}),
        ("a;b;calls\nann;bo;1\nbo;NA;1,5\nann;bo;1\n", {}),
        ("a;b;calls\n" + "ann;bo;0,25\n" * 8 + "bo;NA;1,5\n", {}),
        ("p,q,r,s\n2,ann,bo,7\n1.5,bo,NA,7\n", {"columns": "q,r,p"}),
        ("p,q,r,s\nann,bo,7,2\nbo,NA,7,1.5\n", {"weight_column": "s"}),
    ],
)
def test_the_ways_to_write_weighted_edges(text, settings):
    assert graph_of(text, **settings) == {("ann", "bo"): 2, ("bo", "NA"): 1.5}


def test_a_first_edge_is_no_header_and_a_time_no_weight():
    plain = {("ann", "bo"): 1, ("bo", "cy"): 1}
    assert graph_of("ann,bo\nbo,cy\n") == graph_of("one,other\nann,bo\nbo,cy\n") == plain
    assert graph_of("ann bo 1700000000\nbo cy 1700000009\n") == plain


def test_communities_of_any_size_are_found_in_any_order():
    ends = NAMES[EDGES]
    assert by_node(csv_of(source=ends[:, 0], target=ends[:, 1])) == RIGHT
    tables = [csv_of(a=some[:, 0], b=some[:, 1]) for some in (ends, ends[::-1, ::-1])]
    assert by_node(tables[0], n_clusters=9) == by_node(tables[1], n_clusters=9)


def test_an_adjacency_matrix():
    matrix = np.zeros((len(TRUTH),) * 2, int)
    matrix[*EDGES.T] = 1
    assert by_node(pd.DataFrame(matrix + matrix.T, NAMES, NAMES).to_csv()) == RIGHT


def test_labels_belong_to_a_rows_source():
    table = csv_of(source=NAMES[EDGES[:, 0]], target=NAMES[EDGES[:, 1]], team=[""] * len(EDGES))
    table += "n0,,red\nn1,,red\nn125,,blue\nn165,,green\nhermit,,\n"
    teams = {name: ["red", "blue", "green"][at] for name, at in RIGHT.items()}
    assert by_node(table, label_column="team") == teams | {"hermit": "red"}
    assert (
        "'n0' has different"
        in refusal(f"{table}n0,,blue\n", input="edges", label_column="team").detail
    )


def test_two_kinds_of_node_may_share_their_numbers():
    table = "user_id,item_id\n1,2\n2,2\n3,\n"
    assert graph_of(table, bipartite=True) == {
        ("user_id:1", "item_id:2"): 1,
        ("user_id:2", "item_id:2"): 1,
    }
    assert "possible_bipartite" in notices(read(table, input="edges"))
    for header in ("source,target", "user_a,user_b", "user_id,friend_id", "node1,node2", "u,v"):
        assert "possible_bipartite" not in notices(read(f"{header}\n1,2\n2,3\n", input="edges"))


@pytest.mark.parametrize("meaning", ["distance", "signed"])
@pytest.mark.parametrize("share", [1, 0.5, 0.09])
def test_values_may_be_distances_or_signed(meaning, share):
    random, truth = np.random.default_rng(0), np.repeat([0, 1], [150, 100])
    starts, ends = np.triu_indices(len(truth), 1)
    starts, ends = np.c_[starts, ends][random.random(len(starts)) < share].T
    apart = (truth[starts] != truth[ends]) + random.uniform(0.1, 0.3, len(starts))
    values = apart if meaning == "distance" else 0.7 - apart
    table = csv_of(source=starts, target=ends, value=values.round(3))
    found = by_node(table, edge_values=meaning, n_clusters=2)
    assert [found[str(node)] for node in range(len(truth))] == truth.tolist()


def test_names_that_are_nearly_alike_are_pointed_out():
    for other in ("Zoë", "zoe\u0308"):
        found = read(f"source,target\nzoë,ann\nann,{other}\n", input="edges")
        assert len(found.ids) == 3 and "'zoë'" in notices(found)["similar_node_names"]


def test_labels_by_name():
    request = {"data": [[7, 8], [8, 9]], "labels": {"9": "b", "7": "a"}}
    assert read(request, input="edges").known.tolist() == [0, -1, 1]
    assert "name '6'" in refusal(request | {"labels": {"6": "a"}}, input="edges").detail


def test_graphs_that_cannot_work():
    assert "sources and one of targets" in refusal("a,weight\nx,1\ny,2\n", input="edges").detail
    assert "row 2" in refusal("a,b,weight\nx,y,1\ny,z,-1\n", input="edges").detail
    assert "No edge joins" in refusal("source,target\nx,x\ny,y\n", input="edges").detail
    values, result = finished("source,target\nx,y\ny,z\n", input="edges")
    with pytest.raises(InputError, match="no features by which to place new ones"):
        predicted(values, result, "source,target\nx,w\n")


def test_distances():
    rows, truth = blobs(n_features=3)
    distances, names = cdist(rows, rows, "cityblock"), [f"s{at}" for at in range(len(rows))]
    values, result = finished(npy(distances), metric="precomputed")
    assert result.labels(result.select()).tolist() == truth.tolist()
    assert predicted(values, result, npy(distances[:5] + 0.01)) == truth[:5].tolist()
    largest = cdist(*[blobs((400, 40), n_features=3)[0]] * 2, "chebyshev")
    assert max(labels_of(npy(largest), metric="precomputed")) == 1
    table = pd.DataFrame(distances, names, names).iloc[:, ::-1].to_csv()
    assert read(table, metric="precomputed").ids.to_pylist() == names
    assert labels_of(table, metric="precomputed") == truth.tolist()
    assert labels_of(npy(np.tril(distances)), metric="precomputed") == truth.tolist()
    assert "distances_approximated" in notices(result)
    assert "80 rows and 3 columns" in refusal(npy(rows), metric="precomputed").detail
    assert "similarities" in refusal(npy(np.exp(-distances)), metric="precomputed").detail
