"""What a model says of its clusters, and what a job that follows it says of theirs."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from pcut.errors import InputError
from pcut.slots import Document, Values

Label = bool | int | float | str
Status = Literal["continued", "new", "split", "merged", "gone"]


@dataclass(frozen=True)
class Cluster:
    label: Label
    name: str | None
    size: int
    suggested: str | None = None  # The name that the data suggested.


@dataclass(frozen=True)
class About:
    job: str | None
    clusters: list[Cluster]  # In the order in which the classifier numbers them.
    next_label: int  # No cluster of this model, or of one that it followed, had it or a later one.


@dataclass(frozen=True)
class Change:
    label: Label
    name: str | None
    status: Status
    size: int
    share: float
    previous_size: int
    previous_share: float
    share_change: float
    sources: list[Label]  # The model's clusters that it comes from.
    successors: list[Label]  # For one of the model's, the clusters that it went on as.


@dataclass(frozen=True)
class Changes:
    clusters: list[Change]  # Those that have rows are in the order of the job's partition.
    next_label: int

    @property
    def present(self) -> list[Change]:
        return [one for one in self.clusters if one.size]


ABOUT = Document("model", About)
FOLLOWED = Document("follow/model", About)
CHANGES = Document("follow/changes", Changes)


def changed_clusters(values: Values) -> list[dict[str, Any]]:
    if CHANGES.name not in values:
        detail = "The job follows no model, so it has no changes. Send the table with follows=NAME."
        raise InputError("follows_no_model", detail)
    return [asdict(one) for one in CHANGES.read(values).clusters]
