"""The steps of a read and of a write, which are the same on every database."""

import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any

import pyarrow as pa

from pcut_client.addresses import shown, without_secrets
from pcut_client.databases.duck import Duckdb
from pcut_client.databases.engine import Engine, quoted
from pcut_client.databases.postgres import Postgres
from pcut_client.databases.sqlite import Sqlite
from pcut_client.errors import Refused

ENGINES: dict[str, type[Engine]] = {
    "postgresql": Postgres,
    "postgres": Postgres,
    "sqlite": Sqlite,
    "duckdb": Duckdb,
}
URL = re.compile(rf"(?is)\s*({'|'.join(ENGINES)})(?:\+\w+)?://(.*)")
# A name in quotes, or else all up to the next dot.
PART = r'\s*(?>"((?:[^"]|"")+)"(?=\s*(?:\.|$))|([^.]*[^.\s]))\s*'
# Each driver takes Ctrl-C for itself, and reports it as an error.
INTERRUPTED = re.compile("(Query )?interrupted|canceling statement due to user request")


def is_database(data: Any) -> bool:
    return isinstance(data, str) and bool(URL.match(data))


class Database:
    """Each call opens a connection of its own, so none is held while the rows are clustered."""

    def __init__(self, url: str) -> None:
        if not (found := URL.match(url)):
            detail = "A database's URL begins with postgresql://, sqlite:/// or duckdb:///."
            raise Refused("unreachable_database", detail)
        self._url = url.strip()
        self._kind, self._place = ENGINES[found[1].lower()], found[2].strip()
        self._read_types: dict[str, str] = {}  # so that an id is written as its source has it

    def read(self, query: str) -> Iterator[pa.Table]:
        """The query's rows, in batches whose types may differ."""
        self._read_types.clear()
        with self._connected(writes=False) as engine, _refusing("bad_query", "The query failed"):
            yield from engine.read(query)

    def check_target(self, table: str, replace: bool) -> None:
        """Rehearses a write without committing it, so the database itself judges the rights."""
        with self._connected(writes=True) as engine, _writing(table):
            name, columns = _target(engine, table, replace)
            if columns and "cluster" not in columns:
                raise _other_columns(table, columns, "a table of labels")
            if not columns:
                engine.run(f"CREATE TABLE {name} (cluster BIGINT)")
            engine.run(f"DELETE FROM {name} WHERE 1 = 0")
            engine.run(f"INSERT INTO {name} (cluster) SELECT NULL WHERE 1 = 0")

    def write(self, table: str, batches: Iterable[pa.Table], replace: bool = False) -> int:
        """Writes all the rows or none, and counts them. The first column is the id."""
        name, count = "", 0
        with self._connected(writes=True) as engine:
            for batch in batches:  # Their own errors are not the database's, and pass as they are.
                with _writing(table):
                    name = name or _emptied(engine, table, batch.schema, replace)
                    engine.insert(name, batch)
                count += len(batch)
            with _writing(table):
                if not name:
                    raise ValueError("there are no labels")
                engine.run("COMMIT")
        return count

    @contextmanager
    def _connected(self, writes: bool) -> Iterator[Engine]:
        """In a transaction. Closing the connection undoes whatever was not committed."""
        with _refusing("unreachable_database", f"Cannot open {shown(self._url)}", self._url):
            engine = self._kind(self._place, self._read_types, writes)
        with closing(engine.connection):
            yield engine


def _target(engine: Engine, table: str, replace: bool) -> tuple[str, list[str]]:
    """The name as SQL, and the columns of the table if it exists."""
    if not (found := re.fullmatch(rf"(?:{PART}\.)?{PART}", table)):
        raise ValueError("a name is either table or schema.table")
    schema, name = (
        exact.replace('""', '"') if exact else engine.folded(bare or "")
        for exact, bare in (found.group(1, 2), found.group(3, 4))
    )
    columns = engine.columns(schema, name)
    if not all(is_table for _, is_table in columns):  # Emptying a view empties its source.
        raise Refused("table_exists", f"{table} exists and is not a table. Use another name.")
    if columns and not replace:
        detail = f"The table {table} exists. Use another name, or ask to replace its rows."
        raise Refused("table_exists", detail)
    return quoted(schema, name) if schema else quoted(name), [one for one, _ in columns]


def _emptied(engine: Engine, table: str, schema: pa.Schema, replace: bool) -> str:
    name, columns = _target(engine, table, replace)
    if not columns:
        typed = map("{} {}".format, map(quoted, schema.names), engine.types(schema))
        engine.run(f"CREATE TABLE {name} ({', '.join(typed)})")
    elif sorted(columns) == sorted(schema.names):
        engine.empty(name)
    else:
        raise _other_columns(table, columns, f"the labels ({', '.join(schema.names)})")
    return name


def _other_columns(table: str, columns: list[str], wanted: str) -> Refused:
    listed = ", ".join(columns[:6]) + ", …" * (len(columns) > 6)
    detail = f"{table} is not replaced, since its columns ({listed}) are not those of {wanted}."
    return Refused("different_columns", detail)


def _writing(table: str) -> AbstractContextManager[None]:
    return _refusing("unwritable_table", f"Cannot write {table}")


@contextmanager
def _refusing(code: str, start: str, url: str = "") -> Iterator[None]:
    try:
        yield
        return
    except Refused:
        raise
    except ImportError:
        code, reason = "missing_library", "pip install 'pcut[databases]'"
    except Exception as error:  # Each driver has kinds of its own, and Arrow passes on others.
        if INTERRUPTED.fullmatch(_reason(error)):
            raise KeyboardInterrupt from None
        reason = without_secrets(_reason(error), url)
    try:
        raise Refused(code, f"{start}: {reason.rstrip('.')}.")
    except Refused as refusal:
        refusal.__context__ = None  # The driver's error may quote the password.
        raise


def _reason(error: Exception) -> str:
    """Without ADBC's preamble, or the lines that quote SQL which the user did not write."""
    line = str(error).strip().partition("\n")[0]
    return re.sub(r"^.*?(?:ERROR|FATAL):  |^\w+: \[libpq\] |\. SQLSTATE.*", "", line)
