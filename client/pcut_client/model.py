"""A kept result: on a service, or in a file."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

from pcut_client.connection import Connection
from pcut_client.errors import Refused
from pcut_client.prediction import Prediction, as_prediction
from pcut_client.remote import local_copy
from pcut_client.upload import as_file, as_form

MOST_JSON_ROWS = 100
Source = str | os.PathLike[str] | bytes


class Model:
    """`info` is the model as the service showed it."""

    def __init__(self, connection: Connection, info: dict[str, Any]) -> None:
        self._connection = connection
        self.info = info

    def __repr__(self) -> str:
        return f"<Model {self.name}>"

    @property
    def name(self) -> str:
        return str(self.info["name"])

    def predict(self, data: Any, *, include: Sequence[str] = (), **settings: Any) -> Prediction:
        """As a job's. A record, or a short list of records or rows, is answered soonest."""
        path, asked = f"{model_path(self.name)}/predict", {"include": _names(include)}
        if not settings and (body := _few_rows(data)):
            return as_prediction(self._connection.json("POST", path, params=asked, content=body))
        with as_form(data, None, settings) as form:
            return as_prediction(self._connection.json("POST", path, params=asked, **form))

    def download(self) -> bytes:
        """Its file, for `ModelFile`, `pcut predict` or `Client.import_model`."""
        return self._connection.request("GET", f"{model_path(self.name)}/file").content

    def versions(self) -> list[dict[str, Any]]:
        """Those that are kept, the newest first. Each has its "version", and one is "current"."""
        return list(self._connection.json("GET", f"{model_path(self.name)}/versions")["versions"])

    def restore(self, version: str) -> "Model":
        """Go back to one of its `versions`. The current one is kept as an earlier one."""
        self.info = self._connection.json("PUT", model_path(self.name), json={"version": version})
        return self

    def delete(self) -> None:
        """With all its versions. A model that is already gone is no error."""
        try:
            self._connection.request("DELETE", model_path(self.name))
        except Refused as error:
            if error.status != 404:
                raise


class ModelFile:
    """A model's file, by its path, address or bytes. It labels rows with no service."""

    def __init__(self, source: Source) -> None:
        from pcut.errors import InputError
        from pcut_tables.models.trial import tried_model

        try:
            self._model = tried_model(read_source(source))
        except InputError as error:
            raise Refused(error.code, error.detail) from None
        self.info = self._model.describe()

    def predict(self, data: Any, *, include: Sequence[str] = (), **settings: Any) -> Prediction:
        """As a `Model`'s, with the same answers."""
        labels, warnings = self.label(data, "json", include=include, **settings)
        return as_prediction(json.loads(labels) | {"warnings": warnings})

    def label(
        self,
        data: Any,
        format: Literal["csv", "json", "parquet"] = "csv",
        *,
        include: Sequence[str] = (),
        **settings: Any,
    ) -> tuple[bytes, list[dict[str, Any]]]:
        """A file of the labels, with any ids, and the warnings."""
        from pcut.errors import InputError
        from pcut_tables.base.limits import ReadLimits
        from pcut_tables.job.output import write_labels

        if unknown := set(wanted := _names(include)) - {"confidence", "outlier"}:
            detail = f"include takes confidence and outlier, not {min(unknown)!r}."
            raise Refused("invalid_parameter", detail)
        if settings or (body := _few_rows(data)) is None:
            with as_file(data, None, settings) as (_, file):
                body = file.read()
        try:
            labels, notices = self._model.predict(body, settings, ReadLimits(), sorted(wanted))
        except InputError as error:
            raise Refused(error.code, error.detail) from None
        return write_labels(labels, format), [asdict(notice) for notice in notices]


def model_path(name: str) -> str:
    return f"/models/{quote(name, safe='')}"


def read_source(source: Source) -> bytes:
    if isinstance(source, bytes):
        return source
    with local_copy(source) as path:
        return Path(path).read_bytes()


def _names(include: Sequence[str]) -> list[str]:
    return [one for one in (include.split(",") if isinstance(include, str) else include) if one]


def _few_rows(data: Any) -> bytes | None:
    """As JSON, if they are few and are plain Python values."""
    if isinstance(data, dict) or (isinstance(data, list) and len(data) <= MOST_JSON_ROWS):
        with suppress(TypeError, ValueError):
            return json.dumps({"data": data}).encode()
    return None
