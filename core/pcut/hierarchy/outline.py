"""A tree as its users see it."""

from typing import Any

import numpy as np

from pcut.hierarchy.tree import Tree


def outline(tree: Tree, leaf_sizes: np.ndarray, selected: int) -> dict[str, Any]:
    """Its groups and its levels. `selected` is the number of clusters in the job's answer."""
    sizes = tree.totals(leaf_sizes).tolist()
    # Counted from the root, so that K clusters are what is left on dividing the first K - 1 groups.
    last = len(sizes) - 1
    groups = zip(tree.parents().tolist(), sizes, tree.separation.round(4).tolist(), strict=True)
    nodes = [
        {
            "id": last - group,
            "parent": None if parent < 0 else last - parent,
            "size": size,
            "separation": separation,
        }
        for group, (parent, size, separation) in enumerate(groups)
    ]
    scores = tree.level_scores()
    levels = [
        {"n_clusters": count, "score": scores.get(count), "selected": count == selected}
        for count in sorted({selected, *scores})
    ]
    return {"nodes": nodes[::-1], "levels": levels}
