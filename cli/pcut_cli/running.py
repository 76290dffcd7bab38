"""What `pcut run` asks for and gets, here or from a service."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from pcut_cli.handover import Handover, rules_notes
from pcut_client import Client, Job, Refused
from pcut_client.progress import reporting
from pcut_client.streamed_job import opened

if TYPE_CHECKING:
    from pcut_cli.here import LocalJob
    from pcut_client.streamed import Streamed

# As settings, these would be taken for the client's own arguments.
OF_CLIENT = {
    *("data", "labels", "progress", "timeout", "idempotency_key", "storage_options"),
    *("query", "into", "replace"),
}


@dataclass(frozen=True)
class Request:
    source: Any  # a path, an address or bytes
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
    query: str | None
    into: str | None  # a table of the query's database, for the labels
    replace: bool
    # The arguments of the job's `composition` and `compare`, if those are asked for.
    questions: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """The labels as a file, and the rest as the API has it."""

    labels: bytes | Iterable[bytes]
    dataset: dict[str, Any]
    warnings: list[dict[str, Any]]
    clusters: list[dict[str, Any]]
    cluster_counts: list[dict[str, Any]]
    files: dict[str, bytes]
    job_id: str | None = None
    answers: dict[str, Any] = field(default_factory=dict)
    counted: Mapping[Any, int] | None = None  # each cluster's rows, once `labels` has been read


def run_there(request: Request, url: str, api_key: str | None) -> Outcome:
    try:
        client = Client(url, api_key=api_key)
    except ValueError as error:
        raise Refused("invalid_option", str(error)) from None
    if taken := request.settings.keys() & OF_CLIENT:
        raise Refused("invalid_settings", f"Unknown setting {min(taken)!r}.")
    # The client stays open, since a large table is labelled only while its file is written.
    with table_of(request, lambda name: client.model(name).download()) as (
        data,
        settings,
        streamed,
    ):
        job = client.cluster(data, progress=not request.quiet, **settings)
        return outcome_of(job, request, streamed)


@contextmanager
def table_of(
    request: Request, model_file: Callable[[str], bytes]
) -> Iterator[tuple[Any, dict[str, Any], "Streamed | None"]]:
    """What the job is sent, with its settings. Of a large folder or query, that is a sample."""
    settings, asked = dict(request.settings), (request.query, request.into, request.replace)
    with opened(request.source, settings, *asked) as (data, streamed):
        if streamed:
            if streamed.is_sampled and (request.within is not None or "--table" in request.files):
                detail = "--table and --within need all the rows, and the job will hold a sample."
                raise Refused("invalid_option", detail)
            with reporting(not request.quiet) as report:
                data, settings = streamed.sample(report, model_file), streamed.settings
        yield data, settings, streamed


def _every_label(
    job: "Job | LocalJob", request: Request, streamed: "Streamed", is_file: bool
) -> Iterator[Any]:
    with reporting(not request.quiet) as report:
        yield from streamed.labels(job, request.extras, report, is_file, n_clusters=request.level)


def _labels(
    job: "Job | LocalJob", request: Request, streamed: "Streamed | None", level: int | None
) -> bytes | Iterable[bytes]:
    if streamed and streamed.database and request.into:
        tables = _every_label(job, request, streamed, is_file=False)
        streamed.database.write(request.into, tables, request.replace)
    elif streamed and request.within is None:
        from pcut_tables.job.output import in_pieces

        return in_pieces(_every_label(job, request, streamed, is_file=True), request.format)
    elif not request.settings.get("destination"):
        return job.download(request.format, include=request.extras, n_clusters=level)
    return b""


def outcome_of(job: "Job | LocalJob", request: Request, streamed: "Streamed | None") -> Outcome:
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
    labels = _labels(job, request, streamed, level)
    model: Any = request.keep and job.keep(request.keep, n_clusters=level)
    makers = {
        "--changes": lambda: json.dumps(
            {"clusters": job.changes(), "columns": job.drift()}
        ).encode(),
        "--tree": lambda: json.dumps(job.tree()).encode(),
        "--table": lambda: job.table(request.table_format, include=extras, n_clusters=level),
        "--plot": lambda: job.plot(view="map", n_clusters=level),
        "--rules": lambda: handover.rules_file(rules or {}),
        "--report": lambda: job.report(amounts=handover.amounts, n_clusters=level),
        "--keep": lambda: model,
    }
    return Outcome(
        labels,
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
        streamed.sizes if streamed and streamed.is_sampled else None,
    )
