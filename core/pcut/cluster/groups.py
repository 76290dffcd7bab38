"""From pieces to the groups that stand apart, and from several opinions on those to one."""

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet

from pcut.cluster.forest import Forest
from pcut.cluster.ground import LEAST_NODES, Ground
from pcut.cluster.loose import with_strays_returned
from pcut.cluster.scatter import is_scattered
from pcut.graph.partitions import common_refinement, memberships, renumbered

TOUCHING_NEIGHBORS = 15
SETTLING_STEPS = 5
# Chances below this are dropped, which keeps a walk among hundreds of groups sparse.
LEAST_CHANCE = 0.01


def find_groups(ground: Ground, pieces: np.ndarray) -> np.ndarray:
    """Each node's group."""
    forest = Forest(ground, common_refinement([pieces, np.cumsum(ground.lumps) * ground.lumps]))
    forest.agglomerate(forest.belong_together)
    return forest.labels()


def agreed_groups(ground: Ground, opinions: list[np.ndarray]) -> np.ndarray:
    """Keep the borders that most opinions draw, and that still hold once they have settled."""
    cells = common_refinement(opinions)
    forest = Forest(ground, cells)
    # For each group and opinion, the rows that it puts in each of its own groups.
    votes = [
        [{int(labels[members[0]]): rows} for labels in opinions]
        for members, rows in zip(forest.members, forest.sizes, strict=True)
    ]

    def are_mostly_together(first: int, second: int) -> bool:
        tallies = list(zip(votes[first], votes[second], strict=True))
        pairs = sum(
            one[label] * other[label] for one, other in tallies for label in one.keys() & other
        )
        if pairs <= forest.sizes[first] * forest.sizes[second] * len(opinions) / 2:
            return False
        votes.append(
            [
                {key: one.get(key, 0) + other.get(key, 0) for key in one | other}
                for one, other in tallies
            ]
        )
        return True

    forest.agglomerate(are_mostly_together)
    forest = Forest(ground, settled(ground.adjacency, forest.labels()))
    forest.agglomerate(forest.belong_together)
    forest.dissolve(
        lambda group: forest.sizes[group] < LEAST_NODES or is_scattered(forest, group),
        forest.nearest,
    )
    _join_doubtful(forest)
    # Last of all, since gathering strays would dig a valley around any clump of outliers.
    return with_strays_returned(ground, forest.labels())


def _join_doubtful(forest: Forest) -> None:
    """Groups that touch make a region. One with no border beyond doubt is a single cloud.

    Where one border is certain the region has several modes, and weaker evidence then counts.
    """
    regions = DisjointSet(forest.links)
    ground, names = forest.ground, np.array(list(forest.links))
    labels = np.where(ground.lumps, -1, forest.labels())
    listed = labels[ground.neighborhood.indices[:, :TOUCHING_NEIGHBORS]]
    nodes, places = np.nonzero((listed != labels[:, None]) & (listed >= 0) & ~ground.lumps[:, None])
    pairs = np.unique(np.sort(np.c_[labels[nodes], listed[nodes, places]], axis=1), axis=0)
    borders = [border for border in names[pairs].tolist() if not forest.are_strangers(*border)]
    for border in borders:
        regions.merge(*border)
    certain: set[int] = set()
    for one, other in borders:
        if regions[one] not in certain and forest.are_certainly_apart(one, other):
            certain.add(regions[one])
    now = {group: group for group in forest.links}
    for one, other in borders:
        first, second = now[one], now[other]
        # Two clouds may be one region only through a doubtful group that lies between them.
        if regions[one] in certain or first == second or forest.are_strangers(first, second):
            continue
        if (first, second) == (one, other) or not forest.are_certainly_apart(first, second):
            joined = forest.merge(first, second)
            now = {name: joined if at in (first, second) else at for name, at in now.items()}


def without_small(ground: Ground, labels: np.ndarray, least: float) -> np.ndarray:
    """The groups, with none of fewer than `least` rows."""
    forest = Forest(ground, labels)
    forest.dissolve(lambda group: forest.sizes[group] < least, forest.nearest)
    return forest.labels()


def settled(adjacency: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Each node takes the label at which a short random walk from it most likely ends."""
    degrees = adjacency.sum(axis=1)
    step = sparse.diags_array(1 / np.maximum(degrees, 1e-300)) @ adjacency
    step += sparse.diags_array((degrees == 0).astype(float))
    chances = memberships(labels)
    for _ in range(SETTLING_STEPS):
        chances = step @ chances
        best = np.maximum.reduceat(chances.data, chances.indptr[:-1])
        chances.data[chances.data < LEAST_CHANCE * np.repeat(best, np.diff(chances.indptr))] = 0
        chances.eliminate_zeros()
    tops = np.flatnonzero(chances.data == np.repeat(best, np.diff(chances.indptr)))
    return renumbered(chances.indices[tops[np.searchsorted(tops, chances.indptr[:-1])]])
