"""From a request to refine a job to a new one on its table. It runs in a reader process."""

from dataclasses import fields, replace
from typing import Any

from fastapi import Response
from pydantic import ValidationError

from pcut.errors import InputError, Notice
from pcut.interface import OVERRULED
from pcut.options import Options
from pcut_service import schemas
from pcut_service.intake.accept import accept_read, planned_job
from pcut_service.intake.reference import with_destination
from pcut_service.readers.reading import Reading
from pcut_service.views.choice import Choice
from pcut_service.views.job import show_preview
from pcut_store.record import NewJob
from pcut_tables.base.settings import PLACES, parse_settings
from pcut_tables.base.source import SUBSET
from pcut_tables.explain.describe import Description
from pcut_tables.job.refinement import Refinement, read_refinement, read_steering
from pcut_tables.job.steering import Steps
from pcut_tables.job.submission import Submission


def accept_refinement(reading: Reading, choice: Choice, **arguments: Any) -> Response:
    first, candidate = choice.job, choice.any_candidate
    asked, destination = _parse(reading.body, choice)

    def read() -> NewJob:
        only_writes = bool(destination) and asked == Refinement()
        if only_writes and choice.candidate.selected:
            job = _copy(reading, choice, arguments["job_id"])
        else:  # A correction that changes nothing makes any other level a job's own answer.
            submission = _read(reading, choice, asked, only_writes)
            job = planned_job(reading, submission, arguments["job_id"], first.owner)
        origin = {"job": first.id, "cluster": asked.cluster}
        described = {"file_name": first.description["file_name"], "refined_from": origin}
        job = replace(job, description=job.description | described, source_of=first.source_of)
        source = first.description["settings"].get("source")
        return with_destination(reading, job, source, destination) if source else job

    # A repeated idempotency key must name the same job and partition too.
    named = {"first_id": first.id, "candidate_id": candidate and candidate.id}
    return accept_read(replace(reading, raw_settings=named), read, **arguments)


def preview_refinement(reading: Reading, choice: Choice) -> schemas.Preview:
    _ = choice.any_candidate  # A partition that is named must exist, even if it is not needed.
    submission = _read(reading, choice, _parse(reading.body, choice)[0])
    return show_preview(submission)


def _copy(reading: Reading, choice: Choice, job_id: str) -> NewJob:
    first, config = choice.job, reading.config
    values = {name: choice.values[name] for name in choice.values if not name.startswith("source/")}
    seconds = config.job_ttl_seconds, config.max_job_seconds
    return NewJob(
        first.owner, first.description, [], values, *seconds, id=job_id, names=first.names
    )


def _read(reading: Reading, choice: Choice, asked: Refinement, steers: bool = False) -> Submission:
    job, described = choice.table, choice.job.description
    given, dataset = described.get("given_settings", {}), described["dataset"]
    if not (steers or asked.only_steers):
        candidate = choice.candidate if asked.cluster is not None or asked.names else None
        return read_refinement(job, given, dataset, asked, candidate, reading.limits)
    job.result.require_tree()
    suggested = Description(job, choice.candidate).suggested_names
    submission = read_steering(job, given, dataset, asked.steps, choice.candidate, suggested)
    # The table was read and prepared once, for both jobs.
    shown = {
        name: described["settings"][name]
        for name in Options.model_fields.keys() & described["settings"]
    }
    shown |= submission.plan.options.model_dump(include=set(OVERRULED))
    notices = list(map(Notice.from_stored, described["warnings"]))
    return replace(
        submission, notices=notices, plan=replace(submission.plan, options=Options(**shown))
    )


def _parse(body: bytes, choice: Choice) -> tuple[Refinement, str | None]:
    """Also the destination, which is no reason to cluster afresh."""
    try:
        asked = schemas.Refinement.model_validate_json(body.strip() or b"{}")
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(str(part)[:60] for part in problem["loc"][:2]) or "the body"
        raise InputError(
            "invalid_refinement",
            f"In {place}: {problem['msg']}. Send JSON such as "
            '{"settings": {"n_clusters": 3}}, {"merge": [[1, 4]]} or {"together": [[3, 90]]}.',
        ) from None
    steps = Steps(
        **asked.model_dump(include={one.name for one in fields(Steps)}, exclude_none=True)
    )
    settings = dict(asked.settings or {})
    places = parse_settings({name: settings.pop(name, None) for name in PLACES})
    source = choice.job.description["settings"].get("source")
    if places.source not in (None, source):
        raise InputError("invalid_settings", "For another source, send a new job.")
    is_part = asked.cluster is not None or SUBSET in choice.values
    if places.destination and (is_part or not source):
        detail = "A destination is only for a job that has a source, and all of its rows."
        raise InputError("invalid_settings", detail)
    changes = settings, asked.labels or {}, asked.names or {}
    return Refinement(*changes, asked.cluster, steps), places.destination
