"""Making, importing and using a stored model. These run in a reader process."""

from typing import Any

from pcut.errors import InputError
from pcut_service.intake.accept import Reading
from pcut_service.views.job import encode_json
from pcut_service.views.model_schemas import show_model
from pcut_store.jobs import NeverFits
from pcut_tables.job_table import TableResult
from pcut_tables.models.file import check_size
from pcut_tables.models.keeping import keep
from pcut_tables.models.model import Model


def keep_job(
    reading: Reading, job_id: str, candidate_id: str, names: dict[str, str], **place: Any
) -> bytes:
    job = TableResult(reading.store.jobs.values(job_id))
    return _store(reading, keep(job, job.candidate(candidate_id), names, job_id), **place)


def import_file(reading: Reading, **place: Any) -> bytes:
    return _store(reading, Model.load(reading.body, int(reading.config.max_model_bytes)), **place)


def _store(reading: Reading, model: Model, owner: str, name: str) -> bytes:
    """Answers with `created` or `replaced` on a line, and then the model as it is shown."""
    config, models, file = reading.config, reading.store.models, model.file()
    check_size(len(file), int(config.max_model_bytes))
    try:
        verdict, record = models.put(owner, name, file, model.describe(), config.max_models)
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
            f"job store, {models.most_bytes():,.0f}. Delete some, or raise PCUT_REDIS_MAX_BYTES "
            "(with your own Redis, its maxmemory).",
        )
    return verdict.encode() + b"\n" + encode_json(show_model(record))
