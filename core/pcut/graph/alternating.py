"""Cheapest alternating paths, which change the degrees at their two ends and no other.

A path adds an edge, removes one, adds one, and so on. With n nodes, state i stands for node i about
to add an edge (a row of the mask), and state n + i for node i about to remove one (a column).
"""

import numpy as np

from pcut.compiled import compiled
from pcut.errors import SolveError

# A step that costs less than this share of a typical edge is free, which ends searches early.
FIRST_SLACK = 1e-8
# Nearly tied distances would take many thousands of full searches. So the slack grows tenfold
# whenever this many more states have been visited for each node, which bounds the work.
VISITS_PER_NODE = 24


def balance_columns(
    costs: np.ndarray, asked: np.ndarray, potentials: np.ndarray, lacking: np.ndarray
) -> None:
    """Move entries of `asked` within their rows, at least cost, until no column is `lacking` any.

    `potentials` holds the rows' and then the columns'. They keep every step's cost from being
    negative, and at the end show how near the result is to the cheapest.
    """
    n_nodes = len(costs)
    slack = FIRST_SLACK * float(np.median(costs[asked]))
    for column in np.repeat(np.arange(n_nodes), np.maximum(-lacking, 0)):
        start = n_nodes + int(column)
        path, leads, visits = _path(costs, asked, potentials, start, lacking, slack, False)
        slack *= 10 ** (visits / (VISITS_PER_NODE * n_nodes))
        potentials[:n_nodes] += leads[:n_nodes]
        potentials[n_nodes:] -= leads[n_nodes:]
        rows, columns = path[1::2], path[::2] - n_nodes
        asked[rows, columns[:-1]] = True
        asked[rows, columns[1:]] = False
        lacking[columns[0]] -= 1


def link_short_nodes(reduced: np.ndarray, linked: np.ndarray, lacking: np.ndarray) -> None:
    """Give each node of a symmetric mask the edges that it is `lacking`, two nodes at a time."""
    n_nodes = len(linked)
    while len(short := np.flatnonzero(lacking)):
        # Close pairs go first, so that a group is linked to a far one only if its count is odd.
        start = short[reduced[np.ix_(short, short)].min(axis=1).argmin()]
        lacking[start] -= 1
        path = _path(reduced, linked, np.zeros(2 * n_nodes), start, lacking, 0.0, True)[0]
        nodes = path % n_nodes
        linked[nodes[1:], nodes[:-1]] ^= True
        linked[nodes[:-1], nodes[1:]] ^= True
        lacking[nodes[0]] -= 1


def _path(
    costs: np.ndarray,
    linked: np.ndarray,
    potentials: np.ndarray,
    start: int,
    lacking: np.ndarray,
    slack: float,
    undirected: bool,
) -> tuple[np.ndarray, np.ndarray, int]:
    """The path back from the nearest lacking column, each state's lead on it, and the work done."""
    distances, parents = np.full(len(potentials), np.inf), np.full(len(potentials), -1)
    end, visits = _search(
        costs, linked, potentials, start, lacking, slack, undirected, distances, parents
    )
    if end < 0:
        raise SolveError("no b-matching was found")
    path = [end]
    while path[-1] != start:
        path.append(parents[path[-1]])
    return np.array(path), np.maximum(distances[end] - distances, 0), visits


@compiled
def _search(
    costs: np.ndarray,
    linked: np.ndarray,
    potentials: np.ndarray,
    start: int,
    lacking: np.ndarray,
    slack: float,
    undirected: bool,
    distances: np.ndarray,
    parents: np.ndarray,
) -> tuple[int, int]:
    """Dijkstra's search on symmetric costs. Returns the last state or -1, and the visits made."""
    n_nodes = len(costs)
    waiting = np.full(2 * n_nodes, np.inf)
    used_by = np.full(n_nodes, -1)
    state, distances[start], visits = start, 0.0, 0
    while state < n_nodes or lacking[state - n_nodes] <= 0:
        node, adding = state % n_nodes, state < n_nodes
        visits += 1
        # An undirected edge can be changed only once, from whichever end.
        step = state
        while undirected and step != start:
            near, far = step % n_nodes, parents[step] % n_nodes
            if node in (near, far):
                used_by[near + far - node] = state
            step = parents[step]
        offset, sign = (n_nodes, 1.0) if adding else (0, -1.0)
        for other in range(n_nodes):
            if not linked[node, other] if adding else linked[other, node]:
                price = sign * (costs[node, other] - potentials[state] - potentials[offset + other])
                free = price <= slack
                total = distances[state] + (0.0 if free else price)
                if total < distances[offset + other] and used_by[other] != state:
                    distances[offset + other] = waiting[offset + other] = total
                    parents[offset + other] = state
                    if free and adding and lacking[other] > 0:
                        return offset + other, visits
        least = np.inf
        for other in range(2 * n_nodes):
            if waiting[other] < least:
                least, state = waiting[other], other
        if least == np.inf:
            return -1, visits
        waiting[state] = np.inf
    return state, visits
