"""A job on a folder of parts, a pyarrow Dataset or a query, whose rows stay on the user's side."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa

from pcut_client.addresses import is_address
from pcut_client.databases import Database, is_database
from pcut_client.errors import Refused
from pcut_client.job import Job
from pcut_client.progress import Report, reporting, silent
from pcut_client.remote import local_copy
from pcut_client.upload import is_parts

if TYPE_CHECKING:
    from pcut_client.streamed import Streamed


@contextmanager
def opened(
    data: Any, settings: dict[str, Any], query: str | None, into: str | None, replace: bool
) -> Iterator[tuple[Any, "Streamed | None"]]:
    """The data, or a copy of what is at its address. Or else, if it can be one, a `Streamed`."""
    if is_database(data) != (query is not None) or (into and query is None):
        detail = "A database's URL and a query go together, and writing into a table needs both."
        raise Refused("invalid_option", detail)
    with ExitStack() as held:
        if is_database(data):
            data = Database(data)
            if into:
                data.check_target(into, replace)
        elif is_address(data):
            data = held.enter_context(local_copy(data, settings.pop("storage_options", None)))
        is_folder = isinstance(data, str | os.PathLike) and is_parts(Path(data))
        if is_folder or isinstance(data, Database) or hasattr(data, "get_fragments"):
            from pcut_client.streamed import Streamed  # Its imports take a second.

            yield None, Streamed(Path(data) if is_folder else data, query, settings, held.pop_all())
        else:
            yield data, None


class StreamedJob(Job):
    """`labels`, `download` and `write` cover every row. Of a large table, all else is about the
    sample that the service has."""

    def __init__(self, job: Job, streamed: "Streamed") -> None:
        super().__init__(job._connection, job.info)
        self._streamed, self._plain = streamed, job

    def labels(self, **level: Any) -> np.ndarray:
        """One for each row, in the order of the parts' names, or of the query."""
        tables = self._tables((), True, level)
        return np.concatenate([table["label"].to_numpy() for table in tables])

    def download(
        self,
        format: Literal["csv", "json", "parquet"] = "csv",
        *,
        include: Sequence[str] = (),
        **level: Any,
    ) -> bytes:
        from pcut_tables.job.output import write_labels

        return write_labels(pa.concat_tables(self._tables(include, True, level)), format)

    def write(
        self,
        into: str,
        *,
        replace: bool = False,
        include: Sequence[str] = (),
        progress: bool | Report = False,
        **level: Any,
    ) -> int:
        """Write every row's id and `cluster` to a table of the query's database, in one
        transaction. With `replace`, in place of an earlier table of labels. Returns the rows."""
        if not (database := self._streamed.database):
            raise Refused("invalid_option", "Only a job on a query can write into a table.")
        with reporting(progress) as report:
            return database.write(into, self._tables(include, False, level, report), replace)

    def refine(self, *arguments: Any, **parts: Any) -> Job:
        job = super().refine(*arguments, **parts)
        return StreamedJob(job, self._streamed) if parts.get("cluster") is None else job

    def _tables(
        self, include: Sequence[str], is_file: bool, level: dict[str, Any], report: Report = silent
    ) -> Iterator[pa.Table]:
        self._plain.info = self.info
        include = include.split(",") if isinstance(include, str) else include
        return self._streamed.labels(self._plain, include, report, is_file, **level)
