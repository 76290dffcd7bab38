"""Labels, the tree, candidates and the curve."""

from typing import Any

from pydantic import BaseModel, Field

from pcut_service.schemas.base import Answer, Label
from pcut_service.schemas.jobs import ClusterCount


class Labels(Answer):
    """One entry for each input row, in order."""

    labels: list[Label] = Field(examples=[[0, 0, 1, 0]])
    ids: list[Any] | None = Field(None, description="If there is an id column.")
    part: list[str] | None = Field(None, description="For a sample without ids: each row's part,")
    row: list[int] | None = Field(None, description="and its place there, from 0.")
    rank: list[float] | None = Field(None, description="Density rank, from 0 (sparse) to 1.")
    confidence: list[float] | None = Field(None, description="From 0 to 1.")
    outlier: list[float] | None = Field(None, description="From 0 to 1 (most unusual).")
    doublet: list[float] | None = Field(None, description="For cells: from 0 to 1 (likely two).")
    unreached: list[bool] | None = Field(
        None, description="Present if no given label can reach some rows, which it marks."
    )


class TreeNode(BaseModel):
    id: int = Field(description="K clusters are what is left on dividing nodes 0 to K - 2.")
    parent: int | None = Field(description="Null for the root.")
    size: int = Field(description="In rows.")
    separation: float = Field(description="From 0 to 1, how clearly it stands apart.")


class Level(ClusterCount):
    selected: bool = Field(description="Whether it is the job's own answer.")
    smallest_cluster: int = Field(description="The rows of its smallest cluster.")
    stability: float = Field(description="The mean of its clusters' stability, from 0 to 1.")


class Tree(Answer):
    nodes: list[TreeNode] = Field(description="Each has two children or none.")
    levels: list[Level] = Field(description="The natural divisions, coarse to fine.")


class Candidate(BaseModel):
    id: str
    parameters: dict[str, Any]
    cut: float | None
    cluster_sizes: list[int]
    feasible: bool
    selected: bool
    error: str | None = Field(description="Why this graph could not be solved.")


class Candidates(Answer):
    candidates: list[Candidate]


class CurvePoint(BaseModel):
    min_cluster_fraction: float
    cut: float
    candidate: str


class Plateau(BaseModel):
    """A range of δ over which the choice stays the same."""

    start: float = Field(alias="from")
    to: float
    candidate: str


class Curve(Answer):
    points: list[CurvePoint]
    plateaus: list[Plateau]


class Names(Answer):
    names: dict[str, str] = Field(description="By label, for the clusters that were given one.")
