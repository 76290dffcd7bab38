"""A finished job's labels as Parquet parts, laid out as the table's own."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pcut_tables.base.table import distinct_names
from pcut_tables.job.output import label_table
from pcut_tables.job.table_job import TableJob
from pcut_tables.lake.listing import Span, partition_steps
from pcut_tables.lake.parts import Parts

MOST_FILE_ROWS = 2**21  # Each file is made in memory.


@dataclass(frozen=True)
class Keys:
    """The columns by which a label finds its row again."""

    id_column: str | None  # As the parts name it.
    has_places: bool  # Whether each row's part and place are given.

    @classmethod
    def choose(cls, name: str | None, sampled: pa.ChunkedArray | None, is_asked: bool) -> "Keys":
        """An id that was only guessed stands alone if it tells all the sample's rows apart."""
        if sampled is None:
            return cls(None, True)
        return cls(
            name, not is_asked and len(pc.unique(_plain(sampled)).drop_null()) < len(sampled)
        )

    def table(
        self,
        parts: Parts,
        start: int,
        ids: pa.ChunkedArray | None,
        ours: dict[str, pa.Array],
        names_parts: bool = True,
    ) -> pa.Table:
        """For the rows from `start` on. Our columns' names give way to the table's own."""
        columns = {} if self.id_column is None else {self.id_column: ids}
        rows = start + np.arange(len(next(iter(ours.values()))))
        if self.has_places and names_parts:
            ours = dict(zip(("part", "row"), parts.places(rows), strict=True)) | ours
        elif self.has_places:
            ours = {"row": pa.array(rows)} | ours
        taken = list(dict.fromkeys([*columns, *parts.listing.partition_columns]))
        names = distinct_names([*taken, *ours])[len(taken) :]
        return pa.table(columns | dict(zip(names, ours.values(), strict=True)))


def _plain(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Such as UUIDs, which Arrow cannot compare as they are."""
    is_extension = isinstance(cells.type, pa.BaseExtensionType)
    return cells.cast(cells.type.storage_type) if is_extension else cells


class Writer:
    def __init__(
        self, parts: Parts, job: TableJob, before: np.ndarray | None, asks_id: bool
    ) -> None:
        """If the job is on a sample, `before` has its rows' labels as they were when all rows were
        labelled. The clusters may have been numbered anew since."""
        self._parts, self._labels = parts, job.result.labels(chosen := job.result.select())
        self._classes = job.cluster_labels(chosen)
        name, self._ids = job.encoding.id_column, None
        if name is not None:
            self._ids = job.source.take(np.arange(len(self._labels)), [name])[name]
        self._tasks = parts.listing.tasks
        if before is not None:
            self._renumbered = np.zeros(len(self._classes), np.int32)
            self._renumbered[before] = self._labels
            name = name and parts.schema.names[job.encoding.names.index(name)]
        elif parts.n_rows != len(self._labels):  # It is another format, or its rows were grouped.
            self._tasks = [[Span(0, (0, 0), 0, 0, len(self._labels))], *[[]] * len(self._tasks)]
        self._keys = Keys.choose(name, self._ids, asks_id)

    @property
    def n_files(self) -> int:
        return sum(-(-span.n_rows // MOST_FILE_ROWS) for task in self._tasks for span in task)

    def files(
        self, task: int, noted: pa.ChunkedArray | None
    ) -> Iterator[tuple[list[str], int, bytes]]:
        """Each one's folders, first row and content. `noted` are the labels of the task's rows."""
        for span in self._tasks[task]:
            folders = partition_steps(self._parts.listing.parts[span.part].name)
            for start, ids, n_rows in self._batches(span, is_sampled=noted is not None):
                if noted is None:
                    labels = self._labels[start : start + n_rows]
                else:
                    places = noted.slice(start - self._tasks[task][0].start, n_rows)
                    labels = self._renumbered[places.to_numpy()]
                clusters = label_table(self._classes, labels, {}, None)["label"]
                table = self._keys.table(self._parts, start, ids, {"cluster": clusters})
                yield folders, start, self._as_parquet(table)

    def _batches(
        self, span: Span, is_sampled: bool
    ) -> Iterator[tuple[int, pa.ChunkedArray | None, int]]:
        name = self._keys.id_column
        chunks = self._parts.chunks(span, [name]) if name and is_sampled else iter(())
        held: list[pa.Array] = []
        for start in range(span.start, span.start + span.n_rows, MOST_FILE_ROWS):
            n_rows, ids = min(MOST_FILE_ROWS, span.start + span.n_rows - start), self._ids
            if name and is_sampled:
                while sum(map(len, held)) < n_rows:
                    held += next(chunks).table[name].chunks
                if start + n_rows == span.start + span.n_rows:
                    list(chunks)  # At its end, the reader checks that the part is unchanged.
                read = pa.chunked_array(held)
                ids, held = read[:n_rows], read[n_rows:].chunks
            elif ids is not None:
                ids = ids[start : start + n_rows]
            yield start, ids, n_rows

    def _as_parquet(self, table: pa.Table) -> bytes:
        """A partition's column is in the folders' names alone."""
        table = table.drop_columns(
            set(table.column_names) & {*self._parts.listing.partition_columns}
        )
        sink, names = pa.BufferOutputStream(), table.column_names
        repeated = [names[-1], *names[-3:-2] * self._keys.has_places]  # The cluster, and the part.
        pq.write_table(table, sink, use_dictionary=repeated)
        return bytes(sink.getvalue())
