"""Parquet, sized from its footer before any page is unpacked."""

import pyarrow as pa
import pyarrow.parquet as pq

from pcut_tables.base.cells import is_vector
from pcut_tables.base.limits import BYTES_PER_CELL, ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.read.formats.arrow import to_table
from pcut_tables.read.formats.failures import reading

THREADED_BYTES = 2**22  # below this, threads cost more than they save


def read_parquet(body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    with reading("Parquet"):
        buffer = pa.py_buffer(body)
        file = pq.ParquetFile(pa.BufferReader(buffer), pre_buffer=False)
        metadata, schema = file.metadata, file.schema_arrow
        groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
        n_rows = sum(group.num_rows for group in groups)
        limits.check_shape(n_rows, len(schema))
        texts, prefixed = _check_sizes(metadata, groups, limits)
        # As a dictionary, a long text that many rows repeat can be measured before it is copied.
        if texts:
            file = pq.ParquetFile(pa.BufferReader(buffer), metadata=metadata, read_dictionary=texts)
        _check_prefixed_text(file, prefixed, limits)

        threads = len(body) > THREADED_BYTES
        if (
            any(pa.types.is_nested(kind) and not is_vector(kind) for kind in schema.types)
            and groups
        ):
            # Arrow cannot join the dictionaries of nested text across row groups.
            parts = [file.read_row_group(at, use_threads=threads) for at in range(len(groups))]
            read = pa.concat_tables(parts)
        else:
            read = file.reader.read_all(use_threads=threads)
        read.validate(full=True)
        return to_table("parquet", schema, read.columns, limits)


def _check_sizes(
    metadata: pq.FileMetaData, groups: list[pq.RowGroupMetaData], limits: ReadLimits
) -> tuple[list[int], dict[int, int]]:
    """Returns the leaves that hold text, and apart from them the size of each prefix-coded one."""
    n_bytes = n_cells = 0
    texts, prefixed, schema = [], {}, metadata.schema
    for leaf in range(metadata.num_columns):
        column = schema.column(leaf)
        chunks = [group.column(leaf) for group in groups]
        size = sum(abs(chunk.total_uncompressed_size) for chunk in chunks)
        n_values = sum(abs(chunk.num_values) for chunk in chunks)
        n_bytes += max(size, n_values * column.length)  # the length of fixed-size bytes
        n_cells += n_values
        if column.physical_type == "BYTE_ARRAY":
            if any(name.startswith("DELTA") for chunk in chunks for name in chunk.encodings):
                prefixed[leaf] = size
            elif column.logical_type.type in ("STRING", "NONE", "ENUM"):
                texts.append(leaf)
    limits.check_decompressed(n_bytes)
    limits.check_memory(n_cells * BYTES_PER_CELL)
    return texts, prefixed


def _check_prefixed_text(file: pq.ParquetFile, sizes: dict[int, int], limits: ReadLimits) -> None:
    """Text stored as changes to the row before has no stated size, so measure it in batches."""
    n_bytes = 0
    for leaf, size in sizes.items():
        # No single value is longer than its whole column as stored.
        batch_size = min(max(limits.max_memory_bytes // (8 * size + 1), 16), 2**16)
        for batch in file.reader.iter_batches(batch_size, range(file.num_row_groups), [leaf]):
            n_bytes += batch.nbytes
            limits.check_decompressed(n_bytes)
