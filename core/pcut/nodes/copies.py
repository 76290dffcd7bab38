"""Rows that differ by next to nothing, such as repeated measures of one item, count as one."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pcut.errors import Notice
from pcut.graph.edges import Neighborhood
from pcut.graph.partitions import contracted
from pcut.neighbors.search import nearest
from pcut.nodes.dataset import Dataset

# Near-copies lie this many times closer to each other than to any other row.
GAP = 20
NEARLY_ALL, USUAL = 0.9, 3
# Unless nearly all rows have copies, fewer than this are chance, and do no harm.
LEAST_COPIES = 4
# With fewer items than this, the copies are themselves the groups.
LEAST_ITEMS = 30


# If items are fewer than this share of the nodes, the nodes' own graphs show only the copies.
MOSTLY_COPIES = 0.7
# Items of so many rows are themselves the groups, unless two groups of them are clear.
GROUP_OF_COPIES, CLEAR_ITEMS, CLEAR_LEAK = 5, 10, 0.02


@dataclass(frozen=True)
class Items:
    dataset: Dataset  # With one node for each item.
    owners: np.ndarray  # Each original node's item.

    @property
    def notices(self) -> list[Notice]:
        detail = (
            f"The rows are near-copies of only {len(self.dataset.weights):,} items, as repeated "
            "measures are. The items were clustered, and the copies of each share its cluster."
        )
        is_most = len(self.dataset.weights) < MOSTLY_COPIES * len(self.owners)
        return [Notice("near_copies", detail)] if is_most else []

    def of_items(self, of_nodes: np.ndarray) -> np.ndarray:
        return of_nodes[np.unique(self.owners, return_index=True)[1]]

    def are_the_groups(self, adjacency: sparse.csr_array, groups: np.ndarray) -> bool:
        """Whether nothing stands apart but the items, which are then no copies but tight groups."""
        if len(self.owners) < GROUP_OF_COPIES * len(groups):
            return False
        between = contracted(adjacency, groups)
        is_clear = between.diagonal() >= (1 - CLEAR_LEAK) * between.sum(axis=1)
        n_items = np.bincount(groups, np.bincount(self.owners) > 1)
        return bool(np.count_nonzero(is_clear & (n_items >= CLEAR_ITEMS)) < 2)


def as_items(dataset: Dataset) -> Items:
    """The nodes stay as they are, unless enough items would remain for the clusters."""
    neighborhood, weights, n_clusters = (
        dataset.neighborhood,
        dataset.weights,
        dataset.options.n_clusters,
    )
    least = 4 * (n_clusters or 0)
    firsts = _first_copies(neighborhood)
    kept, owners = np.unique(firsts, return_inverse=True)
    if not max(least, LEAST_ITEMS) <= len(kept) < neighborhood.n_nodes:
        return Items(dataset, np.arange(len(weights)))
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
    return Items(replace(dataset, neighborhood=lists, weights=np.bincount(owners, weights)), owners)


def _first_copies(neighborhood: Neighborhood) -> np.ndarray:
    """For each node, the first of its near-copies, which is mostly itself."""
    distances, nodes = neighborhood.distances, np.arange(neighborhood.n_nodes)
    # Follow each list only up to a great leap in it. Copies then form a component of their own.
    leaps = np.c_[
        distances[:, 1:] / np.maximum(distances[:, :-1], 1e-300), np.full(len(nodes), GAP / 2)
    ]
    followed = np.arange(distances.shape[1]) <= leaps.argmax(axis=1)[:, None]
    lists = neighborhood.indices[followed], np.append(0, np.cumsum(followed.sum(axis=1)))
    graph = sparse.csr_array((np.ones(len(lists[0])), *lists), (len(nodes), len(nodes)))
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
        # Among ordinary rows, a tight clump is a group if it lies far from them or fills its lists.
        spacing = np.median(distances[~are_copies[parts], distances.shape[1] // 4])
        are_copies &= (gaps <= USUAL * spacing) & (sizes >= LEAST_COPIES)
        are_copies &= sizes <= distances.shape[1]
    return np.where(are_copies[parts], order[ends - sizes][parts], nodes)
