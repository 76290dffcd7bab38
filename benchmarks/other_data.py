"""Raw cells, events, texts and graphs: python -m benchmarks.other_data {files,graphs,sparse}

`files` sets each raw file in DATA/files beside its prepared table in DATA/real. `graphs` sets PCut
beside Leiden on each DATA/graphs/NAME.edges.csv, whose classes are in NAME.classes.csv. `sparse`
sends generated counts to a service with two workers, and watches the memory of all its processes.
"""

import argparse
import io
import json
import random
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from benchmarks.discovery_sets import Labelled
from benchmarks.speed import memory_watch
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.output import label_columns
from pcut_tables.job.submission import read_submission
from pcut_tables.job.table_job import TableJob
from pcut_tables.read.files import read_table
from tests.support import RunningService

RESULTS = Path(__file__).resolve().parent / "results" / "other_data.json"
LINEAGE_MARKERS = "CD8,TCRyd,TCRb,NK1/1,CD4,CD19,CD3"
PAIRS = {
    "pbmc.h5ad": ("cells_pbmc", {}),
    "spleen.fcs": ("cytometry_spleen", {"columns": LINEAGE_MARKERS}),
    "tweets.csv": ("text_tweets", {"text_columns": "text"}),
    "banking.csv": ("text_banking", {"text_columns": "text"}),
}
SEEDS = range(5)
SHARES, FILLED = [0.6, 0.25, 0.1, 0.04, 0.008, 0.002], 0.02
Figures = dict[str, Any]


def cluster(path: Path, **settings: Any) -> pa.Table:
    submission = read_submission(path.read_bytes(), settings, ReadLimits())
    result = run_plan(submission.plan)
    return label_columns(TableJob(submission.values | dict(result.values)), result.select())


def column(path: Path, name: str) -> np.ndarray:
    table = read_table(path.read_bytes(), {}, ReadLimits())[0]
    return np.asarray(table.columns[table.find(name, "columns")].to_numpy())


def score(classes: Any, labels: Any) -> Figures:
    truth = pd.factorize(pd.Series(classes).replace("", None))[0]
    found = Labelled(pa.table({}), truth).score(np.asarray(labels))
    return {name: found[name] for name in ("f1", "ari", "n_clusters")}


def mean_of(scores: list[Figures]) -> Figures:
    return pd.DataFrame(scores).mean().round(3).to_dict()


def files(data: Path) -> Figures:
    figures = {}
    for name, (prepared, settings) in PAIRS.items():
        raw, table = data / "files" / name, data / "real" / f"{prepared}.parquet"
        if (apart := raw.with_suffix(".classes.csv")).exists():
            classes = pd.read_csv(apart, skip_blank_lines=False)["class"]
        else:
            classes = column(raw, "class")
        figures[name] = {
            "raw": score(classes, cluster(raw, **settings)["label"]),
            "prepared": score(column(table, "class"), cluster(table, exclude="class")["label"]),
        }
    stem_cells = data / "files" / "stem_cells.fcs"
    result = run_plan(read_submission(stem_cells.read_bytes(), {}, ReadLimits()).plan)
    is_stem = column(stem_cells, "label") > 0
    for candidate in (result.select(), result.level(80)):
        labels = result.labels(candidate)
        f1 = 2 * np.bincount(labels, is_stem) / (np.bincount(labels) + is_stem.sum())
        figures[f"stem_cells.fcs in {labels.max() + 1}"] = {"best_f1": round(float(f1.max()), 3)}
    return figures


def graphs(data: Path) -> Figures:
    """Means over five seeds. Leiden maximises modularity, until nothing changes."""
    import igraph

    figures: Figures = {}
    for path in sorted((data / "graphs").glob("*.edges.csv")):
        name = path.name.removesuffix(".edges.csv")
        classes = pd.read_csv(path.with_name(f"{name}.classes.csv"), dtype=str, index_col="node")
        graph = igraph.Graph.TupleList(pd.read_csv(path, dtype=str).to_numpy().tolist()).simplify()
        runs: dict[str, list[Figures]] = {"pcut": [], "leiden": []}
        for seed in SEEDS:
            found = cluster(path, input="edges", seed=seed).to_pydict()
            runs["pcut"].append(score(classes["class"][found["id"]], found["label"]))
            random.seed(seed)
            labels = graph.community_leiden("modularity", n_iterations=-1).membership
            runs["leiden"].append(score(classes["class"][graph.vs["name"]], labels))
        figures[name] = {runner: mean_of(scores) for runner, scores in runs.items()}
    figures["mean"] = {
        runner: mean_of([one[runner] for one in figures.values()]) for runner in runs
    }
    return figures


def generated_counts(n_rows: int, n_columns: int) -> tuple[bytes, np.ndarray]:
    """An npz file. Each type draws a tenth of its counts from 300 columns of its own."""
    generator = np.random.default_rng(0)
    truth, per_row = generator.choice(len(SHARES), n_rows, p=SHARES), int(1.03 * FILLED * n_columns)
    parts = []
    for types in np.array_split(truth, 1 + n_rows // 5000):
        shape = len(types), per_row
        own = 300 * types[:, None] + generator.integers(300, size=shape)
        columns = np.where(
            generator.random(shape) < 0.1, own, generator.integers(n_columns, size=shape)
        )
        counts = generator.geometric(0.6, shape).astype(np.float32).ravel()
        starts = np.arange(len(types) + 1, dtype=np.int32) * per_row
        entries = counts, columns.ravel().astype(np.int32), starts
        parts.append(sparse.csr_array(entries, (len(types), n_columns)))
        parts[-1].sum_duplicates()
    sparse.save_npz(file := io.BytesIO(), sparse.vstack(parts, "csr"), compressed=False)
    return file.getvalue(), truth


def sparse_matrix(n_rows: int) -> Figures:
    body, truth = generated_counts(n_rows, 30_000)
    with tempfile.TemporaryDirectory() as folder, RunningService(folder) as service:
        started = time.perf_counter()
        with memory_watch(service) as readings:
            job = service.submit(body)
            while job["status"] in ("queued", "running"):
                job = service.wait(job)
            assert job["status"] == "succeeded", job["error"]
            seconds, labels = time.perf_counter() - started, service.labels(job)
            service.get(job, "clusters")
    costs = {"seconds": round(seconds, 1), "peak_gb": round(max(readings) / 1000, 2)}
    return {"rows": n_rows, **costs, "timings": job["timings"], **score(truth, labels)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["files", "graphs", "sparse"])
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--rows", type=int, default=100_000, help="of the sparse matrix")
    given = parser.parse_args()
    if given.part == "sparse":
        figures = sparse_matrix(given.rows)
    else:
        figures = {"files": files, "graphs": graphs}[given.part](given.data)
    earlier = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    RESULTS.write_text(json.dumps(earlier | {given.part: figures}, indent=1) + "\n")
    for name, one in figures.items():
        print(name, one)


if __name__ == "__main__":
    main()
