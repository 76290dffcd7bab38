"""What `pcut run` asks for and gets, here or from a service."""

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from pcut_cli.handover import Handover, rules_notes
from pcut_client import Client, Job, Refused

if TYPE_CHECKING:
    from pcut_cli.here import LocalJob


@dataclass(frozen=True)
class Request:
    source: str | bytes  # a path or an address
    settings: dict[str, Any]
    format: Literal["csv", "json", "parquet"]
    extras: list[str]
    quiet: bool
    level: int | None
    within: str | None  # a cluster, at `level`, whose rows are clustered again
    table_format: Literal["csv", "xlsx", "parquet", "h5ad", "fcs"]
    files: set[str]  # the flags of the further files
    keep: str | None  # the name for a model on the service
    handover: Handover
    # The arguments of the job's `composition` and `compare`, if those are asked for.
    questions: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """The labels as a file, and the rest as the API has it."""

    labels: bytes
    dataset: dict[str, Any]
    warnings: list[dict[str, Any]]
    clusters: list[dict[str, Any]]
    cluster_counts: list[dict[str, Any]]
    files: dict[str, bytes]
    job_id: str | None = None
    answers: dict[str, Any] = field(default_factory=dict)


def run_there(request: Request, url: str, api_key: str | None) -> Outcome:
    try:
        client = Client(url, api_key=api_key)
    except ValueError as error:
        raise Refused("invalid_option", str(error)) from None
    # These would be taken for the client's own arguments.
    if taken := request.settings.keys() & {
        "data",
        "labels",
        "progress",
        "timeout",
        "idempotency_key",
        "storage_options",
    }:
        raise Refused("invalid_settings", f"Unknown setting {min(taken)!r}.")
    with client:
        job = client.cluster(request.source, progress=not request.quiet, **request.settings)
        return outcome_of(job, request)


def outcome_of(job: "Job | LocalJob", request: Request) -> Outcome:
    """All that `pcut run` can give of a finished job, wherever that ran."""
    level = request.level
    if request.within is not None:
        job = job.refine(cluster=request.within, n_clusters=level)
        job, level = job.wait(progress=not request.quiet), None
    extras, handover = request.extras, request.handover
    if handover.names:
        job.name(handover.names, n_clusters=level)
    wants_rules = "--rules" in request.files
    rules = job.rules(dialect=handover.dialect, n_clusters=level) if wants_rules else None
    model: Any = request.keep and job.keep(request.keep, n_clusters=level)
    makers = {
        "--changes": lambda: json.dumps({"clusters": job.changes()}).encode(),
        "--tree": lambda: json.dumps(job.tree()).encode(),
        "--table": lambda: job.table(request.table_format, include=extras, n_clusters=level),
        "--plot": lambda: job.plot(view="map", n_clusters=level),
        "--rules": lambda: handover.rules_file(rules or {}),
        "--report": lambda: job.report(amounts=handover.amounts, n_clusters=level),
        "--keep": lambda: model,
    }
    return Outcome(
        job.download(request.format, include=extras, n_clusters=level),
        job.info["dataset"],
        job.info["warnings"] + rules_notes(rules),
        [] if request.quiet else job.clusters(n_clusters=level),
        [] if level else job.info["result"]["cluster_counts"],
        {flag: makers[flag]() for flag in request.files},
        job.info["id"],
        {
            name: getattr(job, name)(*one, n_clusters=level)
            for name, one in request.questions.items()
        },
    )
