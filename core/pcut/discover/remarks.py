"""What a user should know of an answer whose number of clusters was chosen."""

import numpy as np

from pcut.discover.finding import Finding
from pcut.errors import Notice, Remedy
from pcut.hierarchy.tree import Tree

# Another level is a near tie if it turns on a chance so near to even, for so large a share of rows.
NEAR_MARGIN, NEAR_SHARE = 0.05, 0.1
SEGMENTS = range(3, 9)


def remarks(finding: Finding, tree: Tree) -> list[Notice]:
    if (kept := tree.n_clusters) == 1:
        scores = tree.level_scores()
        counts = [count for count in scores if count in SEGMENTS]
        count = max(counts, key=scores.__getitem__, default=min(2, tree.n_leaves))
        summary = "No clear groups were found, so the job's own answer is one cluster."
        advice = (
            f"They can still be divided into segments: ask for the labels with n_clusters={count}."
        )
        remedy = Remedy(f"Show {count} segments", {"n_clusters": count})
        return [Notice.warning("no_clear_groups", summary, advice, remedy)]
    if ties := [count for count in (kept - 1, kept + 1) if _is_near_tie(finding, tree, count)]:
        summary = f"It is a near tie between {kept:,} clusters and {' or '.join(map(str, ties))}."
        advice = f"Compare them by asking for the labels with n_clusters={ties[0]}."
        remedy = Remedy(f"Show {ties[0]} clusters", {"n_clusters": ties[0]})
        return [Notice.warning("near_tie", summary, advice, remedy)]
    return []


def _is_near_tie(finding: Finding, tree: Tree, count: int) -> bool:
    """Whether the two clusters in which that level differs are about as likely one class as two."""
    if not 1 <= count <= tree.n_leaves:
        return False
    finer, weights = max(count, tree.n_clusters), finding.atoms.geometry.weights
    owners = tree.owners(range(tree.n_leaves - finer))[tree.leaves]
    first, second = (
        np.bincount(finding.atoms.labels, weights * (owners == part))
        for part in tree.merges[tree.n_leaves - finer]
    )
    chance = first @ finding.chances.matrix @ second / (first.sum() * second.sum())
    is_large = min(first.sum(), second.sum()) >= NEAR_SHARE * weights.sum()
    return bool(is_large and abs(chance - 0.5) < NEAR_MARGIN)
