"""The shapes of the API's answers, for the spec."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from pcut_store.record import Delivery, Status
from pcut_tables.base.settings import Settings

Label = int | float | str | bool


class Problem(BaseModel):
    """RFC 9457."""

    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Unprocessable Entity"])
    status: int = Field(examples=[422])
    code: str = Field(description="Stable, for programs.", examples=["invalid_settings"])
    detail: str = Field(
        description="The cause, and what to do.",
        examples=["Unknown setting 'n_cluster'. Did you mean n_clusters?"],
    )
    largest_feasible_fraction: float | None = Field(
        None, description="With `no_feasible_partition`: the largest δ that can be met."
    )


class Remedy(BaseModel):
    action: str = Field(description="What a button would say.", examples=["Keep the units"])
    settings: dict[str, Any] = Field(
        description="To change. A null is for the user to choose.", examples=[{"scale": "none"}]
    )


class JobWarning(BaseModel):
    """Something that was dropped, filled in or approximated."""

    code: str
    detail: str
    level: Literal["note", "warning"] = Field(description="A note is of a routine step.")
    summary: str = Field(description="`detail` without its advice on settings.")
    remedy: Remedy | None


class JobError(BaseModel):
    code: str = Field(examples=["no_feasible_partition"])
    detail: str
    largest_feasible_fraction: float | None = None


class Progress(BaseModel):
    stage: str = Field(
        description="`embed`, `correct`, `prepare`, `count`, `sweep`, `select` or `done`. After an "
        "upgrade, an unfinished job passes through `restart`.",
        examples=["sweep"],
    )
    done: int = Field(examples=[12])
    total: int = Field(description="Of this stage. The sweep counts graphs.", examples=[24])


class Column(BaseModel):
    model_config = ConfigDict(extra="allow")

    name: str = Field(examples=["x0"])
    role: str = Field(examples=["numeric"])


class Dataset(BaseModel):
    model_config = ConfigDict(extra="allow")

    n_rows: int = Field(examples=[750])
    n_features: int = Field(examples=[256])
    columns: list[Column]


class ClusterCount(BaseModel):
    n_clusters: int
    score: float | None


class JobResult(BaseModel):
    candidate: str = Field(description="The selected candidate's id.")
    n_clusters: int = Field(examples=[2])
    cluster_sizes: list[int] = Field(examples=[[600, 150]])
    cut: float | None = Field(description="On the baseline graph.", examples=[31.7])
    parameters: dict[str, Any] = Field(description="Of the graph that gave it.")
    classes: list[Label] | None = Field(
        description="With partial labels or `follows`: the labels, in the order of `cluster_sizes`."
    )
    cluster_counts: list[ClusterCount] = Field(
        description="If K was chosen from the data: that K, then its runners-up."
    )


class Origin(BaseModel):
    job: str
    cluster: Label | None = Field(description="If only its rows were kept.")


class Job(BaseModel):
    id: str = Field(examples=["5f0c2a9e41d7b38c6a1e90f4d2c7b853"])
    status: Status
    file_name: str | None = Field(description="Of a multipart upload.", examples=["cells.csv"])
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime = Field(description="Until the job ends, the earliest that it can be.")
    progress: Progress
    timings: dict[str, float] = Field(
        description="Seconds that each stage has taken, without time spent in the queue.",
        examples=[{"read": 0.02, "prepare": 0.05, "sweep": 0.31, "select": 0.01}],
    )
    settings: Settings = Field(description="As resolved.")
    given_settings: dict[str, Any] | None = Field(description="Null if stored before they were.")
    refined_from: Origin | None
    dataset: Dataset
    warnings: list[JobWarning]
    result: JobResult | None
    error: JobError | None
    webhook: Delivery | None = Field(None, description="If it has one: how the calls have gone.")


class JobList(BaseModel):
    jobs: list[Job]
    next: str | None = Field(description="The `cursor` of the next page, if there is one.")


class Labels(BaseModel):
    """One entry for each input row, in order."""

    labels: list[Label] = Field(examples=[[0, 0, 1, 0]])
    ids: list[Any] | None = Field(None, description="If there is an id column.")
    rank: list[float] | None = Field(None, description="Density rank, from 0 (sparse) to 1.")
    confidence: list[float] | None = Field(None, description="From 0 to 1.")
    outlier: list[float] | None = Field(None, description="From 0 to 1 (far from every group).")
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


class Tree(BaseModel):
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


class Candidates(BaseModel):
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


class Curve(BaseModel):
    points: list[CurvePoint]
    plateaus: list[Plateau]


class Health(BaseModel):
    status: str = Field(examples=["ok"])


class Readiness(Health):
    workers: int = Field(description="How many are warm.", examples=[2])
    warnings: list[str] = Field(description="What about Redis may lose or hold up jobs.")
