"""Score judges on sets that they never saw: python -m benchmarks.judge.left_out DATA CACHE SUITE...

Each set goes to the judge of its fold, from `python -m benchmarks.judge`. It starts from the set's
file, except that raw texts start from their cached embeddings.
"""

import argparse
import json
import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.judge import sets
from pcut.options import Options
from pcut.pipeline.plan import plan_points
from pcut.run import run_plan
from pcut.tuning import TUNING, Tuning
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission

KEPT_SHARE = 0.95


@contextmanager
def judge_of(family: str, cache: Path | None) -> Iterator[Tuning]:
    """The one that never saw the family, in plans too. With no cache, the shipped one."""
    tuning = replace(TUNING, judge=cache / f"fold{sets.fold_of(family)}.npz") if cache else TUNING
    with patch("pcut.pipeline.comparing.TUNING", tuning):
        yield tuning


def figures(arguments: argparse.Namespace, name: str) -> dict[str, float]:
    """`again` is the adjusted Rand index with a run on another seed and 95% of the rows."""
    whole = sets.prepared(arguments.data, arguments.cache, name)
    labelled, entry = sets.raw(arguments.data, name)
    given = {"n_clusters": int(whole.truth.max()) + 1} if arguments.given_k else {}

    def labels_of(rows: np.ndarray, seed: int) -> np.ndarray:
        places = np.arange(len(rows))
        if whole.counts_copies:
            some = labelled if len(rows) == len(whole.truth) else labelled.take(rows)
            settings = entry.get("settings", {}) | given | {"seed": seed}
            plan = read_submission(some.as_file(), settings, ReadLimits()).plan
        else:
            points, places = np.unique(whole.points[rows], axis=0, return_inverse=True)
            plan = plan_points(points, Options(scale="none", seed=seed, **given), None, None)
        result = run_plan(plan, tuning=tuning)
        return result.labels(result.select())[places]

    with judge_of(whole.family, None if arguments.shipped else arguments.cache) as tuning:
        labels = labels_of(every := np.arange(len(whole.truth)), 0)
        found = labelled.score(labels) | {"is_one": not labels.any()}
        if arguments.again and labels.any():
            rows = every[np.random.default_rng(0).random(len(every)) < KEPT_SHARE]
            found["again"] = adjusted_rand_score(labels[rows], labels_of(rows, 1))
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
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For each process.
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for suite in arguments.suites:
            names = [
                name
                for name in sets.names(arguments.data, [suite.partition("/")[0]])
                if name.startswith(suite) and not (arguments.given_k and "text_" in name)
            ]
            found = dict(zip(names, pool.map(partial(figures, arguments), names), strict=True))
            for name, one in found.items():
                print(name, json.dumps(one))
            kinds = {name.rpartition("/")[2].partition("_")[0] for name in names}
            for kind in [*(sorted(kinds) if 1 < len(kinds) < len(names) / 3 else []), ""]:
                report(f"{suite} {kind}", [found[name] for name in names if f"/{kind}" in name])


def report(title: str, every: list[dict[str, float]]) -> None:
    means = {
        name: round(float(np.mean([one[name] for one in every if name in one])), 3)
        for name in dict.fromkeys(name for one in every for name in one)
    }
    sums = {name: sum(one[name] for one in every) for name in ("rare_found", "rare_classes")}
    print(f"== {title}, {len(every)} sets:", json.dumps(means | sums), flush=True)


if __name__ == "__main__":
    main()
