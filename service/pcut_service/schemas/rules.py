"""A job's rules."""

from typing import Literal

from pydantic import BaseModel, Field

from pcut_service.schemas.base import Answer, JobWarning, Label


class Quality(BaseModel):
    """Measured on the held-out rows. Null if none of them is concerned."""

    precision: float | None = Field(description="Of the rows taken, the share in the cluster.")
    recall: float | None = Field(description="Of the cluster's rows, the share taken.")


class Condition(BaseModel):
    column: str
    operator: Literal["<=", ">", "in", "contains", "lacks", "missing", "present"]
    value: int | float | str | list[str] | None
    or_missing: bool = Field(description="Whether a row without a value passes too.")


class Rule(Quality):
    label: Label
    text: str = Field(examples=["income is over 60,000, and children is 0"])
    conditions: list[Condition] = Field(description="All must hold. The last rule has none.")
    alone: Quality = Field(description="If no earlier rule took any rows first.")


class ClusterQuality(Quality):
    label: Label
    name: str | None
    n_held_out: int


class Rules(Answer):
    agreement: float | None = Field(description="The share of held-out rows that get their label.")
    n_held_out: int = Field(description="The rows that had no part in shaping the rules.")
    rules: list[Rule] = Field(description="The first that fits a row gives its label.")
    clusters: list[ClusterQuality] = Field(description="How all of each one's rules do together.")
    sql: str = Field(description="The same rules as one CASE expression, in the `dialect`.")
    warnings: list[JobWarning]
