"""A job whose table the workers read from its `source`. Here only its addresses are checked."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pcut.errors import InputError
from pcut_service.readers.reading import Reading
from pcut_store.models import NoSuchModel
from pcut_store.record import NewJob
from pcut_tables.base.settings import PLACES, Settings, parse_settings
from pcut_tables.lake.addresses import Address, confined
from pcut_tables.lake.stages import first_values, next_stages
from pcut_tables.lake.tasks import REQUEST, Request

MOST_BODY_BYTES = 2**20
USUAL_BYTES = 2**24  # Of Redis. If the sample needs more, the job waits for it.


def reference_settings(reading: Reading) -> Settings | None:
    """If the request names a source. Its body may be JSON that holds only settings."""
    given, body = {name: one for name, one in reading.raw_settings.items() if one != ""}, None
    if len(reading.body) <= MOST_BODY_BYTES and (
        given.get("source") or b'"source"' in reading.body
    ):
        with suppress(ValueError, RecursionError):
            body = json.loads(reading.body.strip() or b"{}")
    if not (isinstance(body, dict) and body.keys() <= {"settings", *PLACES}):
        return None
    inner = body.pop("settings", None) or {}
    if not isinstance(inner, dict) or not all(isinstance(one, str | None) for one in body.values()):
        return None  # It is a table, with columns of those names.
    settings = parse_settings(inner | body | given)
    return settings if settings.source else None


def followed_file(reading: Reading, owner: str, name: str) -> bytes:
    try:
        return reading.store.models.read(owner, name)[1]
    except NoSuchModel:
        detail = f"Setting follows names {name[:64]!r}, which is none of GET /models."
        raise InputError("model_not_found", detail) from None


def job_by_reference(reading: Reading, settings: Settings, job_id: str, owner: str) -> NewJob:
    request = _request(reading, settings, job_id, owner)
    model = followed_file(reading, owner, settings.follows) if settings.follows else None
    values = first_values(request, model)
    description: dict[str, Any] = {
        "file_name": Address.parse(settings.source or "").name,
        "given_settings": request.settings,
        "settings": settings.model_dump(),
        "dataset": {"n_rows": 0, "n_features": 0, "format": None, "scale": None, "columns": []},
        "warnings": [],
        "classes": None,
        "n_graphs": 0,
    }
    job = NewJob(
        id=job_id,
        owner=owner,
        description=description,
        stages=next_stages(values),
        values=values,
        keep_seconds=reading.config.job_ttl_seconds,
        max_seconds=reading.config.max_job_seconds,
        bytes_to_come=USUAL_BYTES,
        work=2**40,  # Its size is unknown, so any job whose size is known goes first.
    )
    return _writing(job, settings, request)


def with_destination(reading: Reading, job: NewJob, source: str, destination: str | None) -> NewJob:
    """For a job that is refined from one by reference. With a destination, it labels every row."""
    places = {"source": source} | ({"destination": destination} if destination else {})
    shown = {name: job.description[name] | places for name in ("settings", "given_settings")}
    job = replace(job, description=job.description | shown)
    if not destination:
        return job
    settings = parse_settings(shown["given_settings"])
    request = _request(reading, settings, job.id, job.owner)
    values = {**job.values, **REQUEST.write(request)}
    # The stages that follow are listed when the first ones end.
    stages = job.stages or [("list", (1,), ())]
    return _writing(replace(job, values=values, stages=stages, is_small=False), settings, request)


def _request(reading: Reading, settings: Settings, job_id: str, owner: str) -> Request:
    """The workers check every address again, since they may see other files than the API does."""
    config, real = reading.config, []
    locations = config.locations_of(owner)
    for name in PLACES:
        if text := getattr(settings, name):
            real.append(confined(Address.parse(text, f"Setting {name}"), locations))
    if real[1:] and (real[0].is_under(real[1]) or real[1].is_under(real[0])):
        detail = (
            "The destination must lie apart from the source, or its parts would join the table."
        )
        raise InputError("invalid_settings", detail)
    given = settings.model_dump(exclude_unset=True)
    limits = config.read_limits, config.max_graphs, config.storage_wait_seconds
    return Request(job_id, given, locations, *limits)


def _writing(job: NewJob, settings: Settings, request: Request) -> NewJob:
    if not settings.destination:
        return job
    address = Address.parse(settings.destination)
    output: dict[str, Any] = {"destination": address.url}
    output["locations"] = [one.url for one in request.locations]
    return replace(job, destination=str(address.resolved()), output=output)
