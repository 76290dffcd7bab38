"""How well `outlier` ranks anomalies: python -m benchmarks.anomalies DATA

Each set of the corpus, but for its texts, gives two tasks. In one, a class is cut down to a small
group. In the other, a few rows are left of each of several classes. Figures are areas under the ROC
curve. The peers get standardised columns.
"""

import argparse
import os
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import scale

from benchmarks.discovery_sets import Labelled
from benchmarks.judge import sets
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission

MOST_ROWS, LEAST_ROWS = 3000, 100
SHUTTLE = "real/table_shuttle"


def tasks(data: Path, name: str) -> Iterator[tuple[Labelled, np.ndarray]]:
    """Each with whether its rows are anomalies."""
    whole, random = sets.raw(data, name)[0], np.random.default_rng(zlib.crc32(name.encode()))
    sizes = np.bincount(whole.truth[whole.truth >= 0])
    if (
        name == SHUTTLE
    ):  # As in ODDS: the second largest class is left out, and the largest is normal.
        rows = np.flatnonzero(whole.truth != np.argsort(sizes)[-2])
        yield whole.take(rows), whole.truth[rows] != sizes.argmax()
        return
    others = np.delete(np.arange(len(sizes)), sizes.argmax())
    for count, share in ((1, 0.05), (len(sizes) // 2, 0.02)):
        is_odd = np.isin(whole.truth, random.choice(others, count, replace=False))
        usual = random.permutation(np.flatnonzero(~is_odd & (whole.truth >= 0)))[:MOST_ROWS]
        odd = random.permutation(np.flatnonzero(is_odd))[: max(5, int(share * len(usual)))]
        if len(usual) >= LEAST_ROWS:
            yield whole.take(rows := random.permutation(np.r_[usual, odd])), is_odd[rows]


def areas(data: Path, name: str) -> list[list[float]]:
    found = []
    for task, is_odd in tasks(data, name):
        result = run_plan(read_submission(task.as_file(), {}, ReadLimits()).plan)
        rows = scale(task.prepared().astype(float))
        scores = (
            result.outliers(result.select()),
            -IsolationForest(random_state=0).fit(rows).score_samples(rows),
            NearestNeighbors(n_neighbors=20).fit(rows).kneighbors()[0].mean(axis=1),
        )
        found.append([roc_auc_score(is_odd, one) for one in scores])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For each process.
    names = [name for name in sets.names(data, ["corpus"]) if "text_" not in name]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        shuttle, *found = pool.map(partial(areas, data), [SHUTTLE, *names])
    # The score was designed on the other folds.
    is_new = [sets.fold_of(sets.raw(data, name)[1]["family"]) == 2 for name in names]
    new = [some for some, is_so in zip(found, is_new, strict=True) if is_so]
    for title, some in (("shuttle", [shuttle]), ("corpus", found), ("its fold 2", new)):
        table = np.array([one for both in some for one in both])
        print(f"{title}, {len(table)} tasks. PCut, forest, neighbours:", table.mean(0).round(3))


if __name__ == "__main__":
    main()
