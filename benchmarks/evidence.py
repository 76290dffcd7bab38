"""Whether the evidence for a cluster means what it says: python -m benchmarks.evidence DATA...

Each table is divided into two halves with no row in common, and each half is clustered with the
true K. A cluster of the first *comes back* as far as its best Jaccard index with the second's
clusters, as those predict its rows. It *matches* a class at an F1 of 0.7.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr
from sklearn.metrics.cluster import contingency_matrix

from benchmarks.discovery_sets import Labelled, real_sets
from pcut import PCut, PCutWarning
from pcut_tables import TablePreparer

MOST_ROWS, LEAST_ROWS, MOST_CLASSES, MATCH = 2000, 200, 40, 0.7
BANDS = (0, 0.5, 0.7, 0.9, 1.001)


def clusters_of(labelled: Labelled) -> list[tuple[float, str, float, float]]:
    """For each cluster: its stability, its verdict, how far it came back, and its best F1."""
    known = np.flatnonzero(labelled.truth >= 0)
    sample = labelled.take(np.random.default_rng(0).permutation(known)[:MOST_ROWS])
    first, second = np.array_split(TablePreparer().fit_transform(sample.table), 2)
    one, other = (PCut(sample.truth.max() + 1, scale="none").fit(half) for half in (first, second))
    again = contingency_matrix(one.labels_, other.predict(first))
    jaccard = again / (again.sum(axis=1, keepdims=True) + again.sum(axis=0) - again)
    classes = contingency_matrix(one.labels_, sample.truth[: len(first)])
    f1 = 2 * classes / np.add.outer(classes.sum(axis=1), classes.sum(axis=0))
    columns = one.stability_, one.evidence_, jaccard.max(axis=1), f1.max(axis=1)
    return list(zip(*columns, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="+", help="folders with an index.json")
    warnings.simplefilter("ignore", PCutWarning)
    found, n_tables = [], 0
    for folder in parser.parse_args().data:
        for name, load in real_sets(folder).items():
            if name.startswith(("batch_", "text_")) or (labelled := load()).file:
                continue
            if len(labelled.truth) >= LEAST_ROWS and labelled.truth.max() < MOST_CLASSES:
                found, n_tables = found + clusters_of(labelled), n_tables + 1
    stability, verdicts, back, f1 = map(np.array, zip(*found, strict=True))
    print(f"{len(found)} clusters of {n_tables} tables")
    print(f"Rank correlation of stability with coming back: {spearmanr(stability, back)[0]:.2f}")
    bands = np.digitize(stability, BANDS) - 1
    groups = {f"stability from {low}": bands == at for at, low in enumerate(BANDS[:-1])}
    groups |= {name: verdicts == name for name in ("distinct", "segment", "doubtful")}
    for name, are in groups.items():
        matches = np.mean(f1[are] >= MATCH)
        print(f"{name:20} {are.sum():4}  comes back {back[are].mean():.2f}  matches {matches:.0%}")


if __name__ == "__main__":
    main()
