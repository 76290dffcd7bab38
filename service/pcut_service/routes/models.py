"""Results that are kept under a name."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import ValidationError

from pcut.errors import InputError
from pcut.interface import changed_clusters
from pcut_service import schemas
from pcut_service.intake.models import import_file, keep_job, model_of, warm_model
from pcut_service.intake.upload import SPOOL_BYTES, Upload, receive_upload
from pcut_service.problems import Problem
from pcut_service.readers.reading import Call, Reading
from pcut_service.routes import dependencies, predict
from pcut_service.routes.access import Owner
from pcut_service.routes.in_reader import in_reader
from pcut_service.schemas.models import ModelSource
from pcut_service.service import Service, TheService
from pcut_service.unknown_parameters import parameter_warnings
from pcut_service.views import spec
from pcut_service.views.choice import Choice
from pcut_service.views.job import json_response, show_model
from pcut_service.views.labels import Format, FormatChoice, included
from pcut_service.views.spec import UPLOAD_STATUSES, problems
from pcut_store.models import NoSuchVersion
from pcut_tables.models.drift import drifted_columns
from pcut_tables.models.file import check_size

router = APIRouter(tags=["Models"])
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
MEDIA_TYPE = "application/octet-stream"
MOST_SOURCE_BYTES = 2**20
SOURCE = {"schema": {"$ref": "#/components/schemas/ModelSource"}}
BODY = {
    "required": True,
    "content": {"application/json": SOURCE, MEDIA_TYPE: {"schema": spec.FILE}},
}
FILE_RESPONSES: dict[int | str, Any] = {200: {"content": {MEDIA_TYPE: {"schema": spec.FILE}}}}
Name = Annotated[str, Path(description="Up to 64 letters, digits, dots, dashes and underscores.")]


@router.put(
    "/models/{name}",
    response_model=schemas.Model,
    responses={
        201: {"model": schemas.Model, "description": "The name is new."},
        **problems(*UPLOAD_STATUSES, 404, 409),
    },
    openapi_extra={"requestBody": BODY},
)
async def put_model(
    request: Request,
    service: TheService,
    owner: Owner,
    name: Name,
    candidate: dependencies.CandidateId = None,
    min_cluster_fraction: dependencies.Fraction = None,
    n_clusters: dependencies.Count = None,
) -> Response:
    """Keep a job's result as a model, import a model's file, or go back to an earlier `version`.
    It never expires, and it replaces any model of that name at one stroke."""
    if not NAME.fullmatch(name):
        detail = "A model's name has up to 64 letters, digits, dots, dashes and underscores, and "
        raise InputError("invalid_parameter", detail + "begins with a letter or digit.")
    if others := request.query_params.keys() - set(dependencies.CHOICE_PARAMETERS):
        raise InputError("invalid_parameter", f"There is no parameter {min(others)[:60]!r}.")
    most_bytes = max(int(service.config.max_model_bytes), MOST_SOURCE_BYTES)
    if (declared := request.headers.get("content-length", "")).isdecimal():
        check_size(int(declared), most_bytes)
    place = {"owner": owner, "name": name}
    async with receive_upload(request, service.config) as upload:
        check_size(upload.size, most_bytes)
        if (text := _small_json(upload)) is None:
            if request.query_params:
                raise InputError("invalid_parameter", "A model's file has only one level.")
            call = Call(import_file, place, upload, stores=True)
        elif (source := _parse(text)).job is None:
            return await _restore(request, service, source, **place)
        else:
            job = await dependencies.own_job(service, owner, source.job)
            level = (
                source.candidate or candidate,
                source.min_cluster_fraction
                if min_cluster_fraction is None
                else min_cluster_fraction,
                source.n_clusters or n_clusters,
            )
            choice = Choice((await dependencies.swept_job(job)).job, level)
            kept = {"choice": choice, "names": source.names or {}, **place}
            call = Call(keep_job, kept, upload, stores=True)
        return await service.readers.run(request, call)


def _small_json(upload: Upload) -> bytes | None:
    body = upload.read() if upload.size <= MOST_SOURCE_BYTES else b""
    return body if re.match(rb'\s*(\{\s*["}]|\[\s*[\[{"])', body) else None


def _parse(text: bytes) -> ModelSource:
    try:
        source = ModelSource.model_validate_json(text)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(str(part)[:60] for part in problem["loc"][:2]) or "the body"
        detail = (
            f'In {place}: {problem["msg"]}. Send JSON such as {{"job": ID}}, or a model\'s file.'
        )
        raise InputError("invalid_request", detail) from None
    if (source.job is None) == (source.version is None):
        detail = 'Send either {"job": ID} to keep a job, or {"version": V} to go back to a version.'
        raise InputError("invalid_request", detail)
    return source


async def _restore(
    request: Request, service: Service, source: ModelSource, owner: str, name: str
) -> Response:
    if request.query_params or source != ModelSource(version=source.version):
        detail = "A version comes back as it was, so it takes no level and no names."
        raise InputError("invalid_request", detail)
    try:
        record = await service.ask(service.store.models.restore, owner, name, source.version)
    except NoSuchVersion:
        detail = f"The model has no such version. GET /models/{name}/versions lists those it keeps."
        raise Problem(404, "version_not_found", detail) from None
    return json_response(show_model(record))


@router.get("/models")
@in_reader
def list_models(
    reading: Reading,
    owner: Owner,
    limit: Annotated[
        int | None, Query(ge=1, le=1000, description="Left out, all of them are listed.")
    ] = None,
    cursor: Annotated[
        str | None, Query(pattern=f"^{NAME.pattern}$", description="The previous page's `next`.")
    ] = None,
) -> schemas.ModelList:
    """The caller's models, by name."""
    records, following = reading.store.models.page(owner, limit, cursor)
    return schemas.ModelList.model_validate(
        {"models": [show_model(one) for one in records], "next": following}
    )


@router.get("/models/{name}", response_model=schemas.Model, responses=problems(404))
async def get_model(request: Request, service: TheService, owner: Owner, name: Name) -> Response:
    """Its clusters, and the columns that it needs."""
    record = await service.ask(service.store.models.get, owner, name)
    return json_response(show_model(record), parameter_warnings(request.scope))


@router.get("/models/{name}/versions", responses=problems(404))
@in_reader
def list_model_versions(reading: Reading, owner: Owner, name: Name) -> schemas.ModelVersions:
    """The current version and the earlier ones that are kept, the newest first."""
    records, current = reading.store.models.versions(owner, name)
    versions = [
        show_model(one).model_dump(exclude_unset=True) | {"current": one.version == current}
        for one in records
    ]
    return schemas.ModelVersions.model_validate({"versions": versions})


@router.delete("/models/{name}", status_code=204, responses=problems(404))
async def delete_model(service: TheService, owner: Owner, name: Name) -> None:
    """Remove it, with all its versions. The jobs that follow it are not affected."""
    await service.ask(service.store.models.delete, owner, name)


@router.get(
    "/models/{name}/file", response_class=Response, responses=FILE_RESPONSES | problems(404)
)
@in_reader
def get_model_file(reading: Reading, owner: Owner, name: Name) -> Response:
    """For `pcut predict`, or for another service. It holds some of the table's rows."""
    record, file = reading.store.models.read(owner, name)
    return _file_answer(file, record.name)


@router.get(
    "/jobs/{id}/model",
    response_class=Response,
    responses=FILE_RESPONSES | problems(*spec.RESULT_STATUSES),
)
@in_reader
def get_job_model(choice: dependencies.Chosen) -> Response:
    """The result as a model's file, with its clusters' names. Nothing is stored."""
    return _file_answer(model_of(choice, {}).file(), f"model-{choice.job.id[:8]}")


def _file_answer(file: bytes, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.pcut"'}
    return Response(file, headers=headers, media_type=MEDIA_TYPE)


def label_rows(
    reading: Reading, owner: str, name: str, format: Format, wanted: list[str]
) -> Response:
    """Runs in a reader process."""
    model = warm_model(reading, owner, name)
    found = model.predict(reading.body, reading.raw_settings, reading.limits, wanted)
    return predict.labels_answer(*found, format)


@router.post(
    "/models/{name}/predict",
    response_model=schemas.Prediction,
    responses=predict.RESPONSES | problems(*UPLOAD_STATUSES, 404),
    openapi_extra=spec.table_body(),
)
async def predict_with_model(
    request: Request,
    service: TheService,
    owner: Owner,
    name: Name,
    format: FormatChoice,
    include: predict.Include = None,
) -> Response:
    """Label new rows, as a job's `/predict` does. A few rows as JSON take the least time."""
    asked: dict[str, Any] = {"owner": owner, "name": name, "format": format}
    asked["wanted"] = included(include, predict.EXTRAS)
    declared = request.headers.get("content-length", "")
    if not declared.isdecimal() or int(declared) > SPOOL_BYTES:  # Spare it a vain upload.
        await service.ask(service.store.models.get, owner, name)
    async with receive_upload(request, service.config) as upload:
        for own in predict.OWN_PARAMETERS:
            if own in request.query_params:
                del upload.raw_settings[own]
        return await service.readers.run(request, Call(label_rows, asked, upload, predicts=True))


@router.get(
    "/jobs/{id}/changes",
    responses=problems(*spec.RESULT_STATUSES),
)
@in_reader
def get_changes(choice: dependencies.SweptJob) -> schemas.Changes:
    """For a job with `follows`: which clusters went on, are new, split, merged or have gone, how
    each share moved, and which columns have drifted."""
    model = choice.job.description["settings"].get("follows")
    clusters, columns = changed_clusters(choice.values), drifted_columns(choice.table)
    return schemas.Changes.model_validate(
        {"model": model, "clusters": clusters, "columns": columns}
    )
