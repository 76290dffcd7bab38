"""The user's table as it was sent, kept in compressed blocks of rows.

Values named `source/` are shared with the jobs that are refined from this one. Such a job may have
only some of the rows, which it lists under SUBSET.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from itertools import count, takewhile
from typing import Any

import numpy as np
import pyarrow as pa

from pcut.errors import InputError, Notice
from pcut.slots import Value
from pcut_tables.base.cells import simplified
from pcut_tables.base.table import INSTRUMENT_FORMATS, Table

HEAD, BLOCK, FILE, SUBSET = "source/head", "source/{}", "source/file", "table/subset"
# Cells and events go back to their tools in the file that they came in, so that is kept too.
UPLOAD, UPLOAD_PIECE_BYTES = "source/upload", 2**24
# One row is read by unpacking its block, which at this size takes about 10 ms.
BLOCK_CELLS, LEAST_BLOCK_ROWS = 500_000, 256
PACKING = pa.ipc.IpcWriteOptions(compression=pa.Codec("zstd", 1), use_threads=False)


def pack(table: pa.Table) -> np.ndarray:
    """The bytes of an Arrow stream, which keeps the types and the nulls."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=PACKING) as writer:
        writer.write_table(table.combine_chunks())
    return np.frombuffer(sink.getvalue(), np.uint8).copy()  # without the sink's spare room


def unpack(packed: Value, positions: Sequence[int] | None = None) -> pa.Table:
    options = pa.ipc.IpcReadOptions(use_threads=False, included_fields=positions)
    return pa.ipc.open_stream(pa.py_buffer(packed), options=options).read_all()


def source_values(table: Table, body: bytes, sheet: str | None = None) -> dict[str, Value]:
    columns = [table.sent.get(at, cells) for at, cells in enumerate(table.columns)]
    whole = pa.table(columns, table.names)
    width = sum(_width(cells) for cells in columns)
    block_rows = max(BLOCK_CELLS // max(width, 1), LEAST_BLOCK_ROWS)
    values: dict[str, Value] = {
        BLOCK.format(block): pack(whole.slice(start, block_rows))
        for block, start in enumerate(range(0, whole.num_rows, block_rows))
    }
    values[HEAD] = {
        "format": table.format,
        "header": None if table.header is None else list(map(_printable, table.header)),
        "typed_header": table.typed_header,
        "names": table.names,
        "index": table.index,
        "delimiter": table.delimiter,
        "notices": [asdict(notice) for notice in table.notices],
        "simplified": list(table.sent),
        "is_whole": table.is_whole,
        "is_raw": table.is_raw,
        "aside": list(table.aside.items()),
        "aliases": table.aliases,
        "summary": table.summary,
        "files": list(table.files.items()),
        "sheet": sheet,
        "n_rows": table.n_rows,
        "block_rows": block_rows,
    }
    if not table.is_whole:
        values[FILE] = _pack_bytes(body)
    elif table.format in INSTRUMENT_FORMATS:
        # In pieces, so that neither packing nor unpacking needs a second copy of a large file.
        for at, start in enumerate(range(0, len(body), UPLOAD_PIECE_BYTES)):
            values[_upload_piece(at)] = _pack_bytes(body[start : start + UPLOAD_PIECE_BYTES])
    return values


def _upload_piece(at: int) -> str:
    return f"{UPLOAD}/{at}" if at else UPLOAD


def _pack_bytes(content: bytes) -> np.ndarray:
    return pack(pa.table({"file": pa.array([content], pa.large_binary())}))


def _width(cells: pa.ChunkedArray) -> int:
    """In cells: a list counts as its items."""
    return max(cells.nbytes // (8 * len(cells) + 1), 1) if pa.types.is_nested(cells.type) else 1


def _printable(name: object) -> str:
    return str(name).encode(errors="replace").decode()


class Source:
    """A lazy view on a job's stored table. Rows are counted as the job counts them."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        if HEAD not in values:
            raise InputError(
                "no_table",
                "The job was stored by an earlier version, which kept no table. Send it again.",
            )
        head = values[HEAD]
        assert isinstance(head, dict)
        self._values = values
        self.head: dict[str, Any] = head
        self.names: list[str] = head["names"]

    @cached_property
    def subset(self) -> np.ndarray | None:
        """The job's rows among those stored, rising. None if it has them all."""
        return np.asarray(self._values[SUBSET], np.int64) if SUBSET in self._values else None

    @property
    def n_rows(self) -> int:
        return self.head["n_rows"] if self.subset is None else len(self.subset)

    def blocks(self, names: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """All the rows as they were sent, a few at a time."""
        return self._parts(np.arange(self.n_rows), names)

    def take(self, rows: np.ndarray, names: Sequence[str] | None = None) -> pa.Table:
        """Some rows as they were sent, in the order asked for."""
        distinct, places = np.unique(rows, return_inverse=True)
        taken = pa.concat_tables(self._parts(distinct, names))
        return taken if np.array_equal(distinct, rows) else taken.take(places)

    def cells(self, rows: np.ndarray, names: Sequence[str]) -> dict[str, pa.ChunkedArray]:
        """The same as the reader handed them on."""
        taken = self.take(rows, names)
        changed = {self.names[at] for at in self.head["simplified"]}
        return {
            name: simplified(cells) if name in changed else cells
            for name, cells in zip(taken.column_names, taken.columns, strict=True)
        }

    def file(self) -> bytes | None:
        """The upload itself, if the columns do not hold all of it."""
        return None if self.head["is_whole"] else unpack(self._values[FILE])["file"][0].as_py()

    def upload(self) -> bytes | None:
        """The file of cells or events, if the job keeps it."""
        sink = io.BytesIO()
        for name in takewhile(self._values.__contains__, map(_upload_piece, count())):
            sink.write(unpack(self._values[name])["file"][0].as_buffer())
        return sink.getvalue() or None

    def table(self, rows: np.ndarray) -> Table:
        head, columns = self.head, list(self.cells(rows, self.names).values())
        notices = [Notice.from_stored(notice) for notice in head["notices"]]
        table = Table(
            head["format"], columns, head["header"], notices, head["index"], head["delimiter"]
        )
        table.aside, table.aliases = dict(head["aside"]), head["aliases"]
        return table

    def _parts(self, rows: np.ndarray, names: Sequence[str] | None) -> Iterator[pa.Table]:
        """`rows` are distinct, and rise."""
        wanted = set(self.names if names is None else names)
        positions = [at for at, name in enumerate(self.names) if name in wanted]
        stored, size = rows if self.subset is None else self.subset[rows], self.head["block_rows"]
        starts = np.searchsorted(stored, np.arange(size, self.head["n_rows"], size))
        for block, places in enumerate(np.split(stored, starts)):
            if len(places):
                part = unpack(self._values[BLOCK.format(block)], positions)
                yield part if len(places) == len(part) else part.take(places - block * size)
