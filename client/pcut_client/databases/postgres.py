"""PostgreSQL, through ADBC, which reads with a binary COPY."""

import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from pcut_client.databases.engine import Engine, check_names, gathered, quoted, without_semicolons

PLAIN = {"bool", "int2", "int4", "int8", "float4", "float8", "text", "bytea", "time"}
PLAIN |= {"_bool", "_int2", "_int4", "_int8", "_float4", "_float8", "_text", "_varchar"}
# How other types are read. The server turns all the rest into text.
READ_AS = {
    **dict.fromkeys(PLAIN, "{0}"),
    # The driver makes a wrong date of infinity.
    **dict.fromkeys(["date", "timestamp", "timestamptz"], "CASE WHEN isfinite({0}) THEN {0} END"),
    "interval": "extract(epoch FROM {0})::float8",
    "money": "{0}::numeric::text",
    "_numeric": "{0}::float8[]",
}


class Postgres(Engine):
    def connect(self, writes: bool) -> Any:
        from adbc_driver_postgresql import dbapi

        if re.search("%(?![0-9A-Fa-f]{2})", self.place):  # libpq would quote the password.
            raise ValueError("a % in a URL is written as %25")
        connection = dbapi.connect(f"postgresql://{self.place}", autocommit=True)
        with connection.cursor() as cursor:
            cursor.execute("BEGIN" if writes else "BEGIN READ ONLY")
        return connection

    def run(self, statement: str, *values: Any) -> list[Any]:
        with self.connection.cursor() as cursor:
            return cursor.execute(statement, values or None).fetchall()

    def read(self, query: str) -> Iterator[pa.Table]:
        query = without_semicolons(query, "postgres")
        with self.connection.cursor() as cursor:
            schema = cursor.adbc_execute_schema(query)  # This parses it, and runs nothing.
            check_names(schema.names)
            kinds = {field.name: field.metadata[b"POSTGRESQL:type"].decode() for field in schema}
            spelled = {kind: self._spelled(kind) for kind in set(kinds.values())}
            self.read_types |= {name: spelled[kind] for name, kind in kinds.items()}
            cells = ", ".join(
                f"{READ_AS.get(kind, '{0}::text').format(quoted(name))} AS {quoted(name)}"
                for name, kind in kinds.items()
            )
            cursor.adbc_statement.set_options(**{"adbc.postgresql.batch_size_hint_bytes": 1 << 17})
            cursor.execute(f"WITH query AS ({query}\n) SELECT {cells} FROM query")
            decimals = [name for name, kind in kinds.items() if kind in ("numeric", "money")]
            yield from gathered(cursor.fetch_record_batch(), decimals)

    def _spelled(self, kind: str) -> str:
        """With its schema if it needs one, and with no limit on its length."""
        return self.run(
            "SELECT format_type(oid, -1) FROM pg_type WHERE typname = $1"
            " ORDER BY pg_type_is_visible(oid) DESC",
            kind,
        )[0][0]

    def folded(self, name: str) -> str:
        if not re.fullmatch(r"[^\W\d][\w$]*", name):  # SQL could name it only in quotes.
            return name
        return name.encode().lower().decode()  # As the server does, this lowers only A to Z.

    def columns(self, schema: str, name: str) -> list[tuple[str, bool]]:
        return self.run(
            "SELECT attname::text, relkind IN ('r', 'p') FROM pg_attribute"
            " JOIN pg_class ON pg_class.oid = attrelid WHERE attrelid = to_regclass($1)"
            " AND attnum > 0 AND NOT attisdropped ORDER BY attnum",
            quoted(schema, name) if schema else quoted(name),
        )

    def empty(self, name: str) -> None:
        # Readers go on, but a second writer waits. Otherwise the rows of both would stay.
        self.run(f"LOCK TABLE {name} IN EXCLUSIVE MODE")
        super().empty(name)

    def insert(self, name: str, batch: pa.Table) -> None:
        """Each column goes as an array of text, from which the server can make any type."""
        places = [f"${place + 1}" for place in range(batch.num_columns)]
        cells = ", ".join(map("unnest({})::{}".format, places, self.types(batch.schema)))
        statement = f"INSERT INTO {name} ({', '.join(map(quoted, batch.column_names))})"
        with self.connection.cursor() as cursor:
            # The cursor's own methods would lose a Ctrl-C that came while the server was idle.
            direct = cursor.adbc_statement
            direct.set_sql_query(f"{statement} SELECT {cells}")
            for piece in batch.to_batches(20_000):
                arrays = pa.record_batch([_as_one_array(one) for one in piece.columns], places)
                direct.bind(arrays)
                direct.execute_update()


def _as_one_array(cells: pa.Array) -> pa.Array:
    cells = cells if cells.type == pa.binary() else cells.cast(pa.string())
    return pa.ListArray.from_arrays([0, len(cells)], cells)
