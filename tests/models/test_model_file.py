"""A model gives its job's answers, from its file alone."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pcut.errors import InputError
from pcut_client import ModelFile
from pcut_client.upload import as_file
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.new_rows import read_new_rows
from pcut_tables.models.keeping import keep
from pcut_tables.models.model import Model
from pcut_tables.models.trial import tried_model
from tests.models.jobs import customers, run_job
from tests.support.tables import blobs, cell_counts, purchases, topics

RELEASED = Path(__file__).parent / "version1"


def with_gaps(frame):
    return frame.mask(np.random.default_rng(0).random(frame.shape) < 0.1)


def reviews(seed):
    texts, truth = topics(seed=seed)
    return pd.DataFrame({"text": texts, "stars": truth + np.arange(len(truth)) % 3})


def distances(seed):
    return np.linalg.norm(blobs(seed=seed)[0][:, None] - blobs()[0], axis=2)


WORDS = {"text_columns": ["text"], "text_model": "words"}
KINDS = {
    "table": (customers, {}),
    "gaps_in_new_rows": (lambda seed: with_gaps(customers(1)) if seed else customers(), {}),
    "gaps": (lambda seed: with_gaps(customers(seed)), {}),
    "sampled": (lambda seed: blobs((300, 100), 9, seed)[0], {"sample_size": 150}),
    "cosine": (lambda seed: blobs(n_features=8, seed=seed)[0], {"metric": "cosine"}),
    "paper": (lambda seed: blobs(seed=seed)[0], {"preset": "paper", "n_clusters": 2, "lambdas": 1}),
    "classes": (
        lambda seed: customers(seed).assign(kind=["a", "b"] * 3 + [None] * 114),
        {"label_column": "kind"},
    ),
    "sparse": (lambda seed: cell_counts(seed=seed)[0], {}),
    "texts": (reviews, WORDS),
    "texts_and_columns": (reviews, WORDS | {"columns": ["text", "stars"]}),
    "distances": (distances, {"metric": "precomputed"}),
    "grouped": (lambda seed: purchases((40 - seed, 20))[0], {"group_by": "customer_id"}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_answers_as_its_job_does(kind):
    make, settings = KINDS[kind]
    job = run_job(make(0), **settings)
    with as_file(make(1), None, {}) as (_, file):
        features = read_new_rows(file.read(), {}, ReadLimits(), job.values).features
    for candidate in [
        job.result.select(),
        job.result.level(4) if job.result.has_tree else job.result.candidates[-1],
    ]:
        expected = job.result.predict(features, candidate)
        model = ModelFile(keep(job, candidate, {}).file())
        found = model.predict(make(1), include=["confidence", "outlier"])
        classes = job.encoding.classes or range(len(candidate.cluster_sizes))
        assert found.labels.tolist() == [classes[label] for label in expected.labels]
        assert found.confidence.tolist() == expected.confidence.tolist()
        assert found.outlier.tolist() == expected.outlier.tolist()


@pytest.fixture(scope="module")
def file():
    job = run_job(customers(), n_clusters=2)
    return keep(job, job.result.select(), {"1": "Big spenders"}).file()


def test_it_holds_plain_arrays_and_no_unused_cell(file):
    with np.load(io.BytesIO(file), allow_pickle=False) as members:
        assert members["classifier/points"].shape[0] == 120
        assert json.loads(members["model.json"])["version"] == 1
    assert b"cust-" not in file and b"wrote about" not in file
    assert Model.load(file).file() == file


def test_its_size_does_not_follow_the_table():
    jobs = [run_job(blobs((n, n))[0], n_clusters=2, sample_size=100) for n in (1500, 6000)]
    small, large = (len(keep(job, job.result.select(), {}).file()) for job in jobs)
    assert large < 1.1 * small


def test_a_file_of_version_1_keeps_its_answers():
    found = ModelFile(RELEASED / "customers.pcut").predict(
        RELEASED / "new.csv", include="confidence"
    )
    expected = json.loads((RELEASED / "answers.json").read_text())
    assert (found.labels.tolist(), found.names.tolist()) == (expected["labels"], expected["names"])
    assert found.confidence == pytest.approx(expected["confidence"], abs=1e-3)


def test_plain_rows_take_a_short_cut_to_the_same_answer(file):
    model, rows = Model.load(file), customers(3).head(20)
    record, used = rows.to_dict("records")[0], rows[["age", "spend", "plan"]]
    plain = [rows.to_dict("records"), {"data": used.to_numpy().tolist()}, record, [record]]
    odd = [{"plan": "gold"}, {"age": None}, {"age": "41"}, {"plan": " Basic"}, {"id": None}]
    others = [[record | change] for change in odd] + [used.to_dict("list")]
    for data in plain + others:
        body, include = json.dumps(data).encode(), ["confidence", "outlier"]
        assert bool(model._plain_rows.read(body, ReadLimits())) == (data in plain)
        slow = model.predict(body, {"encoding": "utf-8"}, ReadLimits(), include)
        assert model.predict(body, {}, ReadLimits(), include) == slow


def rewritten(file, name, change):
    sink = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(file)) as old, zipfile.ZipFile(sink, "w", 8) as new:
        for member in old.namelist():
            content = old.read(member)
            new.writestr(member, change(content) if member == name else content)
    return sink.getvalue()


def as_npy(change):
    def rewrite(content):
        np.save(sink := io.BytesIO(), change(np.load(io.BytesIO(content))))
        return sink.getvalue()

    return rewrite


def refusal(content, **limit):
    with pytest.raises(InputError) as raised:
        tried_model(content, **limit)
    return raised.value.code


def test_a_damaged_file_is_refused(file):
    flipped = bytearray(file)
    flipped[file.index(b"classifier/points.npy") + 400] ^= 1
    for content in (b"", b"x,y\n1,2\n", file[:-40], bytes(flipped), pickle.dumps({})):
        assert refusal(content) == "invalid_model"
    for name, change in [
        ("classifier/labels", lambda labels: labels - 1),
        ("classifier/labels", lambda labels: labels + 1),
        ("classifier/leaves", lambda leaves: leaves + 10**6),
        ("classifier/points", lambda points: points[:, 1:]),
        ("classifier/points", lambda points: points * np.nan),
        ("classifier/counts", lambda counts: counts[1:]),
        ("classifier/counts", lambda counts: counts.astype(object)),
        ("scaling", lambda scaling: scaling[:, 1:]),
        ("table/donors", lambda donors: donors[:, 1:]),
    ]:
        assert refusal(rewritten(file, f"{name}.npy", as_npy(change))) == "invalid_model", name


@pytest.mark.parametrize("kind", ["sparse", "texts", "distances"])
def test_a_file_whose_embedding_does_not_fit_is_refused(kind):
    make, settings = KINDS[kind]
    job = run_job(make(0), **settings)
    name = "embed/triangulation/axes.npy" if kind == "distances" else "embed/reduction/axes.npy"
    damaged = rewritten(
        keep(job, job.result.select(), {}).file(), name, as_npy(lambda axes: axes[1:])
    )
    assert refusal(damaged) == "invalid_model"


def test_a_later_or_oversized_file_is_refused(file):
    later = rewritten(
        file, "model.json", lambda text: text.replace(b'"version": 1', b'"version": 2')
    )
    assert refusal(later) == "newer_model"
    padded = rewritten(file, "model.json", lambda text: text + b" " * 10**6)
    assert len(padded) < 10**5 and refusal(padded, most_bytes=10**5) == "limit_exceeded"


def test_a_graph_makes_no_model():
    edges = [[a, b] for start in (0, 5) for a in range(start, start + 5) for b in range(start, a)]
    job = run_job(edges, input="edges")
    with pytest.raises(InputError, match="graph"):
        keep(job, job.result.select(), {})
