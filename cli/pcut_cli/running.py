"""One job for `pcut run`, in this process or on a service. Both raise the client's errors."""

from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Literal

from pcut_cli.startup import load_config
from pcut_client import Client, JobFailed, Refused
from pcut_client.progress import reporting


@dataclass(frozen=True)
class Request:
    source: Path | bytes
    settings: dict[str, Any]
    format: Literal["csv", "json", "parquet"]
    extras: list[str]
    quiet: bool
    level: int | None
    wants_tree: bool


@dataclass(frozen=True)
class Outcome:
    """The labels as a file, and the rest as the API has it."""

    labels: bytes
    dataset: dict[str, Any]
    warnings: list[dict[str, str]]
    clusters: list[dict[str, Any]]
    cluster_counts: list[dict[str, Any]]
    tree: dict[str, Any] | None
    job_id: str | None = None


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
    }:
        raise Refused("invalid_settings", f"Unknown setting {min(taken)!r}.")
    with client:
        job = client.cluster(request.source, progress=not request.quiet, **request.settings)
        return Outcome(
            job.download(request.format, include=request.extras, n_clusters=request.level),
            job.info["dataset"],
            job.warnings,
            [] if request.quiet else job.clusters(n_clusters=request.level),
            [] if request.level else job.info["result"]["cluster_counts"],
            job.tree() if request.wants_tree else None,
            job.id,
        )


def run_here(request: Request) -> Outcome:
    body = request.source if isinstance(request.source, bytes) else request.source.read_bytes()
    with reporting(not request.quiet) as report:
        # A run against a service needs none of these, and they take a second to load.
        import pcut_tables as tables
        from pcut.errors import InputError
        from pcut_service.config import Config

        config = load_config(Config)
        limits = {
            limit.name: int(getattr(config, limit.name)) for limit in fields(tables.ReadLimits)
        }
        try:
            submission = tables.read_submission(body, request.settings, tables.ReadLimits(**limits))
        except InputError as error:
            raise Refused(error.code, error.detail) from None
        del body

        from pcut.job.tasks import run_plan

        try:
            result = run_plan(submission.plan, report)
            candidate = result.select()
        except InputError as error:
            raise JobFailed(error.code, error.detail) from None
        try:
            candidate = result.level(request.level) if request.level else candidate
            tree = result.tree() if request.wants_tree else None
        except InputError as error:
            raise Refused(error.code, error.detail) from None
        values = submission.values
        extras = tables.extra_columns(result, candidate, request.extras)
        labels = tables.label_columns(values, result.labels(candidate), extras)
        return Outcome(
            tables.write_labels(labels, request.format),
            submission.dataset,
            [asdict(notice) for notice in (*submission.notices, *result.notices)],
            [] if request.quiet else tables.describe_clusters(values, candidate, result),
            [] if request.level else result.cluster_counts,
            tree,
        )
