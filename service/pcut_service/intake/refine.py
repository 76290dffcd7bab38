"""From a request to refine a job to a new one on its table. It runs in a reader process."""

from dataclasses import fields, replace
from typing import Any

from fastapi import Response
from pydantic import ValidationError

from pcut.errors import InputError, Notice
from pcut.interface import OVERRULED
from pcut.options import Options
from pcut_service import schemas
from pcut_service.intake.accept import accept_read
from pcut_service.readers.reading import Reading
from pcut_service.views.choice import Choice
from pcut_service.views.job import show_preview
from pcut_tables.explain.describe import Description
from pcut_tables.job.refinement import Refinement, read_refinement, read_steering
from pcut_tables.job.steering import Steps
from pcut_tables.job.submission import Submission


def accept_refinement(reading: Reading, choice: Choice, **arguments: Any) -> Response:
    first, candidate, asked = choice.job, choice.any_candidate, _parse(reading.body)
    origin = {"job": first.id, "cluster": asked.cluster}
    # A repeated idempotency key must name the same job and partition too.
    named = {"first_id": first.id, "candidate_id": candidate and candidate.id}
    return accept_read(
        replace(reading, raw_settings=named),
        lambda: _read(reading, choice, asked),
        {"file_name": first.description["file_name"], "refined_from": origin},
        source_of=first.source_of,
        **arguments,
    )


def preview_refinement(reading: Reading, choice: Choice) -> schemas.Preview:
    _ = choice.any_candidate  # A partition that is named must exist, even if it is not needed.
    submission = _read(reading, choice, _parse(reading.body))
    return show_preview(submission)


def _read(reading: Reading, choice: Choice, asked: Refinement) -> Submission:
    job, described = choice.table, choice.job.description
    given, dataset = described.get("given_settings", {}), described["dataset"]
    if not asked.only_steers:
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


def _parse(body: bytes) -> Refinement:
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
    changes = asked.settings or {}, asked.labels or {}, asked.names or {}
    return Refinement(*changes, asked.cluster, steps)
