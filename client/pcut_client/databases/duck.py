"""DuckDB's files."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from pcut_client.databases.engine import Engine, check_names, gathered, quoted, without_semicolons

DECIMALS = {"decimal", "hugeint", "uhugeint", "bignum"}
PLAIN = {"boolean", "float", "double", "varchar", "blob", "time"}
PLAIN |= {sign + one for sign in ("", "u") for one in ("tinyint", "smallint", "integer", "bigint")}


class Duckdb(Engine):
    def connect(self, writes: bool) -> Any:
        import duckdb

        try:
            connection = duckdb.connect(self.file(), read_only=not writes)
        except duckdb.ConnectionException:  # This process has it open, and must keep to one mode.
            connection = duckdb.connect(self.file())
        return connection.execute("BEGIN" if writes else "BEGIN TRANSACTION READ ONLY")

    def read(self, query: str) -> Iterator[pa.Table]:
        # A read-only transaction would still let COPY write a file. A PIVOT counts as MULTI.
        kinds = [one.type.name for one in self.connection.extract_statements(query)]
        if kinds not in (["SELECT"], ["MULTI"]):
            raise ValueError("it must be one SELECT statement")
        result = self.connection.sql(without_semicolons(query, "duckdb"))
        check_names(result.columns)
        types = dict(zip(result.columns, result.types, strict=True))
        self.read_types |= {name: str(kind) for name, kind in types.items()}
        cells = ", ".join(
            f"{_read_as(f'#{place}', kind)} AS {quoted(name)}"
            for place, (name, kind) in enumerate(types.items(), 1)
        )
        decimals = [name for name, kind in types.items() if kind.id in DECIMALS]
        yield from gathered(result.project(cells).to_arrow_reader(2048), decimals)

    def columns(self, schema: str, name: str) -> list[tuple[str, bool]]:
        return self.run(
            "SELECT column_name, table_type = 'BASE TABLE' FROM information_schema.columns"
            " JOIN information_schema.tables USING (table_catalog, table_schema, table_name)"
            " WHERE table_catalog = current_database() AND lower(table_schema) = lower(?)"
            " AND lower(table_name) = lower(?) ORDER BY ordinal_position",
            schema or "main",
            name,
        )

    def insert(self, name: str, batch: pa.Table) -> None:
        if pa.types.is_floating(batch.schema.types[0]):  # Only text makes an exact decimal.
            batch = batch.set_column(0, batch.column_names[0], batch[0].cast(pa.string()))
        # The transaction keeps all that is registered. A spent reader holds no rows.
        reader = pa.RecordBatchReader.from_batches(batch.schema, iter(batch.to_batches()))
        self.connection.register("pcut batch", reader)
        self.run(f'INSERT INTO {name} BY NAME FROM "pcut batch"')


def _read_as(column: str, kind: Any) -> str:
    if kind.id in ("list", "array"):
        item = kind.children[0][1]
        if item.id in DECIMALS:
            return f"{column}::DOUBLE[]"
        return f"{column}::{item if item.id in PLAIN else 'VARCHAR'}[]"
    if kind.id in ("struct", "map"):
        return f"to_json({column})::VARCHAR"
    if kind.id == "interval":
        return f"epoch({column})"
    if kind.id == "date" or kind.id.startswith("timestamp"):
        return f"CASE WHEN isfinite({column}) THEN {column} END"
    return column if kind.id in PLAIN else f"{column}::VARCHAR"
