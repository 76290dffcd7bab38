"""A job on a sample, once every row of the whole table has been labelled and counted."""

from collections import ChainMap
from dataclasses import replace

import numpy as np

from pcut.following.changes import CHANGES, Changes
from pcut.pipeline import storage
from pcut.pipeline.rows import Division, row_leaves
from pcut.pipeline.selection import smallest_share
from pcut.result.result import Result
from pcut.slots import Written


def apportioned(weights: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers from 1 that sum to the total, nearly in proportion to the weights."""
    beyond = np.cumsum(weights - 1 + 1e-9)
    return 1 + np.diff(np.rint(beyond / beyond[-1] * (total - len(weights))), prepend=0).astype(int)


def recounted(result: Result, sizes: np.ndarray) -> Written:
    """The values that change. `sizes` are of the job's own clusters, which then have exactly those.

    Each cluster's rows are shared out among its rows in the sample, so the sizes of any other
    partition are estimates that sum to the whole table.
    """
    chosen, verdict = result.select(), storage.VERDICT.read(result.values)
    labels, drawn = result.labels(chosen), storage.DRAWN.read(result.values).copy()
    for label in np.unique(labels):
        drawn[labels == label] = apportioned(drawn[labels == label], sizes[label])
    written = storage.DRAWN.write(drawn)

    def now() -> Result:
        return Result(ChainMap(written, result.values))  # type: ignore[arg-type]

    problem, counted = now().problem, {}
    if verdict.has_tree:
        tree = storage.TREE.read(result.values)
        leaf_sizes = problem.count_rows(row_leaves(problem, tree), tree.n_leaves)
        written |= storage.LEAF_SIZES.write(leaf_sizes)
    for attempt in verdict.candidates:
        if attempt.level:
            counted[attempt.id] = tree.cluster_sizes(attempt.level, leaf_sizes)
        elif name := attempt.partition:
            around = tree if verdict.has_tree and attempt.id == chosen.id else None
            nodes = storage.PARTITION.read(result.values, name)
            of_rows = Division(problem, nodes, around).of_rows()
            counted[name] = problem.count_rows(of_rows, len(verdict.sizes[name])).tolist()
    verdict = replace(verdict, sizes=counted)
    written |= storage.VERDICT.write(verdict)

    # The answer stays the one that was counted, even if a size has crossed δ either way.
    share = smallest_share(now().candidate(chosen.id))
    verdict = replace(verdict, fraction=min(verdict.fraction, share))
    written |= storage.VERDICT.write(verdict)
    while (rival := now().select().id) != chosen.id:
        others = [one for one in verdict.candidates if one.id != rival]
        written |= storage.VERDICT.write(verdict := replace(verdict, candidates=others))

    if (steering := result.problem.steering).labels:
        firsts = np.unique(now().labels(now().select()), return_index=True)[1]
        shown = [steering.labels[label] for label in labels[firsts]]
        written |= storage.STEERING.write(replace(steering, labels=shown))
    if CHANGES.name in result.values:
        written |= CHANGES.write(_with_sizes(CHANGES.read(result.values), sizes.tolist()))
    return written


def _with_sizes(changes: Changes, sizes: list[int]) -> Changes:
    clusters, present, total = [], iter(sizes), sum(sizes)
    for one in changes.clusters:
        size = next(present) if one.size else 0
        change = size / total - one.previous_share
        clusters.append(replace(one, size=size, share=size / total, share_change=change))
    return replace(changes, clusters=clusters)
