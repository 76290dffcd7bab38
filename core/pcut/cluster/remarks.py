"""What a user should know of an answer whose number of clusters was chosen."""

import numpy as np

from pcut.cluster.borders import Border
from pcut.cluster.judge import Judge
from pcut.cluster.method import Finding
from pcut.errors import Notice, Remedy

# A level is a near tie if it turns on so small a margin, for so large a share of the rows.
NEAR_MARGIN, NEAR_SHARE, NEAR_ERRORS = 0.3, 0.05, 2
SEGMENTS = range(3, 9)


def remarks(finding: Finding) -> list[Notice]:
    found, kept = finding.n_groups, finding.tree.n_clusters
    if kept < found:
        detail = (
            f"{found:,} groups stand apart. Those below min_cluster_fraction were joined to their "
            f"neighbours, which leaves {kept:,}."
        )
        return [Notice.note("small_groups_joined", detail)]
    if found == 1:
        summary, count = (
            "No clear groups were found, so the job's own answer is one cluster.",
            _segments(finding),
        )
        advice = (
            f"They can still be divided into segments: ask for the labels with n_clusters={count}."
        )
        remedy = Remedy(f"Show {count} segments", {"n_clusters": count})
        return [Notice.warning("no_clear_groups", summary, advice, remedy)]
    if ties := [count for count in (kept - 1, kept + 1) if _is_near_tie(finding, count)]:
        summary = f"It is a near tie between {kept:,} clusters and {' or '.join(map(str, ties))}."
        advice = f"Compare them by asking for the labels with n_clusters={ties[0]}."
        remedy = Remedy(f"Show {ties[0]} clusters", {"n_clusters": ties[0]})
        return [Notice.warning("near_tie", summary, advice, remedy)]
    return []


def _segments(finding: Finding) -> int:
    """The natural level of a handful of clusters that the proposals agree with most."""
    scores = finding.tree.level_scores()
    counts = [count for count in scores if count in SEGMENTS]
    return max(counts, key=scores.__getitem__, default=min(2, finding.tree.n_leaves))


def _is_near_tie(finding: Finding, count: int) -> bool:
    """Whether the one border in which that level differs only just stood, or only just fell."""
    tree = finding.tree
    if not 1 <= count <= tree.n_leaves:
        return False
    finer = max(count, tree.n_clusters)
    labels, coarse = (tree.cut(at)[tree.leaves] for at in (finer, finer - 1))
    homes = coarse[np.unique(labels, return_index=True)[1]]
    clusters = Judge(finding.ensemble, finding.density, labels)
    border = Border(clusters, *np.flatnonzero(np.bincount(homes)[homes] == 2).tolist())
    if clusters.sizes[border.small] < NEAR_SHARE * sum(clusters.sizes):
        return False
    # Some division of one cloud always comes near by chance, so it must show a valley too.
    has_valley = border.tube_valley is not None and border.tube_valley.errors_deep() > NEAR_ERRORS
    return abs(clusters.margin(border)) < NEAR_MARGIN and (count < tree.n_clusters or has_valley)
