"""Queries on real databases, and the labels that are written back."""

import io
import os
import signal
import sqlite3
import sys
import threading
from contextlib import closing
from datetime import UTC, datetime
from functools import partial

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pcut_client import Refused
from pcut_client.databases import Database, is_database
from tests.handover.databases import Postgres

POSTGRES = pytest.param("postgresql", marks=pytest.mark.slow)
LABELS = pa.table({"id": [1, 2], "cluster": [0, 1]})
COUNT = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {})".format


def on(*kinds):
    return pytest.mark.parametrize("place", kinds, indirect=True)


class Place:
    """A database, as PCut sees it and as another connection does."""

    def __init__(self, url, connect):
        self.url, self.connect, self.database = url, connect, Database(url)

    def run(self, *statements):
        with closing(self.connect()) as connection:
            for statement in statements:
                result = connection.execute(statement)
            return result.fetchall() if result.description else None

    def read(self, query):
        """By way of Parquet, which must hold each batch."""
        parts = []
        for batch in self.database.read(query):
            pq.write_table(batch, file := io.BytesIO())
            parts.append(pq.read_table(file))
        return pa.concat_tables(parts, promote_options="permissive")


@pytest.fixture(scope="module")
def server():
    with closing(Postgres()) as started:
        yield started


@pytest.fixture(params=["sqlite", "duckdb", POSTGRES])
def place(request, tmp_path):
    if request.param == "postgresql":
        server = request.getfixturevalue("server")
        server.run("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        place = Place(f"postgresql+psycopg://tester@/postgres?host={server.folder}", server.connect)
    else:
        file = tmp_path / "a shop.db"
        connect = {"sqlite": partial(sqlite3.connect, isolation_level=None)}
        connect = connect.get(request.param, duckdb.connect)
        place = Place(f"{request.param}:///{file}", partial(connect, file))
    place.run("CREATE TABLE t (id INT, name TEXT)", "INSERT INTO t VALUES (1, '5%?;'), (2, 'b')")
    return place


def refusal(code, call, *values):
    with pytest.raises(Refused) as caught:
        call(*values)
    assert caught.value.code == code, caught.value
    return caught.value


def test_which_texts_are_databases():
    assert all(map(is_database, ["postgres://h/d", "postgresql+psycopg://h", "duckdb:///a"]))
    assert not any(map(is_database, ["s3://sqlite/a.db", "sqlite.csv", b"sqlite:///a", None]))


@on("sqlite", "duckdb")
def test_a_file_is_found_and_never_made(place, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kind = place.url.partition(":")[0]
    for url in f"{kind}:///a shop.db", place.url.replace("////", "///"):
        assert len(next(Database(url).read("SELECT * FROM t"))) == 2
    missing = Database(f"{kind}:///none.db")
    refusal("unreachable_database", list, missing.read("SELECT 1"))
    refusal("unreachable_database", missing.write, "labels", [LABELS])
    assert not (tmp_path / "none.db").exists()


@pytest.mark.parametrize("url", ["duckdb:///a.db", "postgresql://?host=/none"])
def test_a_missing_driver(url, monkeypatch):
    for name in "duckdb", "adbc_driver_postgresql":
        monkeypatch.setitem(sys.modules, name, None)
    assert "pcut[databases]" in str(refusal("missing_library", list, Database(url).read("")))


@pytest.mark.parametrize("password", ["hunter2", "hunter2%zz", "hunter2 x", "hunter2%00"])
def test_a_password_is_never_shown(password, tmp_path):
    database = Database(f"postgresql://ann:{password}@/shop?host={tmp_path}")
    error = refusal("unreachable_database", database.check_target, "labels", False)
    assert "hunter2" not in repr(error)
    assert (error.__cause__, error.__context__) == (None, None)


def test_queries_as_people_type_them(place):
    query = "WITH query AS (SELECT * FROM t) SELECT id FROM query WHERE name LIKE '5%?;'"
    for end in "", ";\n", " -- why; not", "; -- it's done", "; /* ; */":
        assert place.read(query + end).to_pydict() == {"id": [1]}
    ordered = place.read('SELECT id AS "a""{0};" FROM t ORDER BY id DESC')
    assert ordered.to_pydict() == {'a"{0};': [2, 1]}
    assert list(place.database.read("SELECT * FROM t WHERE id = 3")) == []
    assert "2 columns named id" in str(refusal("bad_query", place.read, "SELECT id, id FROM t"))
    assert "nothing" in str(refusal("bad_query", place.read, "SELECT nothing_ FROM t"))


def test_a_query_cannot_write(place):
    for query in "DELETE FROM t RETURNING id", "DROP TABLE t", "COMMIT; DELETE FROM t", "":
        refusal("bad_query", place.read, query)
    assert len(place.run("SELECT * FROM t")) == 2


@on("duckdb", POSTGRES)
def test_a_select_cannot_write_either(place):
    place.run("CREATE SEQUENCE s")
    with closing(place.connect()):  # With this open, DuckDB cannot open the file read-only.
        assert "read-only" in str(refusal("bad_query", place.read, "SELECT nextval('s')"))
        assert len(place.read("SELECT * FROM t")) == 2


@pytest.mark.slow  # DuckDB may first finish the step that it is in.
def test_ctrl_c_stops_a_query(place):
    place.read("SELECT 1 AS a")  # The signal must not come while a driver is imported.
    timer = threading.Timer(0.4, os.kill, (os.getpid(), signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # A runner may ignore it.
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            place.read(f"{COUNT(1000)} SELECT sum(a.i * b.i % c.i) FROM n a, n b, n c")
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


def test_batches_are_bounded(place):
    digits = f"{COUNT(500)} SELECT a.i FROM n a, n b"
    sizes = [len(batch) for batch in place.database.read(digits)]
    assert sum(sizes) == 250_000 and max(sizes) < 140_000
    wide = f"{COUNT(100)} SELECT a.i || '{'x' * 8000}' AS x FROM n a, n b"
    assert max(batch.nbytes for batch in place.database.read(wide)) < 60e6


@on("duckdb", POSTGRES)
def test_an_error_after_the_first_rows(place):
    query = "SELECT (CASE WHEN i < 200000 THEN '1' ELSE 'x' || i END)::INT AS a"
    error = refusal("bad_query", place.read, f"{query} FROM generate_series(1, 200000) n(i)")
    assert "x200000" in str(error)


@on("duckdb", POSTGRES)
def test_types_become_plain(place):
    place.run("CREATE TYPE mood AS ENUM ('calm')")
    uuid = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
    cells = {
        "1.50::DECIMAL(30, 20)": 1.5,
        "-100::DECIMAL(9, 2)": -100,
        "NULL::DECIMAL(9, 2)": None,
        "12345678901234567890": "12345678901234567890",
        f"'{uuid}'::UUID": uuid,
        "'calm'::mood": "calm",
        "'[1]'::JSON": "[1]",
        "'2020-01-01 02:00:00+02'::TIMESTAMPTZ": datetime(2020, 1, 1, tzinfo=UTC),
        "'infinity'::DATE": None,
        "INTERVAL '1 day'": 86400.0,
        "true": True,
        "ARRAY[1.5, 2]": [1.5, 2.0],
        "ARRAY['a']": ["a"],
    }
    if "duckdb" in place.url[:6]:
        cells |= {"7::HUGEINT": 7, "[1, 2]::FLOAT[2]": [1.0, 2.0], "{'a': 1}": '{"a":1}'}
    else:
        place.run("CREATE EXTENSION citext")
        cells |= {
            "'A'::citext": "A",
            "point(1, 2)": "(1,2)",
            "'a'::CHAR(3)": "a",
            "2.5::money": 2.5,
        }
    named = ", ".join(f"{cell} AS c{number}" for number, cell in enumerate(cells))
    found = list(place.read(f"SELECT {named}").to_pylist()[0].values())
    assert found == list(cells.values())


@on("sqlite")
def test_sqlite_changes_its_types(place):
    late = "iif(i > 1000, 0.5, 1) AS a, iif(i > 1000, 2, NULL) AS b"
    table = place.read(f"{COUNT(1001)} SELECT {late} FROM n")
    assert table.take([0, 1000]).to_pydict() == {"a": [1, 0.5], "b": [None, 2]}
    place.run("CREATE TABLE u (id)", "INSERT INTO u VALUES (1), (2.5), ('n/a')")
    ids = place.read("SELECT id FROM u")
    assert ids["id"].to_pylist() == ["1", "2.5", "n/a"]
    place.database.write("labels", [ids.append_column("cluster", [[0, 1, 2]])])
    assert len(place.run("SELECT * FROM u JOIN labels USING (id)")) == 3


@on("duckdb", POSTGRES)
def test_ids_join_without_a_cast(place):
    place.run("CREATE TYPE mood AS ENUM ('calm')")
    for cell in [
        "gen_random_uuid()",
        "1234567.1::DECIMAL(38, 25)",
        "12345678901234567890.5",
        "7::DECIMAL(9, 0)",
        "'calm'::mood",
        "'a\"b,'::CHAR(5)",
        "'2020-01-01 02:00:00.5+02'::TIMESTAMPTZ",
        "'2020-01-01'::DATE",
        "'\\xff'::BYTEA",
    ]:
        place.run(f"CREATE TABLE u AS SELECT {cell} AS id")
        labels = place.read("SELECT * FROM u").append_column("cluster", [[0]])
        place.database.write("labels", [labels])
        assert len(place.run("SELECT * FROM u JOIN labels USING (id)")) == 1, cell
        kinds = "SELECT split_part(data_type, '(', 1) FROM information_schema.columns WHERE"
        one, other = place.run(f"{kinds} table_name IN ('u', 'labels') AND column_name = 'id'")
        assert one == other
        place.run("DROP TABLE u", "DROP TABLE labels")


def test_labels_are_written(place):
    place.read("SELECT name AS row, name AS confidence FROM t")  # These types must not be used.
    cells = {"row": [0, 1], "cluster": ["a'", None], "confidence": [0.1, None]}
    labels = pa.table({**cells, "outlier": [True, False]})
    place.database.check_target("Labels", False)
    assert place.database.write("Labels", [labels[:0], labels[:1], labels[1:]]) == 2
    assert place.run("SELECT * FROM Labels") == [(0, "a'", 0.1, True), (1, None, None, False)]


def test_a_name_is_only_a_name(place):
    schema = "public" if place.url.startswith("postgres") else "main"
    names = {
        '"A.""b"': '"A.""b"',
        f"{schema}.Mine": "mine",
        'X"; DROP TABLE t': '"X""; DROP TABLE t"',
    }
    for typed, in_sql in names.items():
        for replace in False, True:
            place.database.write(typed, [LABELS.rename_columns(['i"; $1 ?', "cluster"])], replace)
        assert place.run(f'SELECT "i""; $1 ?" FROM {in_sql}') == [(1,), (2,)]
    for name in "", "a.b.c", "nowhere.labels":
        refusal("unwritable_table", place.database.check_target, name, False)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_write_is_all_or_nothing(place, failure):
    def failing(check):
        yield pa.table({"id": [3], "cluster": [3]})
        check()
        raise failure

    def is_absent():
        with pytest.raises(Exception, match="labels"):
            place.run("SELECT * FROM labels")

    def is_as_before():
        assert place.run("SELECT * FROM labels") == [(1, 0), (2, 1)]

    for check in is_absent, is_as_before:
        with pytest.raises(failure):
            place.database.write("labels", failing(check), True)
        check()
        place.database.write("labels", [LABELS], True)


def test_replacing_keeps_views_and_indexes(place):
    place.database.write("labels", [LABELS])
    place.run("CREATE VIEW v AS SELECT * FROM labels", "CREATE UNIQUE INDEX i ON labels (id)")
    refusal("table_exists", place.database.check_target, "LABELS", False)
    refusal("table_exists", place.database.write, "labels", [LABELS])
    place.database.check_target("labels", True)
    place.database.write("labels", [pa.table({"id": [2], "cluster": [5]})], True)
    refusal("unwritable_table", place.database.write, "labels", [LABELS, LABELS], True)
    refusal("unwritable_table", place.database.write, "labels", [], True)
    assert place.run("SELECT * FROM v") == [(2, 5)]


def test_a_source_is_never_replaced(place):
    refusal("different_columns", place.database.check_target, "t", True)
    place.run("ALTER TABLE t ADD cluster INT", "CREATE VIEW v AS SELECT id, cluster FROM t")
    refusal("different_columns", place.database.write, "t", [LABELS], True)
    refusal("table_exists", place.database.write, "v", [LABELS], True)
    assert place.run("SELECT name FROM t") == [("5%?;",), ("b",)]


@on(POSTGRES)
def test_missing_rights_are_found_early(place):
    place.database.write("labels", [LABELS])
    place.run("CREATE USER ann", "GRANT USAGE ON SCHEMA public TO ann")
    database = Database(place.url.replace("tester", "ann"))
    for name in "public.other", "labels":
        assert "permission" in str(refusal("unwritable_table", database.check_target, name, True))
    place.run("GRANT INSERT, DELETE ON labels TO ann")
    database.check_target("labels", True)
    assert database.write("labels", [LABELS[:1]], True) == 1
