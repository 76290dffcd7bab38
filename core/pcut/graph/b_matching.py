"""The b-matching: the graph of least total length in which every node has b neighbours.

If edges may be taken by halves the problem is a flow. Its node potentials bound the answer from
below, and its few half edges are rounded along cheap alternating paths. Only an edge whose reduced
cost is under what that rounding lost can differ in the true optimum. In a small graph an integer
program settles those. In a large one the rounded graph stands: the gap is tiny, and closing it can
take minutes.
"""

import hashlib

import numpy as np
from scipy import sparse

from pcut.errors import Notice
from pcut.graph.alternating import balance_columns, link_short_nodes
from pcut.graph.dense import all_distances, edges_where
from pcut.graph.edges import Edges, Neighborhood

# These only give the flow a close start.
ASCENT_STEPS = 40
MOST_EXACT_NODES = 40
# A bound on work, unlike one on time, gives the same graph on every machine. Odd groups far apart
# can use it up, and then the best graph found so far stands.
MOST_BRANCHES = 1000

# A matching costs as much as ten solves, and the next batch often wants it again at another σ.
_latest: dict[tuple[bytes, int, int], Edges] = {}


def b_matching_edges(neighborhood: Neighborhood, k: int, lam: float) -> Edges:
    key = hashlib.blake2b(neighborhood.load_points().tobytes()).digest(), neighborhood.n_nodes, k
    if (edges := _latest.get(key)) is None:
        distances = all_distances(neighborhood)
        edges = edges_where(b_matching(distances, k)[0], distances)
        _latest.clear()
        _latest[key] = edges
    return edges


def b_matching_notices(n_nodes: int, neighbors: list[int]) -> list[Notice]:
    notices = []
    if odd := [b for b in neighbors if b < n_nodes and b * n_nodes % 2]:
        detail = (
            f"No graph gives each of {n_nodes:,} distinct rows an odd number of neighbors, such as "
            f"{odd[0]}. In those b-matchings one row, where the data are densest, has one more."
        )
        notices.append(Notice.note("odd_b_matching", detail))
    if n_nodes > MOST_EXACT_NODES:
        detail = (
            f"Above {MOST_EXACT_NODES} distinct rows a b-matching has exact degrees, but its total "
            "length may be above the least: typically by under 0.1%, and by more where groups lie "
            "far apart."
        )
        notices.append(Notice.note("b_matching_rounded", detail))
    return notices


def b_matching(distances: np.ndarray, b: int) -> tuple[np.ndarray, float]:
    """A symmetric mask of the edges, and a total length that no graph of its degrees is under."""
    if b >= len(distances) - 1:
        return ~np.eye(len(distances), dtype=bool), float(distances.sum() / 2)
    costs = distances.astype(np.float64)
    np.fill_diagonal(costs, np.inf)
    degrees = np.full(len(costs), b)
    if degrees.sum() % 2:  # Every edge has two ends.
        degrees[np.partition(costs, b, axis=1)[:, b].argmin()] += 1
    asked, potentials = _relaxation(costs, degrees)
    reduced = costs - (potentials[:, None] + potentials)
    bound = float(degrees @ potentials + np.minimum(reduced, 0).sum() / 2)
    linked = _without_halves(asked)
    link_short_nodes(reduced, linked, degrees - linked.sum(axis=1))
    return _settled(linked, reduced, bound, distances[linked].sum() / 2)


def _relaxation(costs: np.ndarray, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cheapest directed graph with these degrees in and out, and the nodes' potentials."""
    columns = _ascent(costs.astype(np.float32), degrees.min())
    offers = costs - columns
    rows = np.sort(offers, axis=1)[np.arange(len(costs)), degrees - 1]
    asked = offers < rows[:, None]
    lacking = degrees - asked.sum(axis=0)
    for node, missing in enumerate(degrees - asked.sum(axis=1)):
        # Equal offers go to the columns most in need, or the flow would have to move them all.
        tied = np.flatnonzero(offers[node] == rows[node])
        taken = tied[np.argsort(-lacking[tied], kind="stable")[:missing]]
        asked[node, taken] = True
        lacking[taken] -= 1
    potentials = np.concatenate([rows, columns])
    balance_columns(costs, asked, potentials, lacking)
    return asked, potentials.reshape(2, -1).mean(axis=0)


def _ascent(costs: np.ndarray, b: int) -> np.ndarray:
    """Potentials at which each node has about b edges of negative reduced cost."""
    potentials, step = np.zeros((2, len(costs)), costs.dtype)
    offers = np.empty_like(costs)
    for _ in range(ASCENT_STEPS):
        np.subtract(costs, potentials, out=offers).partition(b, axis=1)
        wanted = (offers[:, :b].max(axis=1) + offers[:, b]) / 2
        # Both ends of an edge move at once, so a whole step would overshoot.
        step = 0.5 * step + 0.6 * (wanted - potentials)
        potentials += step
    return potentials.astype(np.float64)


def _without_halves(asked: np.ndarray) -> np.ndarray:
    """Keep edges asked from both ends, and every other edge along closed walks of the rest.

    A walk of odd length leaves its first node one edge short.
    """
    linked, halves = asked & asked.T, asked & ~asked.T
    for node in np.flatnonzero(halves.any(axis=1)):
        keep = False
        # As many halves enter a node as leave it, so a walk can only end where it began.
        while halves[node, other := halves[node].argmax()]:
            halves[node, other] = False
            linked[node, other] = linked[other, node] = keep
            node, keep = other, not keep
    return linked


def _settled(
    linked: np.ndarray, reduced: np.ndarray, bound: float, length: float
) -> tuple[np.ndarray, float]:
    """Solve exactly for the edges that are still open, if the graph is small."""
    loss = length - bound
    if len(linked) > MOST_EXACT_NODES or loss <= 1e-12 * length:
        return linked, bound
    # Loading this takes longer than most jobs do.
    from scipy.optimize import Bounds, LinearConstraint, milp

    starts, ends = np.nonzero(np.triu(np.abs(reduced) <= loss * (1 + 1e-6), 1))
    if not len(starts):  # The loss was only rounding.
        return linked, length
    incidence = sparse.csr_array(
        (np.ones(2 * len(starts)), (np.r_[starts, ends], np.tile(np.arange(len(starts)), 2)))
    )
    taken, prices = linked[starts, ends], reduced[starts, ends] / loss
    degrees = incidence @ taken
    found = milp(
        prices,
        integrality=np.ones(len(prices)),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(incidence, degrees, degrees),
        options={"node_limit": MOST_BRANCHES, "mip_rel_gap": 0},
    )
    if found.x is None or found.fun > prices @ taken + 1e-9:
        return linked, bound
    linked[starts, ends] = linked[ends, starts] = found.x > 0.5
    return linked, float(max(bound, length + loss * (found.mip_dual_bound - prices @ taken)))
