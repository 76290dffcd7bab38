"""The names that a user gives to clusters. They change no label."""

from collections.abc import Mapping

from pcut.errors import InputError
from pcut.interface import CHANGES, Candidate
from pcut_tables.base.wording import name_all, quote
from pcut_tables.job.table_job import TableJob

LONGEST_NAME = 200


def spelled(label: object) -> str:
    """A label as a key of JSON has it."""
    return str(label).lower() if isinstance(label, bool) else str(label)


def spelled_labels(job: TableJob, candidate: Candidate) -> list[str]:
    return list(map(spelled, job.cluster_labels(candidate)))


def name_keys(job: TableJob, candidate: Candidate) -> list[str]:
    """What each cluster's name is stored under. A group of the tree has another label at each
    level, so its name goes with its node. A class is the same in every candidate."""
    if branches := job.result.branches(candidate):
        keys = {}
        if labels := job.result.problem.steering.labels:  # Its tree was grown after it was named.
            own = zip(job.result.branches(job.result.select()), labels, strict=True)
            keys = {node: steered_key(label) for (node, _), label in own}
        return [keys.get(node, f"node {node}") for node, _ in branches]
    owner = "class" if job.encoding.classes else candidate.id
    return [f"{owner} {place}" for place in range(len(spelled_labels(job, candidate)))]


def steered_key(label: int) -> str:
    return f"cluster {label}"


def cluster_place(job: TableJob, candidate: Candidate, label: object) -> int:
    """A cluster's number, from its label as the user sees it."""
    if spelled(label) not in (labels := spelled_labels(job, candidate)):
        shown = name_all(job.cluster_labels(candidate))
        detail = f"There is no cluster {quote(label)}. The labels are {shown}."
        raise InputError("unknown_cluster", detail)
    return labels.index(spelled(label))


def checked_name(name: str | None) -> str:
    if name and (len(name) > LONGEST_NAME or min(name) < " "):
        detail = f"The name {quote(name)} must be one line of up to {LONGEST_NAME} letters."
        raise InputError("invalid_names", detail)
    return (name or "").strip()


def given_names(job: TableJob, candidate: Candidate) -> list[str | None]:
    """For each cluster, in the order of their labels. One that follows a model has its name."""
    names = [job.names.get(key) or None for key in name_keys(job, candidate)]
    if not job.encoding.follows:
        return names
    inherited = (cluster.name for cluster in CHANGES.read(job.values).present)
    return [name or other for name, other in zip(names, inherited, strict=False)]


def names_by_label(job: TableJob, candidate: Candidate) -> dict[str, str]:
    pairs = zip(spelled_labels(job, candidate), given_names(job, candidate), strict=True)
    return {label: name for label, name in pairs if name}


def to_store(
    job: TableJob, candidate: Candidate, names: Mapping[str, str | None]
) -> dict[str, str]:
    """From names by label to names by key. An empty one takes the name back."""
    keys = name_keys(job, candidate)
    return {keys[cluster_place(job, candidate, at)]: checked_name(one) for at, one in names.items()}
