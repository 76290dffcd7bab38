"""Which measures matter: python -m benchmarks.judge.importance CACHE

One kind of measure at a time is shuffled among the examples of the left-out sets. The figure is by
how much the cross-entropy then rises, in percent.
"""

import pickle
import sys
from pathlib import Path

import numpy as np

from benchmarks.judge.fitting import FOLDS, Taught, joined, task_weights
from pcut.discover.judge.groups import heeded
from pcut.discover.judge.network import networks

MOST_EXAMPLES = 50_000


def losses(every: list[Taught], cache: Path, name: str, fold: int) -> dict[str, float]:
    """Of a network's first output, with nothing shuffled and with each kind."""
    parts = [
        {"pairs": one.between, "groups": one.groups and one.groups[fold], "members": one.moves}[
            name
        ]
        for one in every
    ]
    weights = task_weights(every) * [
        one.fold == fold and one.is_real and one.has_groups for one in every
    ]
    measures, targets, weights = joined(parts, weights)
    names, random = next(filter(None, parts)).names, np.random.default_rng(0)
    columns = dict(zip(names, range(len(names)), strict=True))
    columns = heeded(columns) if name == "groups" else columns
    some = random.permutation(len(measures))[:MOST_EXAMPLES]
    kinds, found = np.array([one.partition(":")[0] for one in columns]), {}
    for kind in ["", *sorted(set(kinds))]:
        rows = measures[some][:, list(columns.values())].astype("f4")
        rows[:, kinds == kind] = random.permutation(rows[:, kinds == kind])
        odds = networks(cache / f"fold{fold}.npz")[name](rows)[:, 0]
        found[kind] = weights[some, 0] @ (np.logaddexp(0, odds) - odds * targets[some, 0])
    return found


def main(cache: Path) -> None:
    for name, file in (("pairs", "between"), ("groups", "groups"), ("members", "groups")):
        every = pickle.loads((cache / file).read_bytes())
        by_fold = [losses(every, cache, name, fold) for fold in FOLDS]
        sums = {kind: sum(one[kind] for one in by_fold) for kind in by_fold[0]}
        print(name, {str(kind): round(100 * (sums[kind] / sums[""] - 1)) for kind in sums if kind})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
