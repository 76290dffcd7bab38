"""What the stages hand on.

Rows become distinct *points*. The *sample* is all of them, or in a large table some; the others are
*outer*, and lie in blocks. Points are numbered sample first. The graphs' *nodes* are the sample,
then any outer points that are added to it. Every outer point follows its nearest nodes.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from itertools import chain
from typing import Any, Literal

import numpy as np

from pcut.discover.proposers import Proposer, proposers
from pcut.errors import Notice
from pcut.graph import FAMILIES, grid
from pcut.nodes.voting import VOTERS
from pcut.options import Options

MOST_SPECTRAL_CLUSTERS = 30
# With fewer nodes, one proposer is hardly more work than its trips to the store.
LEAST_SHARED_NODES = 1000

Mode = Literal[
    "discover",  # K is unknown, and the tree of groups makes the choice.
    "partition",  # K is given: the least cut among candidates, and a tree around it.
    "paper",  # The published procedure: the least cut, and no tree. An unknown K is counted first.
    "spread",  # Given labels are spread to all rows.
    "communities",  # The communities of a given graph, and their tree.
    "spread_on_graph",  # Given labels are spread along a given graph.
]


def mode_of(options: Options) -> Mode:
    """`options` are resolved."""
    if options.input == "edges":
        return "communities" if options.method == "sc" else "spread_on_graph"
    if options.method != "sc":
        return "spread"
    if options.preset == "paper":
        return "paper"
    return "partition" if options.n_clusters else "discover"


@dataclass(frozen=True)
class Facts:
    """What the plan settled. The job's tasks follow from it, and are not stored."""

    mode: Mode
    options: Options  # As resolved.
    hard_bound: bool  # Whether the user set δ.
    n_rows: int
    n_sampled: int
    blocks: list[int]  # The outer points in each.
    shards: list[int]  # For each task that searches for the nodes' neighbours, its share of them.
    total_weight: int | None = None  # The observations that the rows stand for, if weighted.
    adds_remote: bool = False  # Whether outer points that lie far from the sample are added to it.
    approximate: bool = False  # Whether searches pass over the far nodes.
    own_graphs: bool = False  # Whether the user named the graphs. Then only those give candidates.
    ranks_anomalies: bool = (
        False  # Jobs from before version 0.4 keep their own `outlier` and `far`.
    )

    @property
    def tree_chooses(self) -> bool:
        """Whether the answer is a level of the tree. Otherwise it is the least cut of a sweep."""
        return self.mode in ("discover", "communities")

    @property
    def depth(self) -> int:
        """The length of a node's list of neighbours."""
        return min(max(grid.deepest_degree(self.options), VOTERS), self.n_sampled - 1)

    @property
    def is_dense(self) -> bool:
        return FAMILIES[self.options.graph].max_nodes is not None

    @property
    def graphs(self) -> list[grid.Graph]:
        """Those that give candidates."""
        if self.mode in ("paper", "spread"):
            return grid.graphs(self.options)
        # Eigenvectors cost as the square of their number, and the tree no more for a larger K.
        if self.mode != "partition" or (self.options.n_clusters or 0) > MOST_SPECTRAL_CLUSTERS:
            return []
        return (grid.graphs if self.own_graphs else grid.diagonal)(self.options)

    @property
    def batches(self) -> list[int]:
        """For each task that makes candidates, its number of graphs."""
        return grid.batch_sizes(self.graphs, self.options, self.n_sampled, self.is_dense)

    @property
    def proposer_batches(self) -> list[list[Proposer]]:
        every = proposers(self.options) if self.mode in ("discover", "partition") else []
        if self.n_sampled < LEAST_SHARED_NODES:
            return [every[: len(every) // 2], every[len(every) // 2 :]] if every else []
        return [[one] for one in every]

    @property
    def n_graphs(self) -> int:
        return sum(self.batches) or len(grid.diagonal(self.options))


class Voice(IntEnum):
    """How far a row's given class spreads. If all of a named cluster's rows spread theirs, they
    would drown the classes that were given to a few."""

    SILENT = 0
    SHARED = 1  # A few of its class's rows speak for all.
    OWN = 2


@dataclass(frozen=True)
class Nodes:
    added: np.ndarray  # (n_nodes - n_sampled, n_features): the outer points that are nodes too.
    counts: np.ndarray  # (n_nodes,): the equal rows at each node that are in the graphs.
    weights: np.ndarray  # (n_nodes,): the rows of the whole table that each stands for.


@dataclass(frozen=True)
class Lists:
    """Each point's nearest nodes, the nearest first."""

    indices: np.ndarray
    distances: np.ndarray


@dataclass(frozen=True)
class Proposals:
    """What a batch of proposers found."""

    families: np.ndarray
    partitions: np.ndarray  # (n_proposals, n_items)
    errors: np.ndarray  # For each graph that could not be solved, why.


@dataclass(frozen=True)
class LeafChances:
    """The judge's chance that two rows are of one class, for any two leaves of the tree."""

    atoms: np.ndarray  # Each leaf's.
    chances: np.ndarray  # (n_atoms, n_atoms), from 0 to 255.


@dataclass(frozen=True)
class Attempt:
    """A candidate before its rows are counted. It has one of `partition`, `level` and `error`."""

    id: str
    parameters: dict[str, Any]
    partition: str | None = None  # The name of its nodes' labels.
    level: int | None = None  # The number of clusters to cut from the tree.
    error: str | None = None
    cut: float | None = None
    boundary: float | None = None  # The plain weight of the edges cut.
    conductance: float | None = None  # Its measure on the baseline graph, if `cut` is the judge's.


@dataclass(frozen=True)
class Batch:
    candidates: list[Attempt]


@dataclass(frozen=True)
class Tally:
    """For each partition by name, the rows of some points that fall in each cluster."""

    sizes: dict[str, list[int]]


@dataclass(frozen=True)
class Count:
    n_clusters: int
    score: float | None


@dataclass(frozen=True)
class Counts:
    """If K was chosen: it and its runners-up, best first."""

    counts: list[Count]
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class Verdict:
    candidates: list[Attempt]
    sizes: dict[str, list[int]]  # As in `Tally`, over all rows. A level's are under its id.
    fraction: float  # The δ at which the job chose.
    selected: str | None
    notices: list[Notice]
    has_tree: bool
    keeps_order: bool = False  # Whether clusters keep their numbers, and are not sorted by size.


@dataclass(frozen=True)
class Remarks:
    notices: list[Notice]


@dataclass(frozen=True)
class Corrections:
    """What a user asks of a job. Rows count from 0, and clusters go by their labels."""

    together: list[tuple[int, int]] = field(default_factory=list)  # Those of earlier jobs too.
    apart: list[tuple[int, int]] = field(default_factory=list)
    has_new_pairs: bool = True
    is_afresh: bool = False  # Whether the job has clustered again, so that no label is kept.
    merge: list[list[int]] = field(default_factory=list)
    split: dict[int, int] = field(default_factory=dict)
    move: dict[int, int] = field(default_factory=dict)  # An unused label makes a new cluster.
    alone: bool = False  # Whether the moved rows take no others along.
    suggested: dict[int, str] = field(default_factory=dict)  # The names that clusters went by.

    @property
    def has_edits(self) -> bool:
        return bool(self.merge or self.split or self.move)

    @property
    def rows(self) -> list[int]:
        return sorted({*self.move, *chain(*self.together, *self.apart)})


@dataclass(frozen=True)
class Steering:
    """What a corrected job keeps."""

    labels: list[int] = field(default_factory=list)  # Of its answer's clusters, by falling size.
    suggested: dict[int, str] = field(default_factory=dict)  # For those that were not touched.
    together: list[tuple[int, int]] = field(default_factory=list)
    apart: list[tuple[int, int]] = field(default_factory=list)
    promoted: dict[int, int] = field(default_factory=dict)  # Outer points' nodes, if they have any.
    is_chosen: bool = False  # As in `Grouping`.
