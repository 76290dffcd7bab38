"""The rules, run by real databases on the user's table, loaded in the usual ways."""

import io
from contextlib import closing
from functools import cache
from typing import get_args

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import sqlglot

from pcut_cli import handover
from pcut_tables.explain.describe import Description
from pcut_tables.explain.rules.rules import Rules
from pcut_tables.explain.rules.sql import Dialect
from tests.handover.databases import Duckdb, Mariadb, Postgres, Sqlite
from tests.models.jobs import run_job

TRUTH = np.repeat([0, 1, 2], [60, 40, 30])
CLASSES = np.array(['it\'s "A" 100%', "b\\'); DROP TABLE t; --", "ç\\"])
RANDOM = np.random.default_rng(0)
AMOUNTS = RANDOM.normal(1500 + 2000 * TRUTH, 150).round(2)
NAME = 'the "x", it\'s `größe` %s'


def drawn(*choices):
    """Each group draws from its own."""
    return [choices[group][RANDOM.integers(len(choices[group]))] for group in TRUTH]


def with_gaps(*words):
    return [
        RANDOM.choice(words) if at == 1 else one for one, at in zip(AMOUNTS, TRUTH, strict=True)
    ]


def lists(*members):
    return [
        RANDOM.permutation([members[at], *RANDOM.choice(["egg", "ham", "oil"], n, False)]).tolist()
        for at, n in zip(TRUTH, RANDOM.integers(3, size=len(TRUTH)), strict=True)
    ]


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


IN_CSV = {
    "numbers": AMOUNTS * 10.0 ** (TRUTH - 4),  # As text, 7 would be above 55.
    "gaps": with_gaps(""),
    "missing words": with_gaps("NA", "n/a", "?", "-", "NaN", "null", "#DIV/0!", "None"),
    "money": [f"${one:,.2f}" for one in AMOUNTS],
    "decimal commas": list(map(german, AMOUNTS)),
    "padded numbers": [f" {-one} " for one in AMOUNTS],
    "quotes": drawn(["O'Brien"], ['the "best"'], ["x' OR '1'='1"]),
    "backslashes": drawn(["a\\"], ["a\\n"], ["a\\\\"]),
    "wildcards": drawn(["10%"], ["1_x"], ["10x"]),
    "case": drawn(["Aa"], ["aa"], ["AA"]),
    "accents": drawn(["résumé", "re\u0301sume\u0301"], ["resume"], ["履歴🙂"]),
    "padding": drawn([" red", "red "], ["green\t", "gr\teen"], ["blue\xa0", "BLUE"]),
    "line feeds": drawn(["up\nhill"], ["up-hill"], ["up\ndale"]),
    "returns": drawn(["up\r\nhill"], ["up-hill", "ups\nhill"], ["up\rdale"]),
    "spellings": drawn(["Paris", "PARIS"], ["Rome"], ["NA", ""]),
    "None": drawn(["None"], ["Some"], ["Lots"]),
    "None or nothing": drawn(["Some"], ["None", ""], ["Lots"]),
    "true and false": drawn(["True"], ["False"], [""]),
    "yes and no": drawn(["Yes"], ["no"], [""]),
    "flags": drawn(["1"], ["0"], [""]),
    "codes": drawn(["010", "030"], ["020"], [""]),
    "lists": [";".join(one) for one in lists("gin", "ginger", "it's 100%")],
    "printed lists": list(map(str, lists("tea", "green tea", "steak"))),
    "lists of lines": [";".join(one) for one in lists("hot\r\ntea", "red\r\njam", "old\r\nrum")],
}
IN_PARQUET = {
    "NaN": np.where(TRUTH == 1, np.nan, AMOUNTS),
    "NaN beside the highest": np.where(TRUTH == 0, np.nan, AMOUNTS),
    "float32": np.float32(drawn([0.1, 0.05], [0.11, 0.3], [0.31, 0.7])),
    "codes as floats": np.array(drawn([1.0, 3.0], [2.0], [np.nan])),
    "booleans": drawn([True], [False], [None]),
    "typed returns": drawn(["up\r\nhill"], ["up-hill"], ["up\rdale"]),
}
KINDS = [*IN_CSV, *IN_PARQUET]
SERVERS = [pytest.param(one, marks=pytest.mark.slow) for one in (Postgres, Mariadb)]


@pytest.fixture(scope="module", params=[Sqlite, Duckdb, *SERVERS])
def database(request):
    with closing(request.param()) as opened:
        yield opened


def rules_of(file, **settings):
    job = run_job(file, label_column="known", **settings)
    rules = Rules(Description(job, job.result.select()))
    assert rules.shown()["agreement"] == 1
    return rules


@cache
def example(kind):
    """A file, and its rules."""
    columns = {NAME: (IN_CSV | IN_PARQUET)[kind], "noise": np.sin(np.arange(len(TRUTH)))}
    columns["known"] = CLASSES[TRUTH]
    if kind in IN_CSV:
        file = pd.DataFrame(columns).to_csv(index=False, lineterminator="\r\n").encode()
    else:
        pq.write_table(pa.table(columns), sink := io.BytesIO())
        file = sink.getvalue()
    return file, rules_of(file, **({"categorical": [NAME]} if "codes" in kind else {}))


def check(database, rules):
    """In its own dialect and in the default one, as read back from a text file."""
    for dialect in (database.dialect, "ansi"):
        sql = io.StringIO(rules.sql(dialect), newline=None).read()
        if (database.dialect, dialect) == ("mysql", "ansi"):
            with pytest.raises(database.Error):
                database.values(sql)
        else:
            assert database.values(sql) == CLASSES[TRUTH].tolist(), sql


@pytest.mark.parametrize("kind", KINDS)
def test_the_sql_gives_the_labels_however_the_table_was_loaded(database, kind, tmp_path):
    file, rules = example(kind)
    if kind in IN_PARQUET:
        frames = [pd.read_parquet(io.BytesIO(file))]
    else:
        ways = [{}, {"dtype": str, "keep_default_na": False}]
        ways += [{"decimal": ",", "thousands": "."}] * (kind == "decimal commas")
        ways += [{"dtype": {NAME: "boolean"}}] * (kind == "flags")
        frames = [pd.read_csv(io.BytesIO(file), **way) for way in ways]
    for frame in frames:
        database.load(frame)
        check(database, rules)
    if database.dialect == "duckdb":
        (path := tmp_path / ("t.csv" if kind in IN_CSV else "t.parquet")).write_bytes(file)
        database.read(path)
        check(database, rules)


def under(header):
    """A file whose second column tells the groups apart."""
    rows = zip(np.sin(np.arange(len(TRUTH))), AMOUNTS, CLASSES[TRUTH], strict=True)
    return (f"{header},known\n" + pd.DataFrame(rows).to_csv(index=False, header=False)).encode()


@pytest.mark.parametrize(
    "header", ["a,pay ", "a, pay", "a,net  pay", "a,cafe\u0301", 'a,"net\npay"', "pay,pay"]
)
def test_a_column_is_named_as_its_loader_names_it(database, header, tmp_path):
    rules = rules_of(file := under(header))
    if database.dialect == "duckdb":
        (tmp_path / "t.csv").write_bytes(file)
        database.read(tmp_path / "t.csv")
        assert database.values(rules.sql("duckdb")) == CLASSES[TRUTH].tolist()
        database.load(pd.read_csv(io.BytesIO(file)))
        assert database.values(rules.sql()) == CLASSES[TRUTH].tolist()
    else:
        database.load(pd.read_csv(io.BytesIO(file)))
        check(database, rules)


def test_a_name_that_differs_in_case_is_not_taken_for_the_earlier_column(tmp_path):
    rules = rules_of(file := under("pay,PAY"))
    (tmp_path / "t.csv").write_bytes(file)
    with closing(Duckdb()) as database:
        database.read(tmp_path / "t.csv")
        assert database.values(rules.sql("duckdb")) == CLASSES[TRUTH].tolist()
        with pytest.raises(database.Error):
            database.values(rules.sql())


def test_a_renamed_column_is_an_error(database):
    file, rules = example("numbers")
    database.load(pd.read_csv(io.BytesIO(file)).rename(columns={NAME: "x"}))
    for dialect in (database.dialect, "ansi"):
        with pytest.raises(database.Error):
            database.values(rules.sql(dialect))


@pytest.mark.slow
@pytest.mark.parametrize("dialect", ["bigquery", "snowflake"])
def test_the_dialects_that_cannot_be_run_here_parse_with_their_names_and_labels(dialect):
    for kind in KINDS:
        parsed = sqlglot.parse_one(example(kind)[1].sql(dialect), dialect)
        assert {one.name for one in parsed.find_all(sqlglot.exp.Column)} == {NAME}
        labels = [one.args["true"] for one in parsed.args["ifs"]] + [parsed.args["default"]]
        assert {one.name for one in labels} == set(CLASSES)


def test_the_command_line_offers_every_dialect():
    assert tuple(handover.Dialect) == get_args(Dialect)
