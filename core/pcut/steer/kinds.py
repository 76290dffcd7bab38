"""The rows of a moved row's own kind: a local cluster around it (Andersen, Chung and Lang 2006).

A walk that keeps returning to the moved nodes ranks the others. The kind ends where the share of
edges that leave it, its conductance, first dips clearly.
"""

import numpy as np
from scipy import sparse
from scipy.signal import find_peaks

from pcut.nodes.geometry import Geometry

RESTART, N_STEPS, MOST_HELD_OUT = 0.15, 20, 10
# The edges' weights are taken to this power. Among a few strong edges, chance makes many dips.
FLATTENING = 0.2
# A dip must be this low, and the conductance must rise by e to the second over the dimension on
# both sides. In few dimensions chance makes deeper dips.
LOW, DEPTH, LEAST_RISE = 0.45, 1.8, 1.15
# The kind is at most so many times as large as it takes for the moved nodes to reach each other.
# Near copies reach each other at once, so a clear dip within the second number of nodes counts too.
REACH, NEAR = 1.3, 50
# But it goes on to a dip that is so many times deeper, if it grows by no more than that.
FURTHER = 3


def kind_of(
    geometry: Geometry, members: np.ndarray, seeds: np.ndarray, barred: np.ndarray, is_new: bool
) -> np.ndarray:
    """Among the `members` of the seeds' cluster, and short of the first `barred` node.

    If that cluster has no kinds within it, all of it takes a new name, but none follows elsewhere.
    """
    rows = geometry.adjacency[members].power(FLATTENING)
    graph, degrees = rows[:, members], rows.sum(axis=1) + 1e-30
    own = np.flatnonzero(np.isin(members, seeds))
    held_out = own[: MOST_HELD_OUT * (len(own) > 2)]
    starts = np.isin(members, seeds)[:, None].repeat(1 + len(held_out), axis=1)
    starts[held_out, 1 + np.arange(len(held_out))] = False
    order, *without = _by_nearness(graph, degrees, starts)
    ranks = np.sort([1 + (one == at).argmax() for one, at in zip(without, held_out, strict=True)])

    conductance = _conductances(graph, degrees, order)
    bar = int(np.append(np.isin(members[order], barred), True).argmax())
    end = min(bar, int(REACH * ranks[-1])) if len(ranks) else bar
    rise = max(np.log(LEAST_RISE), DEPTH / geometry.dimension)
    dips = find_peaks(-np.log(conductance + 0.01), prominence=rise)[0] + 1
    dips = dips[(dips >= len(own)) & (dips <= bar) & (conductance[dips - 1] < LOW)]
    if (dips <= max(end, NEAR)).any():
        size = dips[0]
    elif len(ranks) and len(own) < end < 0.8 * len(members):  # The seeds show how large it is.
        size = len(own) + conductance[len(own) : end].argmin() + 1
        size = size if conductance[size - 1] < LOW else min(size, int(REACH * ranks[-2]))
    else:
        size = len(members) * (is_new and not len(barred) and conductance[-1] < LOW)
    if size > len(own):
        is_deeper = FURTHER * conductance[dips - 1] < conductance[size - 1]
        further = dips[is_deeper & (dips > size) & (dips <= FURTHER * size)]
        size = min(further, key=lambda at: conductance[at - 1], default=size)
    return np.asarray(members[order[: max(size, len(own))]])


def _by_nearness(graph: sparse.csr_array, degrees: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each column of `starts`, the nodes by their personalised PageRank, the starts first."""
    visits = starts.astype(float)
    for _ in range(N_STEPS):
        visits = RESTART * starts + (1 - RESTART) * (graph @ (visits / degrees[:, None]))
    return np.argsort(np.where(starts, -np.inf, -visits / degrees[:, None]).T, kind="stable")


def _conductances(graph: sparse.csr_array, degrees: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Of the first node, the first two, and so on."""
    ranks, edges = np.argsort(order), graph.tocoo()
    inner = np.bincount(np.maximum(ranks[edges.row], ranks[edges.col]), edges.data, len(order))
    return np.asarray(np.maximum(1 - inner.cumsum() / degrees[order].cumsum(), 0))
