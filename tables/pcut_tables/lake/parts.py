"""Reading a listed table, a bounded number of rows at a time."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pcut.errors import InputError
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.wording import quote
from pcut_tables.lake.listing import TASK_BYTES, Listing, Span, partition_values, unreadable
from pcut_tables.lake.storage import Storage, changed

CHUNK_BYTES, MOST_CHUNK_ROWS = 2**24, 2**18
BUFFER_BYTES = 2**20


@dataclass(frozen=True)
class Chunk:
    table: pa.Table
    span: Span
    offset: int  # Its first row's place in the span.

    @property
    def start(self) -> int:
        """In the whole table."""
        return self.span.start + self.offset


class Parts:
    def __init__(self, storage: Storage, listing: Listing, limits: ReadLimits) -> None:
        self.storage, self.listing, self.limits = storage, listing, limits
        self.n_rows = listing.n_rows

    @cached_property
    def schema(self) -> pa.Schema:
        return self.listing.schema

    def chunks(
        self, span: Span, names: Sequence[str] | None = None, most_rows: int = MOST_CHUNK_ROWS
    ) -> Iterator[Chunk]:
        """In the table's common types, and with its partitions' values as columns."""
        listing, schema = self.listing, self.schema
        schema = schema if names is None else pa.schema(map(schema.field, names))
        part, offset = listing.parts[span.part], 0
        address, keys = listing.source / part.name, partition_values(part.name)
        stored = [name for name in schema.names if name not in listing.partition_columns]
        size = max(1, min(CHUNK_BYTES // listing.row_bytes, most_rows))
        # From S3, a span that is small enough comes in a few large requests.
        at_once = address.scheme == "s3" and span.n_rows * listing.row_bytes < 8 * TASK_BYTES
        with self.storage.open(address, part) as file:
            try:
                opened = pq.ParquetFile(
                    file, pre_buffer=at_once, buffer_size=0 if at_once else BUFFER_BYTES
                )
                for batch in opened.iter_batches(size, range(*span.groups), stored, False):
                    self.limits.check_memory(batch.nbytes)
                    columns = [
                        pa.repeat(pa.scalar(keys.get(one.name)).cast(one.type), len(batch))
                        if one.name in listing.partition_columns
                        else _widened(batch[one.name], one, part.name)
                        for one in schema
                    ]
                    yield Chunk(pa.table(columns, schema=schema), span, offset)
                    offset += len(batch)
            except (OSError, pa.ArrowException) as error:
                raise error if getattr(error, "errno", 0) else unreadable(address, error) from None
        if offset != span.n_rows:
            raise unreadable(address, ValueError())

    def whole_file(self) -> bytes:
        (part,) = self.listing.parts
        self.limits.check_memory(part.size)
        with self.storage.open(self.listing.source, part) as file:
            return bytes(file.read())

    def places(self, rows: np.ndarray) -> tuple[pa.Array, pa.Array]:
        """For some rows of the whole table: each one's part, by its name, and its place there."""
        names, starts = self._names_and_starts
        parts = np.searchsorted(starts, rows, "right") - 1
        return names.take(parts), pa.array(rows - starts[parts])

    @cached_property
    def _names_and_starts(self) -> tuple[pa.Array, np.ndarray]:
        listing = self.listing
        starts = [span.start for task in listing.tasks for span in task if not span.first]
        names = [part.name or listing.source.name for part in listing.parts]
        return pa.array(names), np.array(starts or [0])

    def locate(self, chunk: Chunk) -> str:
        """What comes before a message that counts the chunk's rows from 1."""
        name = self._names_and_starts[0][chunk.span.part].as_py()
        skipped = chunk.span.first + chunk.offset
        return f"In {name}{f', after its first {skipped:,} rows' * bool(skipped)}: "

    @contextmanager
    def blaming(self, chunk: Chunk) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(error.code, self.locate(chunk) + error.detail) from None

    @contextmanager
    def locating(self, rows: np.ndarray) -> Iterator[None]:
        """For work on a table of these rows. An error that names one of them says where it lies."""
        try:
            yield
        except InputError as error:
            named = re.search(r"\b(?:in|but) rows? (\d+)", error.detail)
            if not (named and 0 < int(named[1]) <= len(rows)):
                raise
            part, row = (one[0].as_py() for one in self.places(rows[[int(named[1]) - 1]]))
            where = f"Of the rows that were read, row {named[1]} is row {row + 1} of {part}."
            raise InputError(error.code, f"{error.detail} {where}") from None

    def check_unchanged(self) -> None:
        """Parts that have been added do no harm."""
        source = self.listing.source
        if gone := set(self.listing.parts).difference(self.storage.files(source)):
            raise changed(source / min(part.name for part in gone))


def _widened(cells: pa.Array, common: pa.Field, part: str) -> pa.Array:
    try:
        return cells if cells.type == common.type else cells.cast(common.type)
    except pa.ArrowInvalid:  # Such as a long id, which a float would round.
        raise InputError(
            "unlike_parts",
            f"Column {quote(common.name)} is {cells.type} in {part}, and has values that the other "
            f"parts' {common.type} cannot hold. Make the parts alike.",
        ) from None
