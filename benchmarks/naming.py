"""Names and `far`, on sets of intents: python -m benchmarks.naming DATA

A name *leads back* if, of all the job's clusters, its own has the nearest centre to it. That is
measured by the multilingual sentence model, which has no part in the jobs or their names.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.preprocessing import normalize

from benchmarks.discovery_sets import Labelled
from benchmarks.judge import sets
from pcut.inputs.text_choice import choose_model
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.explain.describe import Description
from pcut_tables.job.new_rows import read_new_rows
from pcut_tables.job.submission import read_submission
from pcut_tables.job.table_job import TableJob

N_ROWS, N_NEW, N_CENTRAL = 2000, 300, 20
JUDGE = "paraphrase-multilingual-MiniLM-L12-v2"


class ByWords(Description):
    """Names of three telling words, as a cluster gets if it repeats no phrase."""

    def _key_phrases(self) -> list[str]:
        return []


def bertopic_names(texts: list[str], members: list[np.ndarray]) -> list[str]:
    """BERTopic's default, from its formula: the four words of the highest class-based TF-IDF."""
    counter = CountVectorizer()
    counts = counter.fit_transform(
        [" ".join(texts[at] for at in some) for some in members]
    ).toarray()
    weights = normalize(counts, "l1") * np.log(1 + counts.sum(axis=1).mean() / counts.sum(axis=0))
    return [" ".join(counter.get_feature_names_out()[np.argsort(-row)[:4]]) for row in weights]


def as_file(texts: list[str]) -> bytes:
    return Labelled(pa.table({"text": texts}), np.empty(0)).as_file()


def figures(texts: list[str], strangers: list[str]) -> list[float]:
    texts = np.random.default_rng(0).permutation(np.array(texts, object)).tolist()
    new, texts = texts[: min(N_NEW, len(texts) // 5)], texts[min(N_NEW, len(texts) // 5) :][:N_ROWS]
    submission = read_submission(as_file(texts), {"text_columns": "text"}, ReadLimits())
    job = TableJob({**submission.values, **run_plan(submission.plan).values})
    about, judge = Description(job, chosen := job.result.select()), choose_model(JUDGE, "")[0]
    assert judge
    some = ([texts[at] for at in rows[:N_CENTRAL]] for rows in about.members)
    centers = normalize([judge.embed(own).mean(axis=0) for own in some])
    names = (
        about.suggested_names,
        ByWords(job, chosen).suggested_names,
        bertopic_names(texts, about.members),
    )
    found = [
        np.mean((judge.embed(one) @ centers.T).argmax(axis=1) == range(len(one))) for one in names
    ]
    for rows in (new, strangers):
        features = read_new_rows(as_file(rows), {}, ReadLimits(), job.values).features
        found.append(job.result.predict(features, chosen).far.mean())
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For each process.
    lines = csv.ParseOptions(newlines_in_values=True)
    banking, tweets = (
        csv.read_csv(data / f"files/{one}.csv", parse_options=lines)[0].to_pylist()
        for one in ("banking", "tweets")
    )
    every = {"banking": banking}
    for name in (name for name in sets.names(data, ["corpus"]) if "text_" in name):
        labelled, entry = sets.raw(data, name)
        if "intent" in entry["labels"]:
            every[name] = labelled.table[0].to_pylist()
    print("Leads back: PCut, three telling words, BERTopic. Far: the set's own texts, tweets.")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        found = list(pool.map(figures, every.values(), [tweets[::12]] * len(every)))
    for name, row in zip([*every, "mean"], [*found, np.mean(found, axis=0)], strict=True):
        print(f"{name:28}", np.round(row, 3))


if __name__ == "__main__":
    main()
