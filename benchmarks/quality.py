"""How good the default settings are: python -m benchmarks.quality DATA_FOLDER

The four suites beside the peers; class mixes that are in no suite; what each of `auto`'s ideas is
worth; the choice of K; confidence; and prediction. In process, one task to a core.
"""

import argparse
import json
import os
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score

from benchmarks.suites import Draw, Task, draw, load_tasks, peer_labels
from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.pipeline.selection import least_cut
from pcut.result import Candidate, Result
from pcut.run import run_plan

ROOT = Path(__file__).resolve().parent.parent
Figures = dict[str, float]


def fit(rows: np.ndarray, known: np.ndarray | None = None, **settings: object) -> Result:
    return run_plan(make_plan(rows, Options.model_validate(settings), known))


def fresh_mixes(folder: Path, seed: int) -> list[Task]:
    """The sizes of the `wide` suite, with classes drawn anew."""
    random = np.random.default_rng(seed)
    tasks = load_tasks(folder, "wide")
    classes = defaultdict(set)
    for task in tasks:
        classes[task["data"]].update(task["classes"])
    return [
        task | {"classes": random.permutation(sorted(classes[task["data"]]))[:count].tolist()}
        for task in tasks
        for count in [len(task["classes"])]
    ]


def beside_peers(sample: Draw) -> Figures:
    result = fit(sample.rows, sample.known, n_clusters=sample.n_classes)
    found = {"PCut": result.labels(result.select()), **peer_labels(sample)}
    return {name: sample.error(labels) for name, labels in found.items()}


def ablation(sample: Draw) -> Figures:
    """The error when one idea is taken away."""
    result = fit(sample.rows, sample.known, n_clusters=sample.n_classes)

    def without(word: str) -> float:
        kept = [one for one in feasible if word not in str(one.parameters.values())]
        return error_of(least_cut(kept or feasible, 0))

    def error_of(candidate: Candidate) -> float:
        return sample.error(result.labels(candidate))

    feasible = [candidate for candidate in result.candidates if candidate.feasible]
    words = ["scaled", "diffusion", "merged", "threshold", "islands"]
    if sample.known is not None:
        words = ["harmonic", "walk", "linear"]
    plain = fit(sample.rows, sample.known, n_clusters=sample.n_classes, lambdas=[1])
    errors = [error_of(candidate) for candidate in feasible]
    return {
        "all of it": error_of(result.select()),
        **{f"without {word}": without(word) for word in words},
        "without rank modulation in the grid": sample.error(plain.labels(plain.select())),
        "without the score (mean candidate)": float(np.mean(errors)),
        "best candidate, by the true classes": min(errors),
    }


def choice_of_k(sample: Draw) -> Figures:
    """Adjusted Rand index. HDBSCAN's noise counts as one more cluster."""
    rows = sample.rows
    result = fit(rows)
    fits = [KMeans(k, n_init=3, random_state=0).fit_predict(rows) for k in range(2, 21)]
    found = {
        "PCut": result.labels(result.select()),
        "HDBSCAN": HDBSCAN(copy=True).fit_predict(rows),
        "HDBSCAN, min_cluster_size=15": HDBSCAN(15, copy=True).fit_predict(rows),
        "k-means with silhouette": max(
            fits, key=lambda labels: silhouette_score(rows, labels, sample_size=800, random_state=0)
        ),
    }
    return {name: adjusted_rand_score(sample.truth, labels) for name, labels in found.items()}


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
    fresh = fresh_mixes(folder, 77)
    balanced = [task | {"sizes": [300] * len(task["sizes"])} for task in fresh]
    return {
        "error paper": (beside_peers, paper, 20),
        "error wide": (beside_peers, wide, 2),
        "error shapes": (beside_peers, shapes, 1),
        "error paper-ssl": (beside_peers, labelled, 20),
        "error fresh": (beside_peers, fresh, 1),
        "error balanced": (beside_peers, balanced, 1),
        "ablation fresh": (ablation, fresh, 2),
        "ablation shapes": (ablation, shapes, 1),
        "ablation paper-ssl": (ablation, labelled, 5),
        "count wide": (choice_of_k, wide, 1),
        "count shapes": (choice_of_k, shapes, 1),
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
