"""Folders of parts, Datasets and queries, from the client and from `pcut run`."""

import sqlite3
import subprocess
from contextlib import closing

import duckdb
import numpy as np
import pandas as pd
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from sklearn.metrics import adjusted_rand_score

from pcut_client import Client, ModelFile, Refused
from pcut_client.databases import Database
from tests.handover.databases import Postgres
from tests.support import PCUT, RunningService
from tests.support.lake import part_table, write_parts, written_labels
from tests.support.processes import clean_environment


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large") / "orders"
    return folder, write_parts(folder, n_parts=3, n_rows=70_000, width=4)


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


@pytest.fixture
def shop(tmp_path):
    """An SQLite file, and each customer's group."""
    table, groups = part_table(0, 500)
    with closing(sqlite3.connect(tmp_path / "shop.db")) as connection:
        frame = table.to_pandas().rename(columns={"customer": "customer_id"})
        frame.to_sql("customers", connection, index=False)
    return f"sqlite:///{tmp_path}/shop.db", groups


def select(url, query):
    with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as connection:
        return pd.read_sql(query, connection)


def pcut(*arguments):
    command = [PCUT, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=clean_environment())


def is_right(groups, labels):
    """Also of the rare group, which the Rand index would hardly notice."""
    labels = np.asarray(labels)
    rare = np.isin(labels, labels[groups == 3])
    return adjusted_rand_score(groups, labels) > 0.995 and (rare == (groups == 3)).all()


def test_a_large_folder_sends_only_a_sample_and_gets_every_label(client, large):
    job = client.cluster(large[0], sample_size=3000)
    assert (job.info["dataset"]["n_rows"], job.info["file_name"]) == (210_000, "orders.parquet")
    assert job.info["dataset"]["sample_rows"] < 4000
    assert is_right(large[1], labels := job.labels())
    merged = job.refine(merge=[[1, 2]]).wait().labels()
    assert (merged == np.where(labels == 2, 1, labels)).mean() > 0.9999
    assert set(job.labels(n_clusters=2)) == {0, 1}
    header, first = job.download(include=["confidence"]).decode().splitlines()[:2]
    assert (header, first.split(",")[:2]) == ("id,label,confidence", ["0", str(labels[0])])


def test_a_dataset_keeps_its_filter_and_its_partitions_shape_nothing(client, large):
    dataset = ds.dataset(large[0], partitioning="hive").filter(ds.field("customer") >= 209_000)
    job = client.cluster(dataset)
    assert adjusted_rand_score(large[1][209_000:], job.labels()) > 0.99
    whole = client.cluster(ds.dataset(large[0], partitioning="hive"), sample_size=3000)
    assert whole.info["dataset"]["columns"][5]["role"] == "partition"
    assert is_right(large[1], whole.labels())


def test_a_model_labels_a_folder(client, tmp_path):
    groups = write_parts(tmp_path, n_parts=2, n_rows=300, n_rare=0)
    model = ModelFile(client.cluster(tmp_path).model_file())
    assert adjusted_rand_score(groups, model.predict(tmp_path).labels) == 1


def test_a_query_is_written_back_and_only_labels_are_ever_replaced(client, shop):
    url, groups = shop
    query = "select * from customers order by m0"
    job = client.cluster(url, query=query, into="segments")
    joined = select(
        url, "select cluster from customers join segments using (customer_id) order by customer_id"
    )
    assert adjusted_rand_score(groups, joined["cluster"]) == 1
    for asked, code in (
        ({"into": "segments"}, "table_exists"),
        ({"into": "customers", "replace": True}, "different_columns"),
    ):
        with pytest.raises(Refused) as caught:
            client.cluster(url, query=query, **asked)
        assert caught.value.code == code
    assert job.refine(merge=[[0, 1]]).wait().write("segments", replace=True) == 500
    assert select(url, "select * from segments")["cluster"].nunique() == 2


def test_grouped_rows_are_written_back_by_their_group(client, shop):
    url, _ = shop
    query = """select 'shop ' || (customer_id % 50) as shop, m4 + 30 * (customer_id % 2) as m
        from customers"""
    client.cluster(url, query=query, into="shops", group_by="shop", n_clusters=2)
    found = select(url, "select * from shops")
    assert list(found) == ["shop", "cluster"]
    assert adjusted_rand_score(found["shop"].str[5:].astype(int) % 2, found["cluster"]) == 1


def test_a_column_whose_type_changes_late_in_a_query_is_read(client, tmp_path):
    table, groups = part_table(0, 210_000, width=4)
    frame = table.to_pandas().astype({"m3": object})
    frame.loc[209_990, "m3"] = "n/a"
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        frame.to_sql("t", connection, index=False, dtype={"m3": "NUMERIC"})
    job = client.cluster(f"sqlite:///{tmp_path}/a.db", query="select * from t", sample_size=2000)
    assert job.info["dataset"]["n_features"] == 4
    assert adjusted_rand_score(groups, job.labels()) > 0.999


@pytest.mark.slow
def test_pcut_run_writes_a_large_query_back_with_no_service(large, tmp_path):
    with duckdb.connect(tmp_path / "lake.duckdb") as connection:
        connection.sql(f"create table orders as select * exclude day from '{large[0]}/*/*.parquet'")
    asked = ("--query", "select * from orders", "--into", "segments", "-s", "sample_size=3000")
    done = pcut("run", f"duckdb:///{tmp_path}/lake.duckdb", *asked)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    with duckdb.connect(tmp_path / "lake.duckdb") as connection:
        labels = connection.sql("select cluster from segments order by customer").df()["cluster"]
    assert is_right(large[1], labels)
    assert f"{np.sum(labels == 0):,}" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_pcut_run_streams_a_folders_labels_to_a_file(service, large, tmp_path, ending):
    there = ("--url", service.url) if ending == "csv" else ()
    done = pcut(
        "run", large[0], "-o", out := tmp_path / f"a.{ending}", "-s", "sample_size=3000", *there
    )
    assert done.returncode == 0, done.stderr
    found = pd.read_csv(out) if ending == "csv" else pq.read_table(out).to_pandas()
    assert found["id"].tolist() == list(range(210_000))
    assert is_right(large[1], found["label"])


@pytest.mark.slow
def test_pcut_run_has_a_service_read_a_folder_where_it_lies(large, tmp_path):
    folder, out = large[0], large[0].with_name("labels")
    with RunningService(tmp_path, locations=folder.parent.as_uri()) as service:
        done = pcut("run", folder, "--url", service.url, "--destination", out)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert is_right(large[1], written_labels(out))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["postgresql://me:hunter2@127.0.0.1:1/shop", "--query", "select 1"], "Cannot open"),
        (["postgresql://me:hunter2@127.0.0.1:1/shop"], "go together"),
        (["table.csv", "--into", "labels"], "needs both"),
        (["table.csv", "--destination", "labels"], "needs --url"),
    ],
)
def test_a_slip_is_named_and_no_password_is(arguments, words):
    done = pcut("run", *arguments)
    assert (done.returncode, words in done.stderr, "hunter2" in done.stderr) == (2, True, False)


@pytest.mark.slow
def test_pcut_run_writes_a_large_query_back_to_postgresql(large):
    with closing(Postgres()) as server, closing(server.connect()) as connection:
        url = f"postgresql://tester@/postgres?host={server.folder}"
        Database(url).write("raw", [pq.read_table(large[0], partitioning=None)])
        connection.execute(
            "create table orders as select md5(customer::text)::uuid as order_id,"
            " customer as place, m0::numeric(8, 3) as m0, m1, m2, m3 from raw"
        )
        query = "select order_id, m0, m1, m2, m3 from orders"
        done = pcut("run", url, "--query", query, "--into", "Segments")
        assert done.returncode == 0, done.stderr
        joined = "select cluster from segments join orders using (order_id) order by place"
        assert is_right(large[1], [row[0] for row in connection.execute(joined)])
