"""How much longer ten times the input takes, for every kind of input.

    python -m benchmarks.growth [NAME ...]

A case runs if its name holds any NAME, such as `labels` or `graph: star`. Times are seconds of CPU
in this process, on one thread, so a busy machine changes them little.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from benchmarks import growth_inputs as made
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.explain.describe import Description
from pcut_tables.explain.rules.rules import Rules
from pcut_tables.export.files import TableFormat, write_table
from pcut_tables.job.submission import read_submission
from pcut_tables.job.table_job import TableJob

GROWTH, MOST_RATIO = 10, 12
# A quicker case is repeated, and its mean time counts.
LEAST_SECONDS = 0.25


@dataclass(frozen=True)
class Case:
    size: int  # The smaller of the two.
    file: Callable[[int], pd.DataFrame | bytes]
    settings: dict[str, Any] = field(default_factory=dict)  # A function is called with the size.
    question: Callable[[TableJob], object] | None = None  # If given, it is timed and the job not.


def export(format: TableFormat, job: TableJob) -> bytes:
    return b"".join(write_table(job, job.result.select(), format))


def summaries(job: TableJob) -> object:
    return Description(job, job.result.select()).clusters()


def rules(job: TableJob) -> object:
    return Rules(Description(job, job.result.select())).shown()


def _cases() -> dict[str, Case]:
    words = {"text_columns": "text", "text_model": "words"}
    graph, known = {"input": "edges"}, {"label_column": "known"}
    many_k = {"n_clusters": lambda count: count}
    cases = {
        "numbers: rows": Case(1000, made.numbers),
        "numbers: columns": Case(200, partial(made.numbers, 500)),
        "numbers: groups": Case(30, lambda count: made.numbers(20 * count, 10, count)),
        "K given: rows": Case(1000, made.numbers, {"n_clusters": 4}),
        "K given: groups": Case(100, lambda count: made.numbers(8 * count, 10, count), many_k),
        "duplicates: rows": Case(20_000, made.duplicates),
        "cytometry: events": Case(1000, made.events),
        "cytometry: files": Case(20, made.samples),
        "gaps: rows": Case(500, made.gaps),
        "gaps: columns": Case(100, partial(made.gaps, 500)),
        "categories: rows": Case(500, made.categories),
        "categories: columns": Case(30, partial(made.categories, 500)),
        "categories: levels": Case(50, lambda count: made.categories(10 * count, 8, count)),
        "sparse counts: rows": Case(500, made.counts),
        "sparse counts: columns": Case(3000, partial(made.counts, 500)),
        "texts: rows": Case(500, made.texts, words),
        "texts: words": Case(100, partial(made.texts, 300), words),
        "distances: cells": Case(500_000, made.distances, {"metric": "precomputed"}),
        "batches: rows": Case(500, lambda size: made.batches(size, 4), {"batch_column": "run"}),
        "batches: batches": Case(20, lambda n: made.batches(25 * n, n), {"batch_column": "run"}),
        "group_by: rows": Case(30_000, lambda n: made.purchases(n, 200), {"group_by": "customer"}),
        "group_by: groups": Case(500, lambda n: made.purchases(8 * n, n), {"group_by": "customer"}),
        "group_by: columns": Case(20, partial(made.purchases, 2000, 200), {"group_by": "customer"}),
    }
    shapes = ["four groups", "groups of 8", "random", "hub and triangles", "star", "five hubs"]
    for shape in [*shapes, "power law", "path", "tree", "grid", "pairs"]:
        cases[f"graph: {shape}"] = Case(3000, partial(made.edges, shape), graph)
    cases["graph: K given"] = Case(100, lambda n: made.edges("groups of 8", 8 * n), graph | many_k)
    for method in ("auto", "grf", "gtam"):
        spread = known | {"method": method}
        cases |= {
            f"labels, {method}: rows": Case(1000, lambda size: made.labelled(size, 4), spread),
            f"labels, {method}: classes": Case(100, lambda n: made.labelled(8 * n, n), spread),
            f"labels, {method}: nodes": Case(
                3200, lambda size: made.labelled_edges(size, 4), graph | spread
            ),
            f"labels, {method}: classes on a graph": Case(
                100, lambda n: made.labelled_edges(8 * n, n), graph | spread
            ),
        }
    questions: dict[str, Callable[[TableJob], object]] = {
        "export csv": partial(export, "csv"),
        "export parquet": partial(export, "parquet"),
        "export xlsx": partial(export, "xlsx"),
        "summaries": summaries,
        "rules": rules,
    }
    for name, question in questions.items():
        cases[f"{name}: rows"] = Case(1000, made.mixed, {"n_clusters": 4}, question)
        cases[f"{name}: columns"] = Case(50, partial(made.mixed, 300), {"n_clusters": 4}, question)
        if name not in ("export csv", "export parquet"):  # A workbook describes the clusters too.
            cases[f"{name}: clusters"] = Case(
                30, lambda count: made.numbers(10 * count, 10, count), many_k, question
            )
    return cases


CASES = _cases()


def run_job(body: bytes, settings: dict[str, Any]) -> TableJob:
    """From a file's bytes to its labels."""
    submission = read_submission(body, settings, ReadLimits())
    job = TableJob({**submission.values, **run_plan(submission.plan).values})
    job.result.labels(job.result.select())
    return job


def work(case: Case, size: int) -> Callable[[], object]:
    """What is timed."""
    file, question = case.file(size), case.question
    body = file if isinstance(file, bytes) else made.csv(file)
    settings = {name: one(size) if callable(one) else one for name, one in case.settings.items()}
    if question is None:
        return partial(run_job, body, settings)
    values = run_job(body, settings).values
    return lambda: question(TableJob(values))


def seconds(timed: Callable[[], object]) -> float:
    start, n_runs = time.process_time(), 0
    while (spent := time.process_time() - start) < LEAST_SECONDS:
        timed()
        n_runs += 1
    return spent / n_runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[""], metavar="NAME")
    names = parser.parse_args().names
    chosen = {name: case for name, case in CASES.items() if any(part in name for part in names)}
    if not chosen:
        parser.error(f"No case has such a name. The cases are: {'; '.join(CASES)}.")
    pa.set_cpu_count(1)
    threadpool_limits(1)
    print("| Case | Size | Seconds | At ten times the size | Ratio |\n|---|--:|--:|--:|--:|")
    for name, case in chosen.items():
        timed = work(case, case.size)
        timed()  # The first run may import modules and load kernels, which would flatter the ratio.
        small, large = seconds(timed), seconds(work(case, GROWTH * case.size))
        ratio = f"**{large / small:.1f}**" if large > MOST_RATIO * small else f"{large / small:.1f}"
        print(f"| {name} | {case.size:,} | {small:.2f} | {large:.2f} | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
