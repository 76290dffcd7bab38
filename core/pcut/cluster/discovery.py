"""How `auto` finds groups: graphs propose them, and the baseline judges and arranges them."""

from dataclasses import replace

import numpy as np

from pcut.cluster.copies import Items, as_items
from pcut.cluster.grid import Graph, tree_graphs
from pcut.cluster.ground import Ground
from pcut.cluster.groups import agreed_groups, find_groups, without_small
from pcut.cluster.growing import grow_tree
from pcut.cluster.merging import merge_down
from pcut.cluster.pieces import propose_pieces
from pcut.errors import Notice, Remedy
from pcut.graph.edges import Neighborhood
from pcut.graph.partitions import contracted
from pcut.hierarchy.tree import Tree
from pcut.options import Options

# If items are fewer than this share of the nodes, the nodes' own graphs show only the copies.
MOSTLY_COPIES = 0.7
# Items of so many rows are themselves the groups, unless two groups of them are clear.
GROUP_OF_COPIES, CLEAR_ITEMS, CLEAR_LEAK = 5, 10, 0.02
# Merging by cut is cubic in the number of groups.
MOST_MERGED_DOWN = 400


class Discovery:
    """Its graphs, pieces and groups are of *items*: the nodes, with near-copies taken as one."""

    def __init__(
        self, neighborhood: Neighborhood, weights: np.ndarray, options: Options, copies: bool = True
    ) -> None:
        self.options, self.nodes = options, Items(neighborhood, weights, np.arange(len(weights)))
        items = as_items(self.nodes, 4 * (options.n_clusters or 0)) if copies else self.nodes
        self.has_many_copies = len(items.weights) < MOSTLY_COPIES * len(weights)
        if options.n_clusters and not self.has_many_copies:
            items = self.nodes  # Other candidates are then made too, and those may part copies.
        self.owners, self.ground = items.owners, Ground(items.neighborhood, items.weights)

    def pieces(self, graph: Graph, random: np.random.Generator) -> np.ndarray:
        return propose_pieces(self.ground.neighborhood, graph, self.options, random)

    def groups(self, pieces: np.ndarray) -> np.ndarray:
        return find_groups(self.ground, pieces)

    def tree(self, pieces: np.ndarray, opinions: list[np.ndarray]) -> tuple[Tree, list[Notice]]:
        """The tree of the nodes, whose answer is the groups on which most `opinions` agree."""
        answer, notices = agreed_groups(self.ground, opinions), self._copies_notices()
        if len(self.owners) >= GROUP_OF_COPIES * len(answer) and not self._are_clear(answer):
            # Nothing stands apart but the items, so they are no copies but very tight groups.
            return self._with_no_copies()
        least = (self.options.min_cluster_fraction or 0) * self.ground.weights.sum()
        found, answer = answer.max() + 1, without_small(self.ground, answer, least)
        grown = grow_tree(self.ground, pieces, answer)
        notices += _answer_notices(int(found), grown.tree.n_clusters, grown.near_ties)
        return replace(grown.tree, leaves=grown.tree.leaves[self.owners]), notices

    def tree_around(self, pieces: np.ndarray, chosen: np.ndarray) -> tuple[Tree, list[Notice]]:
        """The tree of the nodes, whose answer is a partition of them that is already `chosen`."""
        answer = np.empty(len(pieces), np.int64)
        answer[self.owners] = chosen
        tree = grow_tree(self.ground, pieces, answer).tree
        return replace(tree, leaves=tree.leaves[self.owners]), self._copies_notices()

    def partitions(self, pieces: np.ndarray, n_clusters: int, least: float) -> list[np.ndarray]:
        """Ways to divide the nodes into `n_clusters`, if they can be of `least` rows each."""
        ground = self.ground
        groups = without_small(ground, agreed_groups(ground, [self.groups(pieces)]), least)
        if pieces.max() + 1 < n_clusters:
            pieces = np.arange(len(pieces))
        tree = grow_tree(ground, pieces, groups).tree
        found = [tree.cut(n_clusters)[tree.leaves]]
        finer = min(max(tree.n_clusters, n_clusters + 2), tree.n_leaves)
        if n_clusters < finer <= MOST_MERGED_DOWN:
            labels = tree.cut(finer)[tree.leaves]
            found.append(merge_down(ground.adjacency, labels, ground.weights, n_clusters, least))
        return [labels[self.owners] for labels in found]

    def _with_no_copies(self) -> tuple[Tree, list[Notice]]:
        again = Discovery(self.nodes.neighborhood, self.nodes.weights, self.options, copies=False)
        random = np.random.default_rng(self.options.seed)
        pieces = again.pieces(tree_graphs(self.options)[-1], random)
        return again.tree(pieces, [again.groups(pieces)])

    def _are_clear(self, groups: np.ndarray) -> bool:
        between = contracted(self.ground.adjacency, groups)
        is_clear = between.diagonal() >= (1 - CLEAR_LEAK) * between.sum(axis=1)
        items = np.bincount(groups, np.bincount(self.owners) > 1)
        return bool(np.count_nonzero(is_clear & (items >= CLEAR_ITEMS)) > 1)

    def _copies_notices(self) -> list[Notice]:
        if not self.has_many_copies:
            return []
        detail = (
            f"The rows are near-copies of only {len(self.ground.weights):,} items, as repeated "
            "measures are. The items were clustered, and the copies of each share its cluster."
        )
        return [Notice("near_copies", detail)]


def _answer_notices(found: int, kept: int, near_ties: list[int]) -> list[Notice]:
    notices = []
    if found == 1:
        summary = "No clear groups were found, so all rows are one cluster."
        advice = "The tree holds the best divisions: ask for the labels with n_clusters=2, or more."
        remedy = Remedy("Show 2 clusters", {"n_clusters": 2})
        notices.append(Notice.warning("no_clear_groups", summary, advice, remedy))
    if kept < found:
        detail = (
            f"{found:,} groups stand apart. Those below min_cluster_fraction were joined to their "
            f"neighbours, which leaves {kept:,}."
        )
        notices.append(Notice.note("small_groups_joined", detail))
    elif near_ties and found > 1:
        others = " or ".join(map(str, near_ties))
        summary = f"It is a near tie between {kept:,} clusters and {others}."
        advice = f"Compare them by asking for the labels with n_clusters={near_ties[0]}."
        remedy = Remedy(f"Show {near_ties[0]} clusters", {"n_clusters": near_ties[0]})
        notices.append(Notice.warning("near_tie", summary, advice, remedy))
    return notices
