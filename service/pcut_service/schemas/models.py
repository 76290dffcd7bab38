"""Models, and what has changed since one."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from pcut.interface import Status
from pcut_service.schemas.base import Answer, Label, Timestamp


class ModelSource(BaseModel):
    """A job, and at most one of `n_clusters`, `candidate` and `min_cluster_fraction`. Or else
    only a `version`."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    job: str | None = Field(None, description="The id of a job that has ended.")
    n_clusters: int | None = Field(None, ge=1, description="Keep this level of its tree.")
    candidate: str | None = Field(None, description="Keep this candidate.")
    min_cluster_fraction: float | None = Field(None, ge=0, le=1)
    names: dict[str, Annotated[str, Field(max_length=200)]] | None = Field(
        None, description="Names for some clusters, by label, over those that the job has."
    )
    version: str | None = Field(None, description="Go back to this version of the model.")


class ModelCluster(BaseModel):
    label: Label
    name: str | None
    suggested: str | None = Field(None, description="The name that its data suggested.")
    size: int
    share: float


class Model(Answer):
    name: str = Field(examples=["tickets"])
    version: str = Field(description="It changes whenever the model is replaced.")
    created_at: Timestamp
    bytes: int = Field(description="Of its file.")
    job: str | None = Field(description="The job that it was made from, which may have gone.")
    n_rows: int
    sample_rows: int | None = Field(None, description="If it was made from a sample of those.")
    n_clusters: int
    columns: list[str] = Field(description="Those that new rows need.")
    clusters: list[ModelCluster]


class ModelList(Answer):
    models: list[Model]
    next: str | None = Field(description="The `cursor` of the next page, if there is one.")


class ModelVersion(Model):
    current: bool = Field(description="Whether it is the one in use.")


class ModelVersions(Answer):
    versions: list[ModelVersion] = Field(description="The newest first.")


class Change(ModelCluster):
    status: Status
    previous_size: int = Field(description="In the model's table.")
    previous_share: float
    share_change: float
    sources: list[Label] = Field(description="The model's clusters that it comes from.")
    successors: list[Label] = Field(description="For one of the model's: what it went on as.")


class ColumnDrift(BaseModel):
    name: str
    drift: float = Field(
        ge=0,
        le=1,
        description="The Kolmogorov-Smirnov distance from the model's rows, or for categories the "
        "total variation distance.",
    )
    drifted: bool = Field(description="Whether that is clearly more than chance would give.")


class Changes(Answer):
    model: str
    clusters: list[Change] = Field(description="The model's, and then those that were added.")
    columns: list[ColumnDrift] = Field(
        description="The most drifted first. Empty if the model has no profile of its columns."
    )
