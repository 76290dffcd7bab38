import io
import sqlite3

import duckdb
import numpy as np
import pandas as pd
import pytest

from pcut.errors import InputError
from pcut_tables.handover.covering import Learner, first_match
from pcut_tables.handover.rules import Rules
from pcut_tables.handover.variables import Variable
from pcut_tables.summaries.describe import Description
from tests.models.jobs import run_job

TRUTH = np.repeat([0, 1, 2], [120, 60, 20])
CLASSES = np.array(['it\'s "A"', "b'); DROP TABLE t; --", "c"])
RANDOM = np.random.default_rng(0)
AMOUNTS = RANDOM.normal(1500 + 2000 * TRUTH, 150).round(2)
COLUMNS = {
    "numbers": AMOUNTS,
    "gaps": [["", one][bool(group - 1)] for one, group in zip(AMOUNTS, TRUTH, strict=True)],
    "NA": [["NA", one][bool(group - 1)] for one, group in zip(AMOUNTS, TRUTH, strict=True)],
    "money": [f"${one:,.2f}" for one in AMOUNTS],
    "quotes": np.array(["O'Brien", 'the "best"', "x' OR '1'='1"])[TRUTH],
    "spellings": [RANDOM.choice([["Paris", "PARIS"], ["Rome"], ["NA", ""]][at]) for at in TRUTH],
    "lists": [
        ";".join([["tea", "it's", "jam"][at], *RANDOM.choice(["tea", "egg", "ham"], n, False)])
        for at, n in zip(TRUTH, RANDOM.integers(3, size=len(TRUTH)), strict=True)
    ],
}


def rules_of(data, **settings):
    job = run_job(data, **settings)
    return Rules(Description(job.values, job.select(), job))


def in_databases(expression, text, folder):
    """Its values, with the file loaded as each database's users would load it."""
    query, lite = f"SELECT {expression} FROM t", sqlite3.connect(":memory:")
    pd.read_csv(io.StringIO(text)).to_sql("t", lite)
    (folder / "t.csv").write_text(text)
    duck = duckdb.connect(config={"threads": 1})
    duck.read_csv(str(folder / "t.csv"), header=True).create("t")
    return [[row[0] for row in base.execute(query).fetchall()] for base in (lite, duck)]


@pytest.mark.parametrize("kind", COLUMNS)
def test_the_sql_gives_the_labels_in_both_databases(kind, tmp_path):
    frame = pd.DataFrame({'the "x", it\'s': COLUMNS[kind], "noise": RANDOM.normal(size=200)})
    text = frame.assign(known=CLASSES[TRUTH]).to_csv(index=False)
    shown = rules_of(text.encode(), label_column="known").shown()
    assert shown["agreement"] == 1
    assert in_databases(shown["sql"], text, tmp_path) == [CLASSES[TRUTH].tolist()] * 2


def test_true_and_false_are_found_however_a_database_holds_them(tmp_path):
    text = pd.DataFrame({"on": TRUTH > 0, "x": RANDOM.normal(size=200), "known": TRUTH.clip(0, 1)})
    text = text.to_csv(index=False)
    sql = rules_of(text.encode(), label_column="known").sql()
    assert in_databases(sql, text, tmp_path) == [TRUTH.clip(0, 1).tolist()] * 2


def test_agreement_is_measured_on_rows_that_did_not_shape_the_rules(tmp_path):
    frame = pd.DataFrame(RANDOM.normal(size=(200, 12)).round(3)).add_prefix("x")
    text = frame.assign(known=(coin := RANDOM.integers(2, size=200))).to_csv(index=False)
    shown = rules_of(text.encode(), label_column="known").shown()
    on_all = np.mean(in_databases(shown["sql"], text, tmp_path)[0] == coin)
    assert shown["agreement"] < 0.65 < on_all
    assert [warning["code"] for warning in shown["warnings"]] == ["rules_inexact"]


def test_a_rare_cluster_gets_a_short_rule_with_a_round_threshold():
    labels = np.repeat([0, 1, 2], [3000, 2000, 8])
    values = (
        RANDOM.normal(size=(5008, 6)) + 14 * np.eye(6)[[5, 0, 3]][labels] * (labels > 0)[:, None]
    )
    variables = [Variable(f"x{at}", one, f"x{at}") for at, one in enumerate(values.T)]
    rules = Learner(variables, labels, np.ones(5008)).learn(rows := np.arange(5008))
    (rare,) = [rule.conditions for rule in rules if rule.cluster == 2]
    assert [one.words() for one in rare] in [[f"x3 is over {limit}"] for limit in range(4, 13)]
    assert (np.array([rule.cluster for rule in rules])[first_match(rules, rows)] == labels).all()


def test_markers_read_as_gates():
    levels = np.array([[3000, 3000], [3000, 30], [30, 30]])[TRUTH]
    frame = pd.DataFrame(RANDOM.normal(levels, levels / 10), columns=["CD3", "CD8"])
    rules = rules_of(frame, n_clusters=3)
    texts = {rule["label"]: rule["text"] for rule in rules.shown()["rules"][::-1]}
    assert all(part in texts[1] for part in ("CD3+ (over ", " → ", "CD8− (at most "))
    assert "CD8+" in rules.about.names[0] and rules.about.names[1] == "CD3+ CD8−"


def test_an_embedding_has_no_rules_and_says_so():
    vectors = RANDOM.normal(9 * TRUTH[:, None], 1, (200, 8)).tolist()
    with pytest.raises(InputError, match="an embedding") as refusal:
        rules_of(pd.DataFrame({"vector": vectors}), n_clusters=3)
    assert refusal.value.code == "no_rules"
