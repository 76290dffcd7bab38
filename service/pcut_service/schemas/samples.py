"""The answers of /composition and /compare."""

from pydantic import BaseModel, Field

from pcut_service.schemas.base import Answer, Label


class ClusterShares(BaseModel):
    label: Label
    counts: list[int] = Field(description="Its rows that have each value.")
    shares: list[float] = Field(description="The same, as shares of each value's rows.")
    p_value: float | None = Field(None, description="Only with `sample`.")
    q_value: float | None = Field(None, description="Allowing for the number of clusters.")
    sample_shares: list[float] | None = Field(None, description="Its share of each of `samples`.")


class Replicate(BaseModel):
    name: str
    value: str


class Composition(Answer):
    by: str
    values: list[str | None] = Field(description="As text. Null stands for rows that have none.")
    clusters: list[ClusterShares]
    samples: list[Replicate] | None = None
    is_paired: bool | None = Field(None, description="Whether samples span several values.")
    note: str | None = Field(None, description="How to read the test.")


class ComparedColumn(BaseModel):
    name: str
    role: str
    category: str | None = Field(description="A column of categories has an entry for each.")
    effect: float = Field(
        description="From -1 to 1: the chance that a row of the cluster has more than one of the "
        "others, less the chance that it has less (Cliff's δ)."
    )
    mean: float = Field(description="In the user's units. Raw counts of genes are per 10,000.")
    others_mean: float
    fold_change: float | None = Field(description="The ratio of the means, if it has a meaning.")
    log2_fold_change: float | None
    above: float = Field(description="0 for amounts, or else midway between the two medians.")
    share: float = Field(description="Of the cluster's rows, those with more than `above`.")
    others_share: float


class Comparison(Answer):
    cluster: Label
    against: Label | None
    sizes: list[int] = Field(description="Of the two sides.")
    rows_compared: list[int] = Field(description="Of a large side, a random sample is compared.")
    columns: list[ComparedColumn]
    note: str
