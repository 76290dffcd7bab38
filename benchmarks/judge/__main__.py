"""Fit the judge afresh: python -m benchmarks.judge DATA CACHE

It rewrites core/pcut/discover/judge/judge.npz, and leaves in CACHE a judge for each fold, which has
seen none of that fold's families. `python -m benchmarks.judge.left_out` scores those.
"""

import argparse
import os
from pathlib import Path

from benchmarks.judge.fitting import fit_all, save
from pcut.tuning import TUNING


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "cache", type=Path, help="takes 8 GB; empty it after a change to the method"
    )
    arguments = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For each process.
    *folds, whole = fit_all(arguments.data, arguments.cache)
    for fold, judge in enumerate(folds):
        save(judge, arguments.cache / f"fold{fold}.npz")
    save(whole, TUNING.judge)


if __name__ == "__main__":
    main()
