"""The shapes of the answers that describe a table or its clusters, for the spec."""

from typing import Literal

from pydantic import BaseModel, Field

from pcut_service.views.schemas import Dataset, JobWarning, Label


class Preview(BaseModel):
    dataset: Dataset
    warnings: list[JobWarning]


class Row(BaseModel):
    row: int = Field(description="Its place in the input, from 0.")
    id: Label | None = Field(None, description="If there is an id column.")
    values: dict[str, float | str | list[float | None] | None] = Field(
        description="The columns that were clustered on, to about six digits. Null if missing.",
        examples=[{"age": 41, "plan": "basic"}],
    )


class Rows(BaseModel):
    rows: list[Row]


class DistinguishingColumn(BaseModel):
    """How a cluster differs from all the other rows, in a number or in a category."""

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


class ClusterSize(BaseModel):
    label: Label
    size: int


class Cluster(ClusterSize):
    fraction: float
    typical_rows: list[Row]
    distinguishing_columns: list[DistinguishingColumn] = Field(description="The clearest first.")


class Clusters(BaseModel):
    clusters: list[Cluster]


class Axis(BaseModel):
    name: str = Field(examples=["Direction 1 (mostly age, income)"])
    low: float = Field(description="With `high`, the range to show. Wild values may lie outside.")
    high: float


class Points(BaseModel):
    """`rows`, `x`, `y`, `cluster` and `confidence` have one entry for each point."""

    kind: Literal["columns", "strip", "projection"] = Field(
        description="Two columns as they are, one against random heights, or more projected."
    )
    axes: list[Axis] = Field(description="Of `x`, then of `y`.")
    n_rows: int = Field(description="Of the whole table.")
    clusters: list[ClusterSize] = Field(description="With their sizes in the whole table.")
    rows: list[int] = Field(description="Places in the input, from 0.")
    x: list[float]
    y: list[float]
    cluster: list[int] = Field(description="Places in `clusters`.")
    confidence: list[float]


class Prediction(BaseModel):
    """One entry for each new row, in order."""

    labels: list[Label] = Field(examples=[[0, 1]])
    ids: list[Label | None] | None = Field(None, description="If the rows have the id column.")
    confidence: list[float] | None = Field(None, description="From 0 to 1.")
    outlier: list[float] | None = Field(None, description="From 0 to 1 (far from every group).")
    far: list[bool] | None = Field(
        None, description="Present if some rows lie far from all the job's data, which it marks."
    )
    warnings: list[JobWarning]
