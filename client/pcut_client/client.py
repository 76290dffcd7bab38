"""Send tables to a service."""

import os
import uuid
from typing import Any, Self

from pcut_client.connection import Connection
from pcut_client.job import Job
from pcut_client.model import Model, Source, model_path, read_source
from pcut_client.progress import Report, reporting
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
        data: Any,
        labels: Any = None,
        *,
        progress: bool | Report = False,
        timeout: float | None = None,
        **settings: Any,
    ) -> Job:
        """Submit a table and wait for its job to succeed. Ctrl-C cancels the job."""
        with reporting(progress) as report:
            job = self.submit(data, labels, **settings)
            try:
                return job.wait(progress=report if progress else False, timeout=timeout)
            except KeyboardInterrupt:
                job.cancel()  # nobody else has its id
                raise

    def submit(
        self, data: Any, labels: Any = None, *, idempotency_key: str | None = None, **settings: Any
    ) -> Job:
        """Start a job. `data` is a DataFrame, an array, lists, or a file's path or bytes.
        It may be an address such as s3://bucket/table.csv, with fsspec's `storage_options`.

        A list of paths, or a dict of tables by name, makes one job of several samples.

        `labels` has a class for each row, or None where it is unknown. The key keeps a retry from
        starting a second job; give your own to extend that to a rerun of your program.
        """
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        with as_form(data, labels, settings) as form:
            info = self._connection.json("POST", "/jobs", headers=headers, **form)
        return Job(self._connection, info)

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
