"""Score judges on sets that they never saw: python -m benchmarks.judge.left_out DATA CACHE SUITE...

Each set goes to the judge of its fold, from `python -m benchmarks.judge`. It starts from the set's
cached points, so that texts are not embedded again.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from sklearn.metrics import adjusted_rand_score

from benchmarks.discovery_sets import Labelled
from benchmarks.judge import sets
from pcut.options import Options
from pcut.pipeline.plan import plan_points
from pcut.run import run_plan
from pcut.tuning import TUNING

KEPT_SHARE = 0.95


def labels_of(whole: sets.Prepared, rows: np.ndarray, judge: Path, **settings: int) -> np.ndarray:
    points, places = whole.points[rows], np.arange(len(rows))
    if not whole.counts_copies:
        points, places = np.unique(points, axis=0, return_inverse=True)
    plan = plan_points(points, Options(scale="none", **settings), None, None)
    result = run_plan(plan, tuning=replace(TUNING, judge=judge))
    return result.labels(result.select())[places]


def figures(whole: sets.Prepared, judge: Path, given_k: bool, again: bool) -> dict[str, float]:
    """`again` is the adjusted Rand index with a run on another seed and 95% of the rows."""
    every, settings = (
        np.arange(len(whole.truth)),
        {"n_clusters": whole.truth.max() + 1} if given_k else {},
    )
    labels = labels_of(whole, every, judge, **settings)
    found = Labelled(pa.table({}), whole.truth).score(labels) | {"is_one": not labels.any()}
    if again and labels.any():
        rows = every[np.random.default_rng(0).random(len(every)) < KEPT_SHARE]
        found["again"] = adjusted_rand_score(
            labels[rows], labels_of(whole, rows, judge, seed=1, **settings)
        )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("cache", type=Path)
    parser.add_argument("suites", nargs="+", help="or the start of a name, such as corpus/text_")
    parser.add_argument("--given-k", action="store_true", help="and leave the texts out")
    parser.add_argument("--again", action="store_true", help="also measure agreement with a rerun")
    parser.add_argument("--shipped", action="store_true", help="use the judge that saw everything")
    arguments = parser.parse_args()
    for suite in arguments.suites:
        every = []
        for name in sets.names(arguments.data, [suite.partition("/")[0]]):
            if name.startswith(suite) and not (arguments.given_k and "text_" in name):
                whole = sets.prepared(arguments.data, arguments.cache, name)
                judge = arguments.cache / f"fold{sets.fold_of(whole.family)}.npz"
                every.append(
                    figures(
                        whole,
                        TUNING.judge if arguments.shipped else judge,
                        arguments.given_k,
                        arguments.again,
                    )
                )
                print(name, json.dumps(every[-1]), flush=True)
        names = dict.fromkeys(name for one in every for name in one)
        means = {
            name: round(float(np.mean([one[name] for one in every if name in one])), 3)
            for name in names
        }
        print(
            f"== {suite}, {len(every)} sets:",
            json.dumps(means | {"rare_found": sum(one["rare_found"] for one in every)}),
        )


if __name__ == "__main__":
    main()
