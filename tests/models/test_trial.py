"""A malformed model is refused when it is imported, or else it works everywhere."""

import json

import numpy as np
import pandas as pd
import pytest

from pcut.errors import InputError
from pcut.following.changes import changed_clusters
from pcut_client.upload import as_file
from pcut_service import schemas
from pcut_tables.base.limits import ReadLimits
from pcut_tables.export.files import write_table
from pcut_tables.job.output import write_labels
from pcut_tables.models.file import read_file
from pcut_tables.models.keeping import keep
from pcut_tables.models.model import Model
from pcut_tables.models.trial import tried_model
from tests.models.damage import damaged_files
from tests.models.jobs import customers, run_job
from tests.models.test_model_file import KINDS, refusal, rewritten, with_gaps
from tests.support.models import ENGLISH, write_model
from tests.support.tables import blobs, cell_counts, topics
from tests.tables.reading import describe_clusters


def survey(seed):
    random, frame = np.random.default_rng(seed), customers(seed).drop(columns="note")
    return frame.assign(
        income=random.lognormal(10, 1.5, 120),
        coded=np.where(np.arange(120) % 9, random.normal(5, 1, 120), -999),
        stars=random.integers(1, 6, 120),
        agrees=random.choice(["Disagree", "Neutral", "Agree"], 120),
        tags=random.choice(["a;b", "b", "a;c", "c;b;a"], 120),
        day=[f"2024-{1 + at % 12:02}-{1 + at % 28:02}" for at in range(120)],
        vector=random.normal(size=(120, 3)).tolist(),
    )


def weeks(seed):
    rows = blobs((150, 60), 6, seed, distance=20)[0] + np.arange(210)[:, None] % 2 * 3
    return pd.DataFrame(rows).add_prefix("x").assign(week=["w1", "w2"] * 105)


def places(seed):
    return pd.DataFrame(blobs(seed=seed)[0] + [40, 100], columns=["latitude", "longitude"])


ALL_KINDS = KINDS | {
    "survey": (survey, {"columns": list(survey(0))[1:]}),
    "no_gaps_allowed": (customers, {"missing": "refuse"}),
    "batches": (weeks, {"batch_column": "week"}),
    "places": (places, {}),
    "counts": (lambda seed: cell_counts((60, 20), 60, seed)[0].toarray(), {}),
    "categories": (lambda seed: customers(seed)[["plan"]].assign(a=list("xyz") * 40), {}),
    "transposed": (lambda seed: blobs(n_features=5, seed=seed)[0].T, {"transpose": True}),
}


def file_of(kind):
    make, settings = ALL_KINDS[kind]
    job = run_job(make(0), **settings)
    return keep(job, job.result.select(), {"0": "First"} if kind == "table" else {}).file()


def use_everywhere(model, kind):
    """As the routes do, on real rows."""
    shown = {
        "name": "m",
        "version": "v",
        "bytes": 1,
        "created_at": "2026-01-01T00:00:00Z",
        **model.describe(),
    }
    schemas.Model.model_validate_json(json.dumps(shown))
    rows = ALL_KINDS[kind][0](1)
    with as_file(rows, None, {}) as (_, file):
        bodies = [file.read()]
    if kind in ("table", "survey", "batches"):
        bodies += [one.to_json(orient="records").encode() for one in (rows, with_gaps(rows))]
    for body in bodies:
        labels = model.predict(body, {}, ReadLimits(), ["confidence", "outlier"])[0]
        assert all(write_labels(labels, format) for format in ("json", "csv", "parquet"))
    if kind != "distances":
        job = run_job(rows, model)
        assert changed_clusters(job.values) and describe_clusters(job.values, job.result.select())
        assert np.isfinite(job.result.points()).all()
        assert list(write_table(job, job.result.select(), "csv"))
        tried_model(keep(job, job.result.select(), {}).file())


def faults(kind, count, seed=0):
    """The damaged files that are neither refused as such nor work, and how many work."""
    found, n_working = [], 0
    for what, content in damaged_files(read_file(file_of(kind)), count, seed):
        try:
            try:
                model = tried_model(content)
            except InputError as error:
                assert error.code == "invalid_model"
                continue
            use_everywhere(Model.load(model.file()), kind)
            n_working += 1
        except Exception as error:
            # A model with another column's name, or other weights, is merely another model.
            if getattr(error, "code", "") not in ("missing_column", "too_few_distinct_rows"):
                found.append((what, repr(error)[:200]))
    return found, n_working


@pytest.mark.filterwarnings("ignore")
def test_damage_is_refused_or_harmless():
    found, n_working = faults("table", 20)
    assert found == [] and 0 < n_working < 20


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ALL_KINDS)
def test_each_kind_of_model_passes_and_its_damage_is_refused_or_harmless(kind):
    use_everywhere(tried_model(file_of(kind)), kind)
    assert faults(kind, 30, seed=len(kind))[0] == []


def test_a_model_of_texts_is_tried_without_its_sentence_model(tmp_path, monkeypatch):
    texts = topics()[0]
    monkeypatch.setenv("PCUT_TEXT_MODEL", str(write_model(tmp_path, " ".join([ENGLISH, *texts]))))
    rows = pd.DataFrame({"text": texts, "stars": np.arange(len(texts)) % 5})
    job = run_job(rows, text_columns=["text"], columns=["text", "stars"], text_model=tmp_path.name)
    file = keep(job, job.result.select(), {}).file()
    monkeypatch.setenv("PCUT_TEXT_MODEL", "none")
    assert tried_model(file).values["embed/model"]["digest"]
    assert (
        refusal(
            rewritten(
                file, "model.json", lambda text: text.replace(b'"steps": [', b'"steps": ["Globe",')
            )
        )
        == "invalid_model"
    )


def test_a_small_file_cannot_unpack_to_much():
    file = file_of("table")
    assert tried_model(rewritten(file, "model.json", lambda text: text)).about.clusters
    padded = rewritten(file, "model.json", lambda text: text + b" " * 10**7)
    assert len(padded) < 10**5 and refusal(padded) == "invalid_model"
