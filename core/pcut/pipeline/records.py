"""What the stages hand on.

Rows become distinct *points*. The *sample* is all of them, or in a large table some; the others are
*outer*, and lie in blocks. Points are numbered sample first. The graphs' *nodes* are the sample,
then any outer points that are added to it. Every outer point follows its nearest nodes.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from pcut.errors import Notice
from pcut.options import Options


@dataclass(frozen=True)
class Facts:
    """What the plan settled."""

    options: Options  # As resolved.
    hard_bound: bool  # Whether the user set δ.
    n_rows: int
    n_sampled: int
    blocks: list[int]  # The outer points in each.
    depth: int  # The length of a node's list of neighbours.
    shards: list[int]  # For each task that searches for those lists, its share of the sample.
    batches: list[int]  # For each task that makes candidates, its number of graphs.
    piece_batches: list[int]  # The same for the tasks that propose pieces. Without them, no tree.
    in_rounds: bool  # Whether `prepare` and `select` have steps that wait for each other.
    total_weight: int | None = None  # The observations that the rows stand for, if weighted.
    scouts: bool = False  # Whether outer points that lie far from the sample are added to it.
    approximate: bool = False  # Whether searches pass over the far nodes.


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
    """What a batch of graphs proposes for the tree."""

    pieces: np.ndarray  # (n_solved_graphs, n_items)
    groups: np.ndarray  # The groups that each graph's pieces make. None are sought with K given.
    errors: np.ndarray  # For each other graph, why it could not be solved.


@dataclass(frozen=True)
class Attempt:
    """A candidate before its rows are counted. It has one of `partition`, `level` and `error`."""

    id: str
    parameters: dict[str, Any]
    partition: str | None = None  # The name of its nodes' labels.
    level: int | None = None  # The number of clusters to cut from the tree.
    error: str | None = None
    cut: float | None = None
    boundary: float | None = None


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
