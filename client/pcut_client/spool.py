"""Rows that can be read only once, such as a query's, as a folder of Parquet parts."""

from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pcut_client.errors import Refused


def spool(tables: Iterable[pa.Table], folder: Path) -> None:
    """A part ends where the types change. A column that is text in any part is so in all."""
    schemas = {}
    for number, (schema, alike) in enumerate(groupby(tables, lambda table: table.schema)):
        schemas[path := folder / f"{number:09}.parquet"] = schema
        _write(alike, schema, path)
    if not schemas:
        raise Refused("empty_table", "There are no rows to cluster.")
    texts = {one.name: one for schema in schemas.values() for one in schema if _is_text(one.type)}
    for path, schema in schemas.items():
        wanted = pa.schema([texts.get(one.name, one) for one in schema], schema.metadata)
        if wanted != schema:
            with pq.ParquetFile(old := path.rename(path.with_name("_old"))) as file:
                groups = map(file.read_row_group, range(file.num_row_groups))
                _write((group.cast(wanted) for group in groups), wanted, path)
            old.unlink()


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def _write(tables: Iterable[pa.Table], schema: pa.Schema, path: Path) -> None:
    texts = [one.name for one in schema if _is_text(one.type)]
    with pq.ParquetWriter(path, schema, use_dictionary=texts) as writer:
        for table in tables:
            writer.write_table(table)
