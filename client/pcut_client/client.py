"""Send tables to a service."""

import os
import uuid
from typing import Any, Self

from pcut_client.connection import Connection
from pcut_client.job import Job
from pcut_client.model import Model, Source, model_path, read_source
from pcut_client.progress import Report, reporting, silent
from pcut_client.streamed_job import StreamedJob, opened
from pcut_client.upload import as_form

DEFAULT_URL = "http://127.0.0.1:8000"


class Client:
    """`url` and `api_key` default to PCUT_URL and PCUT_API_KEY.

    While the service is busy or restarting, a request is tried again for `retry_seconds`.
    """

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, retry_seconds: float = 60
    ) -> None:
        url = url or os.environ.get("PCUT_URL") or DEFAULT_URL
        self._connection = Connection(url, api_key or os.environ.get("PCUT_API_KEY"), retry_seconds)

    def cluster(
        self,
        data: Any = None,
        labels: Any = None,
        *,
        progress: bool | Report = False,
        timeout: float | None = None,
        into: str | None = None,
        replace: bool = False,
        **settings: Any,
    ) -> Job:
        """Submit a table and wait for its job to succeed. Ctrl-C cancels the job.

        With a `query`, the labels are then written `into` that table of the database. It must be
        new, unless its rows are to be `replace`d.
        """
        with reporting(progress) as report:
            job = self._submit(data, labels, settings, report, into, replace)
            try:
                job.wait(progress=report if progress else False, timeout=timeout)
            except KeyboardInterrupt:
                job.cancel()  # nobody else has its id
                raise
            if into and isinstance(job, StreamedJob):
                job.write(into, replace=replace, progress=report)
            return job

    def submit(
        self,
        data: Any = None,
        labels: Any = None,
        *,
        idempotency_key: str | None = None,
        **settings: Any,
    ) -> Job:
        """Start a job. `data` is a DataFrame, an array, lists, or a file's path or bytes.
        It may be an address such as s3://bucket/table.csv, with fsspec's `storage_options`.

        A list of paths, or a dict of tables by name, makes one job of several samples.

        A folder of Parquet parts, a pyarrow Dataset, or a database's URL with a `query` may be of
        any size: only a sample is sent. With the setting `source` and no data, nothing is.

        `labels` has a class for each row, or None where it is unknown. The key keeps a retry from
        starting a second job; give your own to extend that to a rerun of your program.
        """
        return self._submit(data, labels, settings | {"idempotency_key": idempotency_key}, silent)

    def _submit(
        self,
        data: Any,
        labels: Any,
        settings: dict[str, Any],
        report: Report,
        into: str | None = None,
        replace: bool = False,
    ) -> Job:
        headers = {"Idempotency-Key": settings.pop("idempotency_key", None) or uuid.uuid4().hex}
        with opened(data, settings, settings.pop("query", None), into, replace) as (data, streamed):
            if streamed:
                data = streamed.sample(report, lambda name: self.model(name).download())
            with as_form(data, labels, streamed.settings if streamed else settings) as form:
                info = self._connection.json("POST", "/jobs", headers=headers, **form)
        job = Job(self._connection, info)
        return StreamedJob(job, streamed) if streamed else job

    def job(self, id: str) -> Job:
        """An earlier job, as it is now."""
        job = Job(self._connection, {"id": id})
        job._refresh()
        return job

    def model(self, name: str) -> Model:
        """One that `Job.keep` or `import_model` made."""
        return Model(self._connection, self._connection.json("GET", model_path(name)))

    def models(self) -> list[Model]:
        """All of this key's, by name."""
        pages = [self._connection.json("GET", "/models", params={"limit": 50})]
        while cursor := pages[-1].get("next"):
            asked = {"limit": 50, "cursor": cursor}
            pages.append(self._connection.json("GET", "/models", params=asked))
        return [Model(self._connection, info) for page in pages for info in page["models"]]

    def import_model(self, name: str, file: Source) -> Model:
        """From a model's file: its path, address or bytes."""
        info = self._connection.json("PUT", model_path(name), content=read_source(file))
        return Model(self._connection, info)

    def close(self) -> None:
        self._connection.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
