"""A job of `pcut run` in this process. It answers as the client's `Job` does, with its errors."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

from pcut.errors import InputError
from pcut.interface import Candidate, changed_clusters, run_plan
from pcut_cli.running import Outcome, Request, outcome_of, table_of
from pcut_cli.startup import load_config
from pcut_client import JobFailed, Refused
from pcut_client.addresses import file_name
from pcut_client.model import read_source
from pcut_client.progress import reporting
from pcut_client.upload import as_file
from pcut_service.config import Config
from pcut_tables.base.limits import ReadLimits
from pcut_tables.explain.comparison import compare
from pcut_tables.explain.describe import Description
from pcut_tables.explain.rules.rules import Rules
from pcut_tables.explain.samples.composition import composition
from pcut_tables.export.files import write_table
from pcut_tables.job.advice import advise
from pcut_tables.job.given_names import names_by_label, to_store
from pcut_tables.job.output import label_columns, write_labels
from pcut_tables.job.refinement import Refinement, read_refinement
from pcut_tables.job.submission import Submission
from pcut_tables.job.table_job import TableJob
from pcut_tables.models.drift import drifted_columns
from pcut_tables.models.following import read_request
from pcut_tables.models.keeping import keep
from pcut_tables.models.trial import tried_model
from pcut_tables.report.anonymous import AnonymousDescription
from pcut_tables.report.html import HtmlReport
from pcut_tables.report.notices import closing_notices
from pcut_tables.report.plot import PLOTTED_ROWS, draw_svg
from pcut_tables.report.scatter import View, scatter_of


def run_here(request: Request) -> Outcome:
    limits, source = ReadLimits(**load_config(Config).read_limits), request.source
    try:
        with (
            table_of(request, _model_file) as (data, settings, streamed),
            as_file(data, None, settings) as (_, file),
        ):
            submission = read_request(
                file.read(), settings, limits, lambda place: tried_model(_model_file(place))
            )
        if submission.settings.webhook:
            raise InputError("invalid_settings", "Only a service calls a webhook. Give --url.")
        name = file_name(source) if isinstance(source, str) and not request.query else None
        job = LocalJob(submission, limits, {"file_name": name, "refined_from": None})
        return outcome_of(job.wait(progress=not request.quiet), request, streamed)
    except InputError as error:
        raise Refused(error.code, error.detail) from None


def _model_file(place: str) -> bytes:
    try:
        return read_source(place)
    except OSError as error:
        raise InputError("model_not_found", f"Cannot read {place}: {error.strerror}.") from None


class LocalJob:
    def __init__(self, submission: Submission, limits: ReadLimits, origin: dict[str, Any]) -> None:
        self._submission, self._limits = submission, limits
        self.info: dict[str, Any] = origin | {"id": None, "dataset": submission.dataset}

    def wait(self, *, progress: bool) -> "LocalJob":
        submission = self._submission
        try:
            with reporting(progress) as report:
                result = run_plan(submission.plan, report)
            result.select()
        except InputError as error:
            raise JobFailed(error.code, error.detail) from None
        known: dict[str, Any] = {}

        def recall(name: str, make: Any) -> Any:
            return known[name] if name in known else known.setdefault(name, make())

        self._job = TableJob({**submission.values, **result.values}, recall=recall)
        notices = *submission.notices, *closing_notices(self._job)
        self.info |= {
            "finished_at": date.today().isoformat(),
            "warnings": [advise(asdict(notice), submission.dataset, {}) for notice in notices],
            "result": {"cluster_counts": result.cluster_counts},
        }
        return self

    def refine(self, *, n_clusters: int | None, **parts: Any) -> "LocalJob":
        job, first, asked = self._job, self._submission, Refinement(**parts)
        given, candidate = first.settings.model_dump(exclude_unset=True), self._level(n_clusters)
        submission = read_refinement(job, given, first.dataset, asked, candidate, self._limits)
        submission.values.update({at: one for at, one in job.values.items() if at[:7] == "source/"})
        origin = self.info | {"refined_from": {"cluster": asked.cluster}}
        return LocalJob(submission, self._limits, origin)

    def name(self, names: Mapping[str, str], *, n_clusters: int | None) -> None:
        self._job.names = {**self._job.names, **to_store(self._job, self._level(n_clusters), names)}

    def download(self, format: Any, *, include: Sequence[str], n_clusters: int | None) -> bytes:
        job, candidate = self._job, self._level(n_clusters)
        return write_labels(label_columns(job, candidate, include), format)

    def table(self, format: Any, *, include: Sequence[str], n_clusters: int | None) -> bytes:
        return b"".join(write_table(self._job, self._level(n_clusters), format, include))

    def clusters(self, *, n_clusters: int | None) -> list[dict[str, Any]]:
        return self._about(n_clusters).clusters()

    def rules(self, *, dialect: Any, n_clusters: int | None) -> dict[str, Any]:
        return Rules(self._about(n_clusters)).shown(dialect or "ansi")

    def plot(self, *, view: Any, n_clusters: int | None) -> bytes:
        about = self._about(n_clusters)
        return draw_svg(
            scatter_of(self._job, about.candidate, PLOTTED_ROWS, View(view)), about.names
        )

    def report(self, *, amounts: Sequence[str], n_clusters: int | None) -> bytes:
        about = AnonymousDescription(self._job, self._level(n_clusters))
        return HtmlReport(about, self.info, amounts).html()

    def composition(self, *columns: Any, n_clusters: int | None) -> dict[str, Any]:
        return composition(self._job, self._level(n_clusters), *columns)

    def compare(self, *labels: Any, n_clusters: int | None) -> dict[str, Any]:
        return compare(self._job, self._level(n_clusters), *labels)

    def tree(self) -> dict[str, Any]:
        return self._job.result.tree()

    def changes(self) -> list[dict[str, Any]]:
        return changed_clusters(self._job.values)

    def drift(self) -> list[dict[str, Any]]:
        return drifted_columns(self._job)

    def keep(self, name: str, *, n_clusters: int | None) -> bytes:
        """The model's file, since there is no service to keep it."""
        return self.model_file(n_clusters=n_clusters)

    def model_file(self, *, n_clusters: int | None) -> bytes:
        candidate = self._level(n_clusters)
        names, about = names_by_label(self._job, candidate), Description(self._job, candidate)
        return keep(self._job, candidate, names, suggested=about.suggested_names).file()

    def _level(self, n_clusters: int | None) -> Candidate:
        return self._job.result.choose(None, None, n_clusters)

    def _about(self, n_clusters: int | None) -> Description:
        return Description(self._job, self._level(n_clusters))
