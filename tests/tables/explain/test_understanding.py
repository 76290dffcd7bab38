"""Descriptions of clusters and rows, and new rows for a finished job."""

import json

import numpy as np
import pandas as pd
import pytest

from pcut.errors import InputError
from pcut.preprocessing.preparation import Preparation
from pcut_tables.base.limits import ReadLimits
from pcut_tables.columns.encoding import Encoding
from pcut_tables.job.new_rows import read_new_rows
from pcut_tables.job.submission import read_submission
from tests.tables.reading import as_body, describe_clusters, describe_rows, finished, notices, npy


@pytest.fixture(scope="module")
def people():
    random = np.random.default_rng(0)
    rare = np.arange(200) >= 170
    table = pd.DataFrame(
        {
            "id": [f"C{at:03}" for at in range(200)],
            "income": (random.normal(40_000, 3000, 200) + 50_000 * rare).round(2),
            "age": random.integers(30, 50, 200).astype(float),
            "plan": np.where(rare, "gold", random.choice(["basic", "plus"], 200)),
            "kind": ["common", *[None] * 198, "rare"],
        }
    )
    table.loc[5, "age"] = np.nan
    return table


@pytest.fixture(scope="module")
def job(people):
    return finished(people.to_csv(index=False), label_column="kind")


def indicators(job, plan):
    return [int(name == plan) for name in Encoding.of(job[0]).features[-1].categories]


def new_rows(job, content, **settings):
    return read_new_rows(as_body(content), settings, ReadLimits(), job[0])


def test_rows_come_back_in_the_user_s_terms(job, people):
    rows = describe_rows(job[0], np.arange(200))
    assert [row["id"] for row in rows] == people["id"].tolist()
    expected = json.loads(people[["income", "age", "plan"]].to_json(orient="records"))
    assert [row["values"] for row in rows] == expected


def test_clusters_are_told_apart_by_the_columns_that_differ(job, people):
    common, rare = describe_clusters(job[0], job[1].select())
    assert (common["label"], rare["label"], rare["size"], rare["fraction"]) == (
        "common",
        "rare",
        30,
        0.15,
    )
    assert [row["row"] >= 170 for row in rare["typical_rows"]] == [True] * 3
    found = {column["name"]: column for column in rare["distinguishing_columns"]}
    assert set(found) == {"income", "plan"}
    assert found["income"]["direction"] == "higher"
    assert found["income"]["median"] == pytest.approx(people["income"][170:].median(), rel=1e-12)
    assert found["plan"]["summary"] == "plan is gold in 100% of rows, against 0% elsewhere"


def test_a_cluster_between_two_others_and_values_far_from_zero():
    random = np.random.default_rng(0)
    depth = 10**9 + random.integers(0, 10, 90) + np.repeat([0, 100, 200], 30)
    labels = [at // 30 if at % 30 == 0 else None for at in range(90)]
    values, result = finished({"data": {"depth": depth.tolist()}, "labels": labels})
    columns = [
        item["distinguishing_columns"][0] for item in describe_clusters(values, result.select())
    ]
    assert [column["direction"] for column in columns] == ["lower", "different", "higher"]
    assert [
        row["values"]["depth"] for row in describe_rows(values, np.arange(90))
    ] == depth.tolist()


def test_one_cluster_has_nothing_to_differ_from():
    values, result = finished(np.random.default_rng(0).normal(size=(30, 2)).tolist(), n_clusters=1)
    (cluster,) = describe_clusters(values, result.select())
    assert (cluster["size"], cluster["distinguishing_columns"]) == (30, [])


@pytest.mark.parametrize(
    "content",
    [
        [{"PLAN ": "Gold", "other": 1, "Age": 41, "income": 90_000.5}],
        {"data": {"plan": "gold", "age": 41, "income": "$90,000.50"}},
        "plan;income;age\ngold;90.000,5;41\n",
        "C9,90000.5,41,gold\n",
        [[90_000.5, 41, "gold"]],
        [["C9", 90_000.5, 41, "gold", None]],
    ],
)
def test_new_rows_are_matched_by_name_or_else_by_position(job, content):
    assert new_rows(job, content).features.tolist() == [[90_000.5, 41, *indicators(job, "gold")]]


def test_the_job_s_own_rows_get_their_labels_and_ids(job, people):
    rows, result = new_rows(job, people.to_parquet()), job[1]
    labels = result.predict(rows.features, result.select()).labels
    assert labels.tolist() == result.labels(result.select()).tolist()
    assert rows.ids.to_pylist() == people["id"].tolist()


def test_an_unseen_category_is_reported(job):
    rows = new_rows(job, [{"income": 1, "age": 2, "plan": plan} for plan in ("plus", "trial")])
    assert rows.features[:, 2:].tolist() == [indicators(job, "plus"), [0, 0, 0]]
    assert "'trial', in row 2" in notices(rows)["unseen_category"]


def test_a_missing_value_is_filled_from_the_job_s_rows(job):
    rows = new_rows(job, [{"income": None, "age": 40, "plan": "gold"}])
    assert Preparation.of(job[0]).filled(rows.features.astype(float))[0, 0] > 80_000
    assert "missing_values_filled" in notices(rows)


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        ([{"income": 1, "plan": "gold"}], "missing_column", "'age'"),
        ([[1, 2]], "missing_column", "2 columns without names"),
        ([{"income": [1], "age": 2, "plan": "gold"}], "unusable_column", "'income'"),
        ([{"income": "high", "age": 2, "plan": "gold"}] * 3, "non_numeric_value", "'high'"),
        ('[{"income": 1e999, "age": 2, "plan": "gold"}]', "infinite_value", "'income'"),
    ],
)
def test_new_rows_that_cannot_work(job, content, code, words):
    with pytest.raises(InputError, match=words) as raised:
        new_rows(job, content)
    assert raised.value.code == code


def test_bare_vectors_fit_a_job_on_an_embedding():
    vectors = np.random.default_rng(0).normal(size=(20, 3)).tolist()
    job = finished([{"id": at, "vector": row} for at, row in enumerate(vectors)], n_clusters=2)
    assert new_rows(job, vectors).features.tolist() == vectors
    assert new_rows(job, [{"vector": vectors[0]}]).features.tolist() == vectors[:1]


def test_rows_of_a_table_stored_in_single_precision():
    rows = np.random.default_rng(0).integers(-9999, 9999, (20_100, 100)) / 100
    submission = read_submission(npy(rows), {}, ReadLimits())
    described = describe_rows(submission.values, np.arange(0, 20_100, 1000))
    assert [list(row["values"].values()) for row in described] == rows[::1000].tolist()
