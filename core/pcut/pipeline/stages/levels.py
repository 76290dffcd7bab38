"""The verdict of a job whose answer is a level of its tree."""

from collections.abc import Callable

import numpy as np

from pcut.errors import Notice
from pcut.hierarchy.tree import Tree
from pcut.nodes.dataset import Dataset
from pcut.pipeline import storage
from pcut.pipeline.records import Counts, Verdict
from pcut.pipeline.selection import level_attempt, meets
from pcut.pipeline.stages import notices
from pcut.pipeline.stages.sweep import best_counts
from pcut.slots import Written

Cuts = Callable[[list[np.ndarray]], list[float]]  # Of some partitions of the nodes.


def level_verdict(
    tree: Tree, leaf_sizes: np.ndarray, cuts: Cuts, fraction: float, remarks: list[Notice]
) -> Written:
    """The candidates are the natural levels, and every level that is the finest to meet some δ."""
    smallest = tree.smallest_clusters(leaf_sizes)[: tree.n_clusters]
    steps = 1 + np.flatnonzero(np.diff(smallest, append=-1))
    counts = sorted({*steps.tolist(), *tree.levels.tolist()})
    attempts = map(level_attempt, counts, cuts([tree.cut(at)[tree.leaves] for at in counts]))
    sizes = {level_attempt(at).id: tree.cluster_sizes(at, leaf_sizes) for at in counts}
    best = max((at for at in steps.tolist() if meets(sizes[f"k{at}"], fraction)), default=1)
    remarks = remarks + notices.coarser(tree.n_clusters, best)
    verdict = Verdict(list(attempts), sizes, fraction, level_attempt(best).id, remarks, True)
    written = storage.LEAF_SIZES.write(leaf_sizes) | storage.VERDICT.write(verdict)
    return written | storage.COUNTS.write(Counts(best_counts(tree, best)))


def baseline_cuts(dataset: Dataset, partitions: list[np.ndarray]) -> list[float]:
    counts = [int(labels.max()) + 1 for labels in partitions]
    return [one["cut"] for one in dataset.baseline.measure_all(partitions, counts)]
