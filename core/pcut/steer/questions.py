"""The pairs of nodes about which an answer would remove the most doubt."""

import numpy as np

from pcut.steer.beliefs import beliefs, likeness
from pcut.steer.grouping import Grouping
from pcut.steer.pairs import Pair, Pairs

# A row of a small cluster counts more, by its size to this power.
SMALLNESS = -0.3
# An answer bears on the leaves whose likeness, to this power, is near 1.
NARROWNESS = 3
# The share of the doubt around it that is gone after an answer, and after a question in this round.
ANSWERED, ASKED = 0.65, 0.95


def best_questions(grouping: Grouping, pairs: Pairs, has_row: np.ndarray, count: int) -> list[Pair]:
    """No answer follows from the known ones and the others in the round, so however they are
    answered, they cannot contradict each other."""
    alike, homes, rows = likeness(grouping), grouping.homes, grouping.rows
    chances, nodes = beliefs(grouping, pairs, alike), _central_nodes(grouping, has_row)
    worth = rows * np.bincount(homes, rows)[homes] ** SMALLNESS
    doubt = (chances * (1 - chances) + 1e-6).astype(np.float32)
    bearing = (alike.clip(0, 1) ** NARROWNESS).astype(np.float32)
    reach, sizes = bearing * (worth / worth.max()).astype(np.float32), np.bincount(grouping.leaves)
    speaks = has_row[nodes] * sizes / (sizes + 3)  # A node is a poor witness for a tiny leaf.

    def lessen(first: int, second: int, share: float) -> None:
        near = np.outer(bearing[first], bearing[second])
        doubt[:] *= 1 - share * np.maximum(near, near.T)

    given = pairs.at(grouping.leaves)
    for first, second in np.unique(np.r_[given.together, given.apart], axis=0)[:200]:
        lessen(first, second, ANSWERED)
    chains, asked = pairs.chains(len(has_row)), list[Pair]()
    while len(asked) < count:
        names, places = np.unique(chains[nodes], return_inverse=True)
        ends = chains[pairs.apart]
        firsts, seconds = np.searchsorted(names, ends[np.isin(ends, names).all(axis=1)]).T
        is_open = ~np.eye(len(names), dtype=bool)
        is_open[firsts, seconds] = is_open[seconds, firsts] = False
        gains = (reach @ doubt @ reach.T + 1e-30) * doubt * np.outer(speaks, speaks)
        gains *= is_open[np.ix_(places, places)]
        if not gains.any():
            break
        first, second = divmod(int(gains.argmax()), len(gains))
        asked.append((int(nodes[first]), int(nodes[second])))
        chains[chains == chains[nodes[second]]] = chains[nodes[first]]
        lessen(first, second, ASKED)
    return asked


def _central_nodes(grouping: Grouping, has_row: np.ndarray) -> np.ndarray:
    """For each leaf, the node with the most edges within it."""
    leaves, edges = grouping.leaves, grouping.geometry.adjacency.tocoo()
    inner = np.bincount(
        edges.row, edges.data * (leaves[edges.row] == leaves[edges.col]), len(leaves)
    )
    order = np.lexsort((-inner, ~has_row, leaves))
    return order[np.unique(leaves[order], return_index=True)[1]]
