"""Jobs, and the service's own state."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from pcut_service.schemas.base import Answer, JobWarning, Label, Timestamp
from pcut_store.record import Delivery, Status
from pcut_tables.base.settings import Settings


class JobError(BaseModel):
    code: str = Field(examples=["no_feasible_partition"])
    detail: str
    largest_feasible_fraction: float | None = None


class Progress(BaseModel):
    stage: str = Field(
        description="`embed`, `correct`, `prepare`, `count`, `sweep`, `select`, `steer` or `done`. "
        "With `source`, also `list`, `sample`, `search`, `label` and `write`. "
        "After an upgrade, an unfinished job passes through `restart`.",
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
    sample_rows: int | None = Field(None, description="If the job holds only a sample of them.")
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
        description="With partial labels, `follows` or corrections: the labels, in the order of "
        "`cluster_sizes`."
    )
    cluster_counts: list[ClusterCount] = Field(
        description="If K was chosen from the data: that K, then its runners-up."
    )


class Origin(BaseModel):
    job: str
    cluster: Label | None = Field(description="If only its rows were kept.")


class Job(Answer):
    id: str = Field(examples=["5f0c2a9e41d7b38c6a1e90f4d2c7b853"])
    status: Status
    file_name: str | None = Field(description="Of a multipart upload.", examples=["cells.csv"])
    created_at: Timestamp
    started_at: Timestamp | None
    finished_at: Timestamp | None
    expires_at: Timestamp = Field(description="Until the job ends, the earliest that it can be.")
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


class JobList(Answer):
    jobs: list[Job]
    next: str | None = Field(description="The `cursor` of the next page, if there is one.")


class Health(BaseModel):
    status: str = Field(examples=["ok"])


class Readiness(Health):
    workers: int = Field(description="How many are warm.", examples=[2])
    warnings: list[str] = Field(description="What about Redis may lose or hold up jobs.")


class WebhookSecret(Answer):
    secret: str | None = Field(
        description="`whsec_` and base64. Null if the service calls no webhooks, or has no API "
        "keys: it then signs with PCUT_WEBHOOK_SECRET itself, which only its operator gives out."
    )
