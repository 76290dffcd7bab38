"""Series, beside tslearn: python -m benchmarks.series DATA CACHE {accuracy,speed}

`accuracy` gives the true K on each of the corpus's series, with the judge that never saw the set.
For tslearn's sake a set is cut to `MOST_ROWS`, and the peers' copy to `MOST_STEPS`. `speed` times
generated series on one thread.
"""

import argparse
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.discovery_sets import Labelled
from benchmarks.judge import sets
from benchmarks.judge.left_out import judge_of
from benchmarks.judge.series import series
from pcut.run import run_plan
from pcut.series.steps import pooled, standardized
from pcut.tuning import TUNING, Tuning
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission

MOST_ROWS, MOST_STEPS, N_ROUNDS = 400, 100, 8


def pcut(labelled: Labelled, count: int, tuning: Tuning = TUNING) -> np.ndarray:
    plan = read_submission(labelled.as_file(), {"n_clusters": count}, ReadLimits()).plan
    result = run_plan(plan, tuning=tuning)
    return result.labels(result.select())


def k_shape(rows: np.ndarray, count: int) -> np.ndarray:
    from tslearn.clustering import KShape

    # Its random start often leaves a cluster empty, and then it gives up.
    starts = rows[np.random.default_rng(0).choice(len(rows), count, False), :, None]
    peer = KShape(count, init=starts, max_iter=4 * N_ROUNDS).fit(rows)
    return np.asarray(peer.labels_)


def warped_kmeans(rows: np.ndarray, count: int, n_rounds: int = N_ROUNDS) -> np.ndarray:
    from tslearn.clustering import TimeSeriesKMeans

    band = {"global_constraint": "sakoe_chiba", "sakoe_chiba_radius": rows.shape[1] // 10}
    rounds = {"max_iter": n_rounds, "max_iter_barycenter": 3, "random_state": 0}
    return TimeSeriesKMeans(count, metric="dtw", metric_params=band, **rounds).fit_predict(rows)


def scores(data: Path, cache: Path, name: str) -> list[list[float]]:
    whole, entry = sets.raw(data, name)
    some = whole.take(
        np.random.default_rng(0).permutation(np.flatnonzero(whole.truth >= 0))[:MOST_ROWS]
    )
    rows, count = (
        standardized(pooled(some.prepared().astype(float), MOST_STEPS)),
        int(some.truth.max()) + 1,
    )
    with judge_of(entry["family"], cache) as tuning, warnings.catch_warnings(action="ignore"):
        found = pcut(some, count, tuning), k_shape(rows, count), warped_kmeans(rows, count)
    return [[some.score(labels)[key] for key in ("f1", "ari")] for labels in found]


def speed() -> None:
    def drawn(n_rows: int, n_steps: int) -> Labelled:
        return series(np.random.default_rng(0), n_rows, n_steps, 4)

    warped_kmeans(drawn(50, 30).prepared(), 4), pcut(drawn(200, 30), 4)
    for shape in ((1000, 300), (10_000, 300), (100_000, 300), (10_000, 30), (10_000, 3000)):
        labelled, started = drawn(*shape), time.perf_counter()
        ari = labelled.score(pcut(labelled, 4))["ari"]
        print(f"PCut on {shape}: {time.perf_counter() - started:.1f} s, ARI {ari}", flush=True)
    labelled, started = drawn(10_000, 300), time.perf_counter()
    ari = labelled.score(warped_kmeans(standardized(labelled.prepared()), 4, 3))["ari"]
    print(
        f"Three rounds of tslearn on (10000, 300): {time.perf_counter() - started:.1f} s, ARI {ari}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("cache", type=Path, help="of python -m benchmarks.judge")
    parser.add_argument("what", choices=["accuracy", "speed"])
    arguments = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For each process.
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        if arguments.what == "speed":
            pool.submit(speed).result()
            return
        names = [name for name in sets.names(arguments.data, ["corpus"]) if "series_" in name]
        found = np.array(list(pool.map(partial(scores, arguments.data, arguments.cache), names)))
    for name, means in zip(("PCut", "k-Shape", "DTW k-means"), found.mean(axis=0), strict=True):
        print(f"{name:12} F1 and ARI on {len(names)} sets:", means.round(3))


if __name__ == "__main__":
    main()
