"""Arrow files and streams, and Feather."""

import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress

import pyarrow as pa
import pyarrow.feather

from pcut_tables.base.cells import TEXT, UNFIT, is_text, simplify
from pcut_tables.base.limits import BYTES_PER_CELL, ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.read.formats.failures import reading

# The sample of a larger table says, in its fields' metadata, which columns are no features.
ROLE, MARKED_ROLES = b"pcut.role", ("id", "partition", "origin", "stands_for")


def read_arrow(body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    buffer = pa.py_buffer(body)
    with reading("Arrow"):
        if body.startswith(b"FEA1"):  # the first Feather format, which has no compression
            table = pyarrow.feather.read_table(pa.BufferReader(buffer))
        elif body.startswith(b"ARROW1"):
            _check_sizes(_file_messages(body), limits)
            table = pa.ipc.open_file(buffer).read_all()
        else:
            _check_sizes(pa.ipc.MessageReader.open_stream(buffer), limits)
            table = pa.ipc.open_stream(buffer).read_all()
        limits.check_shape(table.num_rows, table.num_columns)
        table.validate(full=True)  # offsets in the file are otherwise trusted
        return to_table("arrow", table.schema, table.columns, limits)


def to_table(
    format: str, schema: pa.Schema, columns: list[pa.ChunkedArray], limits: ReadLimits
) -> Table:
    """Marks the columns that were a pandas index."""
    names, index = schema.names, []
    with suppress(ValueError, TypeError, KeyError):  # no such metadata, or not pandas' own
        stored = schema.pandas_metadata["index_columns"]
        index = [position for position, name in enumerate(names) if name in stored]
    header = ["" if name.startswith("__index_level_") else name for name in names]
    plain = simplify(columns, limits)
    sent = {
        at: _as_sent(cells, schema.types[at])
        for at, cells in enumerate(columns)
        if cells.type != plain[at].type and not is_text(cells)
    }
    sent = {at: cells for at, cells in sent.items() if cells.type != plain[at].type}
    marks = [(one.metadata or {}).get(ROLE, b"").decode(errors="replace") for one in schema]
    aside = {at: role for at, role in enumerate(marks) if role in MARKED_ROLES}
    return Table(format, plain, header, index=index, sent=sent, aside=aside)


def with_roles(table: pa.Table, roles: Mapping[str, str]) -> pa.Table:
    """For `to_table` to set these columns aside."""
    fields = [
        one.with_metadata({ROLE: roles[one.name]}) if one.name in roles else one
        for one in table.schema
    ]
    return pa.table(table.columns, schema=pa.schema(fields, table.schema.metadata))


def _as_sent(cells: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    """Without dictionaries, of which every stored block of rows would need its own copy."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    with suppress(*UNFIT):
        return cells.cast(TEXT if kind in (pa.string(), pa.string_view()) else kind)
    return cells


class _Flatbuffer:
    """Just enough of Arrow's metadata encoding to learn sizes, which pyarrow does not tell."""

    def __init__(self, data: bytes, pointer: int = 0) -> None:
        self.data = data
        self.start = pointer + self._number("<I", pointer)

    def _number(self, layout: str, position: int) -> int:
        return int(struct.unpack_from(layout, self.data, position)[0])

    def find(self, field: int) -> int:
        """Where a field is, or 0 if it is absent."""
        directory = self.start - self._number("<i", self.start)
        if 4 + 2 * field >= self._number("<H", directory):
            return 0
        offset = self._number("<H", directory + 4 + 2 * field)
        return self.start + offset if offset else 0

    def child(self, field: int) -> "_Flatbuffer":
        return _Flatbuffer(self.data, self.find(field))

    def records(self, field: int, layout: str) -> list[tuple[int, ...]]:
        if not (pointer := self.find(field)):
            return []
        start = pointer + self._number("<I", pointer) + 4
        end = start + self._number("<I", start - 4) * struct.calcsize(layout)
        return list(struct.iter_unpack(layout, self.data[start:end]))


# Field numbers in Arrow's Message.fbs and File.fbs.
MESSAGE_HEADER, DICTIONARY_DATA = 2, 1
BATCH_NODES, BATCH_BUFFERS, BATCH_COMPRESSION = 1, 2, 3
FOOTER_DICTIONARIES, FOOTER_BATCHES = 2, 3


def _file_messages(body: bytes) -> Iterator[pa.ipc.Message]:
    (length,) = struct.unpack("<i", body[-10:-6])
    footer = _Flatbuffer(body[-10 - length : -10])
    for field in (FOOTER_DICTIONARIES, FOOTER_BATCHES):
        for offset, _, _ in footer.records(field, "<qi4xq"):
            yield pa.ipc.read_message(pa.py_buffer(body).slice(offset))


def _check_sizes(messages: Iterator[pa.ipc.Message], limits: ReadLimits) -> None:
    n_bytes = n_cells = 0
    for message in messages:
        if message.type == "schema":
            continue
        batch = _Flatbuffer(message.metadata.to_pybytes()).child(MESSAGE_HEADER)
        if message.type == "dictionary":
            batch = batch.child(DICTIONARY_DATA)
        n_cells += sum(abs(length) for length, _ in batch.records(BATCH_NODES, "<qq"))
        compressed, content = batch.find(BATCH_COMPRESSION), message.body
        for offset, length in batch.records(BATCH_BUFFERS, "<qq"):
            # A compressed buffer starts with its size when unpacked.
            unpacked = struct.unpack_from("<q", content, offset)[0] if compressed and length else 0
            n_bytes += max(length, unpacked, 0)
        limits.check_decompressed(n_bytes)
        limits.check_memory(n_cells * BYTES_PER_CELL)
