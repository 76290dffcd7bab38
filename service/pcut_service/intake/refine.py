"""From a request to refine a job to a new one on its table. It runs in a reader process."""

from typing import Any

from pydantic import ValidationError

from pcut.errors import InputError
from pcut_service.intake.accept import Reading, accept_read
from pcut_service.problems import job_not_found
from pcut_service.views import insight_schemas
from pcut_service.views.job import encode_json, show_preview
from pcut_store.record import JobRecord
from pcut_tables import Submission
from pcut_tables.job_table import TableResult
from pcut_tables.refinement import Refinement, read_refinement


def accept_refinement(
    reading: Reading, first_id: str, candidate_id: str | None, **arguments: Any
) -> bytes:
    first, asked = _first_job(reading, first_id), _parse(reading.body)
    origin = {"job": first_id, "cluster": asked.cluster}
    return accept_read(
        reading,
        lambda: _read(reading, first, asked, candidate_id),
        {"file_name": first.description["file_name"], "refined_from": origin},
        source_of=first.source_of,
        **arguments,
    )


def preview_refinement(reading: Reading, first_id: str, candidate_id: str | None) -> bytes:
    first, asked = _first_job(reading, first_id), _parse(reading.body)
    return encode_json(show_preview(_read(reading, first, asked, candidate_id)))


def _first_job(reading: Reading, job_id: str) -> JobRecord:
    if (job := reading.store.jobs.get(job_id)) is None:
        raise job_not_found()
    return job


def _read(
    reading: Reading, first: JobRecord, asked: Refinement, candidate_id: str | None
) -> Submission:
    job, described = TableResult(reading.store.jobs.values(first.id)), first.description
    candidate = None
    if asked.cluster is not None or asked.names:
        candidate = job.choose(candidate_id, None, None)
    given = described.get("given_settings", {})
    return read_refinement(job, given, described["dataset"], asked, candidate, reading.limits)


def _parse(body: bytes) -> Refinement:
    try:
        asked = insight_schemas.Refinement.model_validate_json(body.strip() or b"{}")
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(str(part)[:60] for part in problem["loc"][:2]) or "the body"
        raise InputError(
            "invalid_refinement",
            f"In {place}: {problem['msg']}. Send JSON such as "
            '{"settings": {"n_clusters": 3}}, {"labels": {"0": "a", "7": "b"}} or {"cluster": 0}.',
        ) from None
    return Refinement(asked.settings or {}, asked.labels or {}, asked.names or {}, asked.cluster)
