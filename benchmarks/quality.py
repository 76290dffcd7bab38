"""How good the default settings are: python -m benchmarks.quality DATA_FOLDER

The four suites beside the peers, confidence, and prediction. In process, one task to a core.
"""

import argparse
import json
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.suites import Draw, Task, draw, load_tasks, peer_labels
from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.result import Result
from pcut.run import run_plan

ROOT = Path(__file__).resolve().parent.parent
Figures = dict[str, float]


def fit(rows: np.ndarray, known: np.ndarray | None = None, **settings: object) -> Result:
    return run_plan(make_plan(rows, Options.model_validate(settings), known))


def beside_peers(sample: Draw) -> Figures:
    result = fit(sample.rows, sample.known, n_clusters=sample.n_classes)
    found = {"PCut": result.labels(result.select()), **peer_labels(sample)}
    return {name: sample.error(labels) for name, labels in found.items()}


def classes_by_cluster(truth: np.ndarray, labels: np.ndarray) -> np.ndarray:
    from scipy.optimize import linear_sum_assignment

    overlap = np.zeros((truth.max() + 1,) * 2)
    np.add.at(overlap, (labels, truth), 1)
    return linear_sum_assignment(overlap, maximize=True)[1]


def confidence(sample: Draw) -> Figures:
    """The error within each band of rows, from least confident to most."""
    result = fit(sample.rows, n_clusters=sample.n_classes)
    labels = result.labels(result.select())
    wrong = classes_by_cluster(sample.truth, labels)[labels] != sample.truth
    order = np.argsort(result.confidence(result.select()), kind="stable")
    bands = np.split(wrong[order], (np.array([0.05, 0.2, 0.5]) * len(order)).astype(int))
    names = ["lowest 5%", "5 to 20%", "20 to 50%", "top half"]
    return {name: 100 * band.mean() for name, band in zip(names, bands, strict=True)}


def prediction(sample: Draw) -> Figures:
    """Fit on four fifths of the rows, and predict the rest."""
    split = len(sample.rows) * 4 // 5
    result = fit(sample.rows[:split], n_clusters=sample.n_classes)
    fitted = result.labels(result.select())
    predicted = result.predict(sample.rows[split:], result.select()).labels
    classes = classes_by_cluster(sample.truth[:split], fitted)
    return {
        "fitted rows": 100 * np.mean(classes[fitted] != sample.truth[:split]),
        "held-out rows": 100 * np.mean(classes[predicted] != sample.truth[split:]),
    }


def measure_one(measure: Callable[[Draw], Figures], folder: Path, task: Task, seed: int) -> Figures:
    return measure(draw(folder, task, seed))


def studies(folder: Path) -> dict[str, tuple[Callable[[Draw], Figures], list[Task], int]]:
    """Each study's measure, its tasks, and its draws of each."""
    paper, labelled, wide, shapes = (
        load_tasks(folder, name) for name in ("paper", "paper-ssl", "wide", "shapes")
    )
    return {
        "error paper": (beside_peers, paper, 20),
        "error wide": (beside_peers, wide, 2),
        "error shapes": (beside_peers, shapes, 1),
        "error paper-ssl": (beside_peers, labelled, 20),
        "confidence wide": (confidence, wide, 1),
        "prediction usps": (prediction, [{"data": "usps"}], 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds suites.json and its Parquet files")
    parser.add_argument("--only", nargs="+", help="words in the names of the studies to run")
    arguments = parser.parse_args()
    saved = ROOT / "benchmarks/results/quality.json"
    results = json.loads(saved.read_text()) if arguments.only and saved.exists() else {}
    saved.parent.mkdir(exist_ok=True)
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name, (measure, tasks, draws) in studies(arguments.data).items():
            if arguments.only and not any(word in name for word in arguments.only):
                continue
            futures = [
                pool.submit(measure_one, measure, arguments.data, task, seed)
                for task in tasks
                for seed in range(draws)
            ]
            runs = [future.result() for future in futures]
            results[name] = {key: round(np.mean([run[key] for run in runs]), 3) for key in runs[0]}
            print(name, json.dumps(results[name]), flush=True)
            saved.write_text(json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    main()
