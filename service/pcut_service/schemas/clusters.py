"""What describes a table or its clusters."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictInt

from pcut_service.schemas.base import Answer, JobWarning, Label
from pcut_service.schemas.jobs import Dataset


class Preview(Answer):
    dataset: Dataset
    warnings: list[JobWarning]


class Row(BaseModel):
    row: int = Field(description="Its place in the input, from 0.")
    id: Label | None = Field(None, description="If there is an id column.")
    values: dict[str, Label | list[Label | None] | None] = Field(
        description="The columns that were clustered on, or all. Null if missing.",
        examples=[{"age": 41, "plan": "basic"}],
    )


class Member(Row):
    label: Label | None = Field(None, description="Unless the job selected no partition.")
    given: bool | None = Field(None, description="With partial labels: whether it had one.")


class Reason(BaseModel):
    name: str | None = Field(description="The column, if it is about one.")
    summary: str = Field(examples=["age is 121, where most rows have 26 to 64"])


class ListedRow(Member):
    score: float | None = Field(None, description="With `search` or `like`: higher is closer.")
    outlier: float | None = Field(None, description="With `order=unusual`.")
    reasons: list[Reason] | None = Field(None, description="With `order=unusual`.")


class ClusterSize(BaseModel):
    label: Label
    size: int


class Rows(Answer):
    rows: list[ListedRow]
    total: int = Field(description="On all pages.")
    clusters: list[ClusterSize] | None = Field(
        None, description="With `search` or `like`: how many of the rows each cluster holds."
    )
    found: list[int] | None = Field(
        None, description="With `search` or `like`: the places of up to 10,000 of the rows."
    )


class TermFit(BaseModel):
    name: str
    term: str
    share: float = Field(description="Of the cluster's rows that have it.")
    score: float = Field(description="From 0 to 1, how well it fits the cluster.")


class Match(BaseModel):
    label: Label
    match: str | None = Field(description="The name that fits best. Null if none fits.")
    score: float = Field(description="That of the best name, from 0 to 1.")
    terms: list[TermFit]


class Matches(Answer):
    clusters: list[Match]
    unknown_terms: list[str] = Field(description="Those that the table lacks. They did not count.")


class Contradicted(Member):
    surroundings: Label = Field(description="The class of the labels around it.")


class Suggestions(Answer):
    rows: list[Member] = Field(description="Those whose labels would help most, the best first.")
    contradicted: list[Contradicted] = Field(description="Up to 100 given labels that look wrong.")


RowPair = Annotated[list[StrictInt], Field(min_length=2, max_length=2)]


class Question(BaseModel):
    rows: RowPair = Field(description="Their places in the input, from 0.")
    members: list[Member] = Field(description="The same two, with their cells and labels.")


class Questions(Answer):
    questions: list[Question] = Field(description="The most helpful first.")
    together: list[RowPair] = Field(description="The pairs that were given so far.")
    apart: list[RowPair]


class Refinement(BaseModel):
    """Each part is optional."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    settings: dict[str, Any] | None = Field(
        None, description="Changes to the job's own. Null takes a setting back."
    )
    labels: dict[int, Label | None] | None = Field(
        None, description="A class for each of some rows, counted from 0. Null takes one back."
    )
    names: dict[str, Label] | None = Field(
        None, description="A class for all the rows of each of some clusters."
    )
    cluster: Label | None = Field(None, description="Keep only this cluster's rows.")
    merge: list[list[Label]] | None = Field(
        None, description="Each list of clusters becomes one, with the first one's label."
    )
    split: dict[str, Annotated[int, Field(ge=2, le=1000)]] | None = Field(
        None, description="Each of some clusters becomes so many."
    )
    move: dict[int, Label] | None = Field(
        None,
        description="Each of some rows goes to a cluster, or to a new one of that name. The rows "
        "of its own kind follow it.",
    )
    alone: bool = Field(False, description="If true, no other rows follow those that are moved.")
    together: list[RowPair] | None = Field(None, description="Pairs of rows that share a cluster.")
    apart: list[RowPair] | None = Field(None, description="Pairs of rows that do not.")
    forget: list[RowPair] | None = Field(None, description="Earlier pairs to take back.")


class DistinguishingColumn(BaseModel):
    """How a cluster differs from other rows, in a number or in a category."""

    name: str
    role: str
    separation: float = Field(description="From 0 (alike) to 1 (no overlap).")
    summary: str = Field(examples=["age is higher: typically 67, against 35 elsewhere"])
    direction: Literal["higher", "lower", "different"] | None = None
    median: float | None = None
    others_median: float | None = None
    category: str | None = Field(None, description="The most over-represented one.")
    share: float | None = None
    others_share: float | None = None


class Beside(BaseModel):
    label: Label = Field(description="The nearest large cluster.")
    columns: list[DistinguishingColumn] = Field(
        description="What sets the rare cluster apart from that one alone, the clearest first."
    )


class ClusterCurve(BaseModel):
    """A cluster's typical series. Each list has one entry for each of at most 120 steps."""

    name: str = Field(description="What the series measures, if the columns' names say so.")
    steps: list[str]
    low: list[float] = Field(description="A tenth of its rows lie below.")
    middle: list[float] = Field(description="The median.")
    high: list[float] = Field(description="A tenth of its rows lie above.")
    relative: bool = Field(description="Whether each row's own level and size were taken out.")
    aligned: bool = Field(description="Whether rows were shifted in time to lie over each other.")


class Cluster(ClusterSize):
    name: str | None = Field(description="The name that it was given, if any.")
    suggested_name: str = Field(
        description="A few words from the data, different for each cluster.",
        examples=["High spend, no children"],
    )
    fraction: float
    node: int | None = Field(description="Its place in the tree, if it has one.")
    separation: float | None = Field(description="That node's.")
    stability: float = Field(
        description="From 0 to 1: how much of it comes back when half of the rows are left out."
    )
    evidence: Literal["distinct", "segment", "doubtful"] = Field(
        description="`distinct`: set apart by more than one population would show by chance. "
        "`segment`: a repeatable slice of a continuum. `doubtful`: neither."
    )
    confidence: float | None = Field(description="The mean of its rows'.")
    typical_rows: list[Row]
    distinguishing_columns: list[DistinguishingColumn] = Field(description="The clearest first.")
    curves: list[ClusterCurve] = Field(description="Empty unless the rows are series or profiles.")
    beside: Beside | None = Field(
        description="Null unless it is rare: under a quarter as large as the median row's cluster."
    )


class ProfileColumn(BaseModel):
    """`values` and `standings` have one entry for each cluster."""

    name: str = Field(examples=["age", "plan = basic"])
    kind: Literal["median", "share"]
    values: list[float | None]
    standings: list[float] = Field(description="From -1 (below all other rows) to 1 (above all).")


class Clusters(Answer):
    clusters: list[Cluster]
    profile: list[ProfileColumn] | None = Field(None, description="If asked for.")


class Axis(BaseModel):
    name: str = Field(examples=["Direction 1 (mostly age, income)"])
    low: float = Field(description="With `high`, the range to show. Wild values may lie outside.")
    high: float
    categories: list[str] | None = Field(None, description="If set, they lie about 0, 1, 2, …")


class Coloring(BaseModel):
    name: str
    values: list[float | None] = Field(description="One for each point. Null if missing.")
    categories: list[str] | None = Field(description="If set, the values are places in it.")


class Points(Answer):
    """`rows`, `x`, `y`, `cluster` and `confidence` have one entry for each point."""

    kind: Literal["columns", "strip", "projection", "map"] = Field(
        description="Two columns as they are, one against random heights, more projected, or a map."
    )
    axes: list[Axis] = Field(description="Of `x`, then of `y`.")
    n_rows: int = Field(description="Of the whole table.")
    clusters: list[ClusterSize] = Field(description="With their sizes in the whole table.")
    rows: list[int] = Field(description="Places in the input, from 0.")
    x: list[float]
    y: list[float]
    cluster: list[int] = Field(description="Places in `clusters`.")
    confidence: list[float]
    leaf: list[int] | None = Field(description="Each point's leaf, if the job has a tree.")
    color: Coloring | None = Field(description="If asked for.")


class Prediction(Answer):
    """One entry for each new row, in order."""

    labels: list[Label] = Field(examples=[[0, 1]])
    ids: list[Label | None] | None = Field(None, description="If the rows have the id column.")
    names: list[str | None] | None = Field(None, description="From a model that has names.")
    confidence: list[float] | None = Field(None, description="From 0 to 1.")
    outlier: list[float] | None = Field(None, description="From 0 to 1 (most unusual).")
    far: list[bool] | None = Field(
        None, description="Present if some rows lie far from all the job's data, which it marks."
    )
    warnings: list[JobWarning]
