"""Making, importing and using a stored model. These run in a reader process."""

from functools import cache
from operator import itemgetter
from typing import Any

from cachetools import LRUCache
from fastapi import Response
from pydantic_core import to_json

from pcut.errors import InputError
from pcut_service.readers.reading import Reading
from pcut_service.views.choice import Choice
from pcut_service.views.job import json_response, show_model
from pcut_store.jobs import NeverFits
from pcut_tables.explain.describe import Description
from pcut_tables.job.given_names import names_by_label
from pcut_tables.models.file import check_size
from pcut_tables.models.keeping import keep
from pcut_tables.models.model import Model
from pcut_tables.models.trial import tried_model

# The API's own process parses it, to show the model.
MOST_DESCRIPTION_BYTES = 2**22


def model_of(choice: Choice, names: dict[str, str]) -> Model:
    """`names` go over those that the job's clusters have."""
    job, candidate = choice.table, choice.candidate
    names = names_by_label(job, candidate) | names
    suggested = Description(job, candidate).suggested_names
    return keep(job, candidate, names, choice.job.id, suggested)


def keep_job(reading: Reading, choice: Choice, names: dict[str, str], **place: Any) -> Response:
    return _store(reading, model_of(choice, names), **place)


def import_file(reading: Reading, **place: Any) -> Response:
    config = reading.config
    model = tried_model(reading.body, int(config.max_model_bytes), config.max_columns)
    return _store(reading, model, **place)


def _store(reading: Reading, model: Model, owner: str, name: str) -> Response:
    config, models, file = reading.config, reading.store.models, model.file()
    check_size(len(file), int(config.max_model_bytes))
    if len(to_json(description := model.describe())) > MOST_DESCRIPTION_BYTES:
        raise InputError(
            "limit_exceeded",
            f"A model's lists of columns and clusters may take {MOST_DESCRIPTION_BYTES:,} bytes, "
            "and these take more. Give them shorter names.",
        )
    try:
        verdict, record = models.put(
            owner, name, file, description, config.max_models, config.model_versions
        )
    except NeverFits:
        verdict = "too_large"
    if verdict == "too_many":
        raise InputError(
            "limit_exceeded",
            f"There are {config.max_models:,} models already, the limit set by PCUT_MAX_MODELS. "
            "Delete or replace one, or raise the limit.",
        )
    if verdict == "too_large":
        raise InputError(
            "limit_exceeded",
            f"The model takes {len(file):,} bytes, and all models together may take half of the "
            f"job store, {models.most_bytes():,.0f}, with their earlier versions. Delete some, or "
            "raise PCUT_REDIS_MAX_BYTES (with your own Redis, its maxmemory).",
        )
    return json_response(show_model(record), status=201 if verdict == "created" else 200)


def warm_model(reading: Reading, owner: str, name: str) -> Model:
    """Loaded once, and found by its version, so one that was replaced or deleted is never used."""
    models, loaded = reading.store.models, _loaded_models(reading.allowance.model_bytes)
    if found := loaded.get(models.get(owner, name).version):
        return found[0]
    record, file = models.read(owner, name)
    model = Model.load(file)
    if record.bytes <= loaded.maxsize:
        loaded[record.version] = model, record.bytes
    return model


@cache
def _loaded_models(most_bytes: int) -> LRUCache[str, tuple[Model, int]]:
    """Each reader has its own. A model counts as the bytes of its file."""
    return LRUCache(most_bytes, itemgetter(1))
