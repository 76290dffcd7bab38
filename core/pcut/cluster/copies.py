"""Rows that differ by next to nothing, such as repeated measures of one item, count as one."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pcut.graph.edges import Neighborhood
from pcut.neighbors.search import nearest

# Near-copies lie this many times closer to each other than to any other row.
GAP = 20
NEARLY_ALL, USUAL = 0.9, 3
# Unless nearly all rows have copies, fewer than this are chance, and do no harm.
LEAST_COPIES = 4
# With fewer items than this, the copies are themselves the groups.
LEAST_ITEMS = 30


@dataclass(frozen=True)
class Items:
    neighborhood: Neighborhood  # With one node for each item.
    weights: np.ndarray
    owners: np.ndarray  # Each original node's item.


def as_items(nodes: Items, least: int) -> Items:
    """The nodes stay as they are, unless at least `least` items would remain."""
    neighborhood, weights = nodes.neighborhood, nodes.weights
    firsts = _first_copies(neighborhood)
    kept, owners = np.unique(firsts, return_inverse=True)
    if not max(least, LEAST_ITEMS) <= len(kept) < neighborhood.n_nodes:
        return nodes
    points = neighborhood.load_points()[kept]
    depth = min(neighborhood.indices.shape[1], len(kept) - 1)
    listed, distances = neighborhood.indices[kept, :depth], neighborhood.distances[kept, :depth]
    indices, stale = owners[listed].astype(np.int32), (firsts[listed] != listed).any(axis=1)
    found = nearest(points[stale], points, depth + 1)
    indices[stale], distances[stale] = found[0][:, 1:], found[1][:, 1:]
    counts = np.bincount(owners, neighborhood.counts).astype(np.int32)
    lists = replace(
        neighborhood,
        indices=indices,
        distances=distances,
        counts=counts,
        load_points=lambda: points,
    )
    return Items(lists, np.bincount(owners, weights), owners)


def _first_copies(neighborhood: Neighborhood) -> np.ndarray:
    """For each node, the first of its near-copies, which is mostly itself."""
    distances, nodes = neighborhood.distances, np.arange(neighborhood.n_nodes)
    # Follow each list only up to a great leap in it. Copies then form a component of their own.
    leaps = np.c_[
        distances[:, 1:] / np.maximum(distances[:, :-1], 1e-300), np.full(len(nodes), GAP / 2)
    ]
    followed = np.arange(distances.shape[1]) <= leaps.argmax(axis=1)[:, None]
    lists = neighborhood.indices[followed], np.append(0, np.cumsum(followed.sum(axis=1)))
    graph = sparse.csr_array((np.ones(len(lists[0]), bool), *lists), (len(nodes), len(nodes)))
    parts = csgraph.connected_components(graph, connection="strong")[1]
    sizes = np.bincount(parts)
    tried = np.flatnonzero((sizes > 1) & (sizes < len(nodes) / 2))
    if not len(tried):
        return nodes

    points, order, ends = (
        neighborhood.load_points(),
        np.argsort(parts, kind="stable"),
        sizes.cumsum(),
    )
    radii, gaps = np.full(len(sizes), np.inf), np.zeros(len(sizes))
    for part in tried:
        members = order[ends[part] - sizes[part] : ends[part]]
        radii[part] = np.sqrt(points[members].var(axis=0, dtype=float).sum())
        outside = distances[members][parts[neighborhood.indices[members]] != part]
        if not len(outside):  # The lists hold nothing else.
            outside = np.linalg.norm(points - points[members[0]], axis=1)[parts != part]
        gaps[part] = outside.min()
    are_copies = gaps > GAP * radii
    if sizes[are_copies].sum() >= NEARLY_ALL * len(nodes):
        are_copies = radii <= USUAL * np.median(
            radii[are_copies]
        )  # Some items lie close by chance.
    else:
        # Among ordinary rows, a tight clump that lies far from them is a group.
        spacing = np.median(distances[~are_copies[parts], distances.shape[1] // 4])
        are_copies &= (gaps <= USUAL * spacing) & (sizes >= LEAST_COPIES)
    return np.where(are_copies[parts], order[ends - sizes][parts], nodes)
