from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from pcut.errors import InputError
from pcut_tables.explain.describe import Description
from pcut_tables.explain.rules.covering import Learner, first_match
from pcut_tables.explain.rules.rules import Rules
from pcut_tables.explain.rules.variables import Variable
from tests.handover.databases import Sqlite
from tests.models.jobs import run_job

TRUTH = np.repeat([0, 1, 2], [120, 60, 20])
RANDOM = np.random.default_rng(0)


def rules_of(data, **settings):
    job = run_job(data, **settings)
    return Rules(Description(job, job.result.select()))


def test_agreement_is_measured_on_rows_that_did_not_shape_the_rules():
    frame = pd.DataFrame(RANDOM.normal(size=(200, 12)).round(3)).add_prefix("x")
    text = frame.assign(known=(coin := RANDOM.integers(2, size=200))).to_csv(index=False)
    shown = rules_of(text.encode(), label_column="known").shown()
    with closing(Sqlite()) as database:
        database.load(frame)
        on_all = np.mean(database.values(shown["sql"]) == coin)
    assert shown["agreement"] < 0.65 < on_all
    assert [warning["code"] for warning in shown["warnings"]] == ["rules_inexact"]


def test_a_rare_cluster_gets_a_short_rule_with_a_round_threshold():
    labels = np.repeat([0, 1, 2], [3000, 2000, 8])
    values = (
        RANDOM.normal(size=(5008, 6)) + 14 * np.eye(6)[[5, 0, 3]][labels] * (labels > 0)[:, None]
    )
    variables = [Variable(f"x{at}", one) for at, one in enumerate(values.T)]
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
