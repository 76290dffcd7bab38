"""What all requests and answers share."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

Timestamp = Annotated[str, Field(json_schema_extra={"format": "date-time"})]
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


class Answer(BaseModel):
    """A route's whole answer. Fields that were never set are left out of its JSON."""

    warnings: list[JobWarning] = Field([], description="If the request has an unknown parameter.")
