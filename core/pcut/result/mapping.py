"""A map of the graph's nodes in which neighbours stay neighbours.

Linked nodes attract, and random pairs repel, through the heavy-tailed kernel of t-SNE and UMAP.
It sees the neighbour lists and no labels, so it is a second opinion on the clusters.
"""

import numpy as np
from scipy import sparse

from pcut.compiled import compiled
from pcut.linalg.components import principal_components
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem
from pcut.pipeline.rows import outer_voters

# How often the strongest link pulls. A small table can afford more.
LEAST_ROUNDS, MOST_ROUNDS, PULLS = 250, 1000, 2_500_000
PUSHES = 5  # for each pull
# Repulsion starts weak, so that groups gather first, and ends strong, so that they unfold.
FIRST_PUSH, LAST_PUSH = 0.2, 4.0
# Every node's links weigh this much together, so a rare or sparse group holds as firmly as any.
NODE_WEIGHT = 3.0
START_WIDTH, LONGEST_STEP = 10.0, 2.0
# A row outside the graph lies among those of its voters that the map has this near the first.
NEAR = 2.0


def map_nodes(problem: Problem) -> np.ndarray:
    """Positions of shape (n_nodes, 2)."""
    lists = storage.NODE_VOTERS.read(problem.values)
    n_nodes, depth = lists.indices.shape
    starts = np.repeat(np.arange(n_nodes), depth)
    entries = _link_weights(lists.distances).ravel(), (starts, lists.indices.ravel())
    asked = sparse.csr_array(entries, shape=(n_nodes, n_nodes))
    links = sparse.coo_array(asked + asked.T - asked * asked.T)
    positions = _start(problem.node_points())
    rounds = int(np.clip(PULLS / n_nodes, LEAST_ROUNDS, MOST_ROUNDS))
    ends = np.column_stack(links.coords).astype(np.int32)
    _settle(positions, ends, (links.data / links.data.max()).astype(np.float64), rounds)
    positions -= positions.mean(axis=0)
    # Pictures are wider than tall.
    return positions @ np.linalg.svd(positions, full_matrices=False)[2].T


def map_rows(problem: Problem, of_nodes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    places = storage.PLACES.read(problem.values)[rows]
    ends = np.cumsum([problem.facts.n_sampled, *problem.facts.blocks])
    holders = np.searchsorted(ends, places, "right")
    positions = of_nodes[np.where(holders, 0, places)]
    for holder in np.unique(holders[holders > 0]).tolist():
        wanted = places[holders == holder] - ends[holder - 1]
        voters, weights = outer_voters(problem, holder - 1, wanted)
        around = of_nodes[voters]
        # A plain mean would put a row between two distant groups, where the map has nothing.
        weights *= np.linalg.norm(around - around[:, :1], axis=2) <= NEAR
        weights /= weights.sum(axis=1, keepdims=True)
        positions[holders == holder] = np.einsum("ij,ijk->ik", weights, around)
    return positions


def _link_weights(distances: np.ndarray) -> np.ndarray:
    """exp(-(d - nearest) / width), with each node's width found by bisection."""
    beyond = (distances - distances[:, :1]).astype(np.float64)
    beyond /= np.maximum(beyond[:, -1:], 1e-300)
    low, high = np.full((len(beyond), 1), -10.0), np.full((len(beyond), 1), 5.0)
    for _ in range(14):
        middle = (low + high) / 2
        weights = np.exp(-beyond / np.exp(middle))
        is_wide = weights.sum(axis=1, keepdims=True) > NODE_WEIGHT
        low, high = np.where(is_wide, low, middle), np.where(is_wide, middle, high)
    return np.asarray(weights)


def _start(points: np.ndarray) -> np.ndarray:
    """The leading components, which keep the large shape. As ranks, since one wild row would
    otherwise squeeze all the others together."""
    components = principal_components(points)
    components = components - components.mean(axis=0)
    leading = components @ np.linalg.eigh(components.T @ components)[1][:, :-3:-1]
    if leading.shape[1] == 1:
        leading = np.c_[leading, np.random.default_rng(0).normal(size=len(leading))]
    ranks = np.argsort(np.argsort(leading, axis=0, kind="stable"), axis=0)
    return np.ascontiguousarray(ranks * (START_WIDTH / len(ranks)))


@compiled
def _settle(positions: np.ndarray, ends: np.ndarray, weights: np.ndarray, rounds: int) -> None:
    """Stochastic gradient descent. A link of weight w pulls in that share of the rounds."""
    state, n_nodes = 1, len(positions)
    for round_ in range(rounds):
        done = round_ / rounds
        rate = 1.0 - done
        push = FIRST_PUSH + (LAST_PUSH - FIRST_PUSH) * min(1.0, 2 * done)
        for link in range(len(weights)):
            if int((round_ + 1) * weights[link]) == int(round_ * weights[link]):
                continue
            node, other = ends[link, 0], ends[link, 1]
            x, y = positions[node, 0], positions[node, 1]
            dx, dy = x - positions[other, 0], y - positions[other, 1]
            step = rate / (1 + dx * dx + dy * dy)
            positions[other, 0] += step * dx
            positions[other, 1] += step * dy
            x, y = x - step * dx, y - step * dy
            shift_x = shift_y = 0.0
            for _ in range(PUSHES):
                state = (state * 1664525 + 1013904223) & 0xFFFFFFFF
                other = (state * n_nodes) >> 32
                dx, dy = x - positions[other, 0], y - positions[other, 1]
                square = dx * dx + dy * dy
                step = (other != node) * push / ((0.01 + square) * (1 + square))
                shift_x += min(max(step * dx, -LONGEST_STEP), LONGEST_STEP)
                shift_y += min(max(step * dy, -LONGEST_STEP), LONGEST_STEP)
            positions[node, 0], positions[node, 1] = x + rate * shift_x, y + rate * shift_y
