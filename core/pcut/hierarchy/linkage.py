"""Agglomeration from the chance that two items belong together. SciPy's takes no weights."""

from typing import Literal

import numpy as np


def merges_of(
    chances: np.ndarray,
    weights: np.ndarray,
    linkage: Literal["average", "ward"],
    homes: np.ndarray | None = None,
) -> np.ndarray:
    """Pairs of clusters, numbered as in SciPy. Those of one of the `homes` are merged first.

    The average linkage merges the two whose rows most likely belong together. Ward's takes the
    chances as inner products, so large clusters part at the top of its tree, and specks later.
    """
    count, sizes = len(weights), weights / weights.sum()
    costs = 1 - chances.astype(float)
    if linkage == "ward":
        costs = 2 * costs - np.add.outer(costs.diagonal(), costs.diagonal())
        costs /= np.add.outer(1 / sizes, 1 / sizes)
    np.fill_diagonal(costs, np.inf)
    homes = np.zeros(count, int) if homes is None else homes
    names = np.arange(count)
    merges: list[tuple[int, int]] = []
    for n_left in (len(np.unique(homes)), 1):
        nearest, least, stale = np.zeros(count, int), np.zeros(count), np.arange(count)
        while count - len(merges) > n_left:
            offers = np.where(homes[stale, None] == homes, costs[stale], np.inf)
            nearest[stale], least[stale] = offers.argmin(axis=1), offers.min(axis=1)
            second = nearest[first := least.argmin()]
            both = sizes[first] + sizes[second]
            joined = sizes[first] * costs[first] + sizes[second] * costs[second]
            if linkage == "ward":  # The update of Lance and Williams.
                joined += sizes * (costs[first] + costs[second] - costs[first, second])
            costs[first] = costs[:, first] = joined / (both + sizes * (linkage == "ward"))
            costs[second] = costs[:, second] = least[second] = np.inf
            merges.append((names[first], names[second]))
            sizes[first], names[first] = both, count + len(merges) - 1
            stale = np.flatnonzero(((nearest == first) | (nearest == second)) & (least < np.inf))
        homes = np.zeros(count, int)
    return np.array(merges, np.int32).reshape(-1, 2)
