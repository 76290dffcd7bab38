"""What a person's answers are worth: python -m benchmarks.steering DATA [--cache CACHE]

On each set of the corpus but its texts, the job's questions are answered from the true classes, in
rounds of five. With the CACHE of `python -m benchmarks.judge`, each set goes to a judge that never
saw its family.
"""

import argparse
import json
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pyarrow as pa

from benchmarks.discovery_sets import Labelled
from benchmarks.judge import sets
from benchmarks.judge.left_out import judge_of
from pcut.pipeline.records import Corrections
from pcut.result import Result
from pcut.result.correcting import plan_corrections
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission

ROUND, REPORTED, WRONG = 5, (0, 10, 20, 50), (0, 0.1)


def answered(result: Result, truth: np.ndarray, wrong: float, seed: int) -> list[list[float]]:
    """F1 and ARI after each of the `REPORTED` numbers of answers."""
    random, figures = np.random.default_rng(seed), []
    pairs: dict[bool, list[tuple[int, int]]] = {True: [], False: []}
    for n_answers in range(0, max(REPORTED) + 1, ROUND):
        chosen = result.select()
        if n_answers in REPORTED:
            score = Labelled(pa.table({}), truth).score(result.labels(chosen))
            figures.append([score["f1"], score["ari"]])
        if n_answers < max(REPORTED):
            for first, second in result.questions(chosen, ROUND):
                is_together = bool(truth[first] == truth[second]) != (random.random() < wrong)
                pairs[is_together].append((first, second))
            asked = Corrections(pairs[True], pairs[False])
            result = run_plan(plan_corrections(result, chosen, asked))
    return figures


def of_set(data: Path, cache: Path, name: str) -> tuple[int, np.ndarray]:
    whole = sets.prepared(data, cache, name)
    fold, body = sets.fold_of(whole.family), sets.raw(data, name)[0].as_file()
    with judge_of(whole.family, cache if (cache / "fold0.npz").exists() else None) as tuning:
        result = run_plan(read_submission(body, {}, ReadLimits()).plan, tuning=tuning)
    seed = zlib.crc32(name.encode())
    return fold, np.array([answered(result, whole.truth, wrong, seed) for wrong in WRONG])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--cache", type=Path)
    arguments = parser.parse_args()
    names = [name for name in sets.names(arguments.data, ["corpus"]) if "text_" not in name]
    run = partial(of_set, arguments.data, arguments.cache or Path(mkdtemp()))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        folds, figures = map(np.array, zip(*pool.map(run, names), strict=True))
    # The constants of `pcut.steer` were set on the other folds.
    for title, some in (("all", figures), ("fold 2", figures[folds == 2])):
        for wrong, means in zip(WRONG, some.mean(axis=0).round(3).tolist(), strict=True):
            shown = json.dumps(dict(zip(REPORTED, means, strict=True)))
            print(f"{title}, {len(some)} sets, {wrong:.0%} wrong:", shown)


if __name__ == "__main__":
    main()
