"""SQLite, through the standard library. ADBC would fix each column's type by its first rows."""

import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from pcut_client.databases.engine import BATCH_BYTES, BATCH_ROWS, Engine, check_names, quoted


class Sqlite(Engine):
    def connect(self, writes: bool) -> Any:
        address = f"{self.file().as_uri()}?mode={'rw' if writes else 'ro'}"
        connection = sqlite3.connect(address, timeout=30, isolation_level=None, uri=True)
        connection.text_factory = lambda text: text.decode(errors="replace")
        connection.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
        return connection

    def read(self, query: str) -> Iterator[pa.Table]:
        self.connection.set_progress_handler(lambda: None, 1_000_000)  # so that Ctrl-C is seen
        cursor = self.connection.execute(query)
        names = [column[0] for column in cursor.description or ()]
        check_names(names)
        count = 1000
        while rows := cursor.fetchmany(count):
            batch = pa.table(list(map(self._array, names, zip(*rows, strict=True))), names)
            size = batch.nbytes / len(rows) + 40 * len(names)  # of a row, as Python holds it
            count = min(BATCH_ROWS, 1 + int(BATCH_BYTES / size))
            yield batch

    def _array(self, name: str, cells: Sequence[Any]) -> pa.Array:
        kinds = set(map(type, cells)) - {type(None)}
        if kinds & {int, float}:
            # If numbers become text because of other cells, such a column turns them back.
            self.read_types[name] = "NUMERIC"
        if len(kinds) < 2 or (kinds == {int, float} and _are_small(cells)):
            return pa.array(cells)
        return pa.array(map(_text, cells), pa.string())

    def types(self, schema: pa.Schema) -> list[str]:
        types = super().types(schema)
        if pa.types.is_integer(schema.types[0]):
            types[0] = "BIGINT"
        return types

    def columns(self, schema: str, name: str) -> list[tuple[str, bool]]:
        if schema.lower() not in ("", "main"):
            raise ValueError("SQLite's only schema is main")
        return self.run(
            "SELECT c.name, t.type = 'table' FROM sqlite_master t, pragma_table_xinfo(t.name) c"
            " WHERE t.name = ? COLLATE NOCASE",
            name,
        )

    def insert(self, name: str, batch: pa.Table) -> None:
        names, marks = ", ".join(map(quoted, batch.column_names)), ", ".join("?" * batch.shape[1])
        for piece in batch.to_batches(20_000):
            rows = zip(*piece.to_pydict().values(), strict=True)
            self.connection.executemany(f"INSERT INTO {name} ({names}) VALUES ({marks})", rows)


def _are_small(cells: Sequence[Any]) -> bool:
    """Whether floats hold all the integers exactly."""
    return all(abs(cell) <= 2**53 for cell in cells if isinstance(cell, int))


def _text(cell: Any) -> str | None:
    return None if cell is None else cell.hex() if isinstance(cell, bytes) else str(cell)
