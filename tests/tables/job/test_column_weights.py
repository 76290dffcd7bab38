"""How much each column counts."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from pcut.inputs.sentences import SentenceModel
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.refinement import Refinement, read_refinement
from pcut_tables.job.submission import read_submission
from pcut_tables.job.table_job import TableJob
from tests.support.models import write_model
from tests.support.tables import topics
from tests.tables.reading import describe_clusters, finished, labels_of, predicted, refusal

RANDOM = np.random.default_rng(0)
TEXTS, TOPIC = topics((150, 150))
TRUTHS = {"note": TOPIC} | {name: RANDOM.integers(0, 2, 300) for name in ("spend", "age", "plan")}
FRAME = pd.DataFrame(
    {
        "spend": RANDOM.normal(500 + 700 * TRUTHS["spend"], 100).round(2),
        "age": RANDOM.normal(30 + 30 * TRUTHS["age"], 4).round(1),
        "plan": np.take(["basic", "plus"], TRUTHS["plan"]),
        "note": TEXTS,
    }
)
TABLE = FRAME.to_csv(index=False)
ALL = {"columns": "spend,age,plan", "text_columns": "note", "text_model": "words"}


@pytest.mark.parametrize("name", TRUTHS)
def test_the_heaviest_column_leads_in_the_job_and_in_predictions(name):
    values, result = finished(TABLE, n_clusters=2, column_weights=f"{name}:4", **ALL)
    labels = result.labels(result.select())
    assert adjusted_rand_score(labels, TRUTHS[name]) == 1
    order = RANDOM.permutation(300)
    new = FRAME.assign(**{name: FRAME[name].to_numpy()[order]}).to_csv(index=False)
    assert predicted(values, result, new) == labels[order].tolist()


def test_a_weight_of_0_describes_and_does_not_shape():
    frame = FRAME.assign(visits=RANDOM.normal(5 + 3 * TRUTHS["spend"], 0.5)).to_csv(index=False)
    values, result = finished(frame, column_weights={"visits": 0, "age": 0, "plan": 0})
    assert result.labels(result.select()).tolist() == labels_of(frame, columns="spend")
    telling = describe_clusters(values, result.select())[0]["distinguishing_columns"]
    assert {one["name"] for one in telling} == {"spend", "visits"}
    assert len(predicted(values, result, FRAME[["spend"]].to_csv(index=False))) == 300


def test_equal_weights_change_nothing():
    assert labels_of(TABLE, column_weights="spend:2,age:2,plan:2") == labels_of(TABLE)


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ("spent:2", "spend"),
        ("spend:-1", "column_weights"),
        ("spend", "column_weights"),
        ("note:2", "not clustered on"),
        ("spend:0,age:0,plan:0,note:0", "column"),
    ],
)
def test_an_unusable_weight_is_refused(weights, words):
    assert words in refusal(TABLE, column_weights=weights).detail


def test_a_refined_job_embeds_no_text_again(tmp_path, monkeypatch):
    monkeypatch.setenv("PCUT_TEXT_MODEL", str(write_model(tmp_path, " ".join(TEXTS))))
    given = {"columns": "spend", "text_columns": "note"}
    first = read_submission(TABLE.encode(), given, ReadLimits())
    job = TableJob(first.values | dict(run_plan(first.plan).values))
    changes = {"n_clusters": 2, "column_weights": {"spend": 3}}
    expected = labels_of(TABLE, **given, **changes)

    monkeypatch.setattr(SentenceModel, "embed", None)
    again = read_refinement(job, given, first.dataset, Refinement(changes), None, ReadLimits())
    result = run_plan(type(again.plan)(**vars(again.plan) | {"values": again.values}))
    assert result.labels(result.select()).tolist() == expected
