"""One job for `pcut run`, in this process. It raises the client's errors."""

import json
from dataclasses import asdict
from datetime import date
from typing import Any

import pcut_tables as tables
from pcut.errors import InputError
from pcut.following.changes import changed_clusters
from pcut.pipeline.tasks import run_plan
from pcut_cli.handover import rules_notes
from pcut_cli.running import Outcome, Request
from pcut_cli.startup import load_config
from pcut_client import JobFailed, Refused
from pcut_client.addresses import file_name
from pcut_client.model import read_source
from pcut_client.progress import Report, reporting
from pcut_client.upload import as_file
from pcut_service.config import Config
from pcut_service.readers.reading import read_limits
from pcut_tables.explain.comparison import compare
from pcut_tables.explain.describe import Description
from pcut_tables.explain.rules.rules import Rules
from pcut_tables.explain.samples.composition import composition
from pcut_tables.explain.samples.diagnosis import diagnose
from pcut_tables.export.files import write_table
from pcut_tables.job.advice import advise
from pcut_tables.job.given_names import names_by_label, to_store
from pcut_tables.job.refinement import Refinement, read_refinement
from pcut_tables.job.table_job import TableResult
from pcut_tables.models.following import read_request
from pcut_tables.models.keeping import keep
from pcut_tables.models.model import Model
from pcut_tables.models.trial import tried_model
from pcut_tables.report.anonymous import AnonymousDescription
from pcut_tables.report.html import HtmlReport
from pcut_tables.report.plot import PLOTTED_ROWS, draw_svg
from pcut_tables.report.scatter import View, scatter_of


def run_here(request: Request) -> Outcome:
    limits = tables.ReadLimits(**read_limits(load_config(Config)))
    with as_file(request.source, None, request.settings) as (_, file):
        body = file.read()
    try:
        with reporting(not request.quiet) as report:
            submission, level = (
                read_request(body, request.settings, limits, _load_model),
                request.level,
            )
            del body
            if submission.settings.webhook:
                raise InputError("invalid_settings", "Only a service calls a webhook. Give --url.")
            job = _run(submission, report)
            if request.within is not None:
                source = {name: one for name, one in job.values.items() if name[:7] == "source/"}
                given = submission.settings.model_dump(exclude_unset=True)
                asked, candidate = Refinement(cluster=request.within), job.choose(None, None, level)
                submission = read_refinement(
                    job, given, submission.dataset, asked, candidate, limits
                )
                submission.values.update(source)
                job, level = _run(submission, report), None
            return _outcome(request, submission, job, level)
    except InputError as error:
        raise Refused(error.code, error.detail) from None


def _load_model(place: str) -> Model:
    try:
        return tried_model(read_source(place))
    except OSError as error:
        raise InputError("model_not_found", f"Cannot read {place}: {error.strerror}.") from None


def _run(submission: tables.Submission, report: Report) -> TableResult:
    try:
        result = run_plan(submission.plan, report)
        result.select()
    except InputError as error:
        raise JobFailed(error.code, error.detail) from None
    return TableResult({**submission.values, **result.values})


def _outcome(
    request: Request, submission: tables.Submission, job: TableResult, level: int | None
) -> Outcome:
    values, candidate, dataset = job.values, job.choose(None, None, level), submission.dataset
    job.names = to_store(job, candidate, request.handover.names)
    about = Description(values, candidate, job)
    notices = *submission.notices, *job.notices, *diagnose(job)
    warnings = [advise(asdict(notice), dataset, {}) for notice in notices]
    dialect: Any = str(request.handover.dialect or "ansi")
    rules = Rules(about).shown(dialect) if "--rules" in request.files else None
    shown = {
        "file_name": file_name(request.source) if isinstance(request.source, str) else None,
        "finished_at": date.today().isoformat(),
        "refined_from": {"cluster": request.within},
        "dataset": dataset,
        "warnings": warnings,
    }
    makers = {
        "--tree": lambda: json.dumps(job.tree()).encode(),
        "--table": lambda: b"".join(
            write_table(values, candidate, request.table_format, request.extras, job)
        ),
        "--changes": lambda: json.dumps({"clusters": changed_clusters(values)}).encode(),
        "--keep": lambda: keep(job, candidate, names_by_label(job, candidate)).file(),
        "--plot": lambda: draw_svg(
            scatter_of(job, candidate, PLOTTED_ROWS, View("map")), about.names
        ),
        "--rules": lambda: request.handover.rules_file(rules or {}),
        "--report": lambda: HtmlReport(
            AnonymousDescription(values, candidate, job), shown, request.handover.amounts
        ).html(View()),
    }
    extras = tables.extra_columns(job, candidate, request.extras)
    labels = tables.label_columns(values, job.labels(candidate), extras)
    asked: dict[str, Any] = {"composition": composition, "compare": compare}
    return Outcome(
        tables.write_labels(labels, request.format),
        dataset,
        warnings + rules_notes(rules),
        [] if request.quiet else about.clusters(),
        [] if level else job.cluster_counts,
        {flag: makers[flag]() for flag in request.files},
        answers={
            name: asked[name](job, candidate, *one) for name, one in request.questions.items()
        },
    )
