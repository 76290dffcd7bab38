"""What each kind of database must do, and the parts that they share."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pcut_client.errors import Refused

BATCH_ROWS, BATCH_BYTES = 100_000, 32 << 20


class Engine(ABC):
    """One connection, in one transaction."""

    def __init__(self, place: str, read_types: dict[str, str], writes: bool) -> None:
        self.place = place  # all that follows :// in the URL
        self.read_types = read_types
        self.connection = self.connect(writes)

    @abstractmethod
    def connect(self, writes: bool) -> Any:
        """A connection that has begun a transaction."""

    @abstractmethod
    def read(self, query: str) -> Iterator[pa.Table]: ...

    @abstractmethod
    def columns(self, schema: str, name: str) -> list[tuple[str, bool]]:
        """Of whatever has this name: each column, and whether it belongs to a real table."""

    @abstractmethod
    def insert(self, name: str, batch: pa.Table) -> None: ...

    def run(self, statement: str, *values: Any) -> list[Any]:
        return self.connection.execute(statement, values).fetchall()

    def empty(self, name: str) -> None:
        self.run(f"DELETE FROM {name}")

    def folded(self, name: str) -> str:
        """What a name without quotes stands for."""
        return name

    def types(self, schema: pa.Schema) -> list[str]:
        """In SQL. The labels, and row numbers, may share a name with a column of the query."""
        types = [_sql_type(kind) for kind in schema.types]
        if (schema.names[0], schema.types[0]) != ("row", pa.int64()):
            types[0] = self.read_types.get(schema.names[0], types[0])
        return types

    def file(self) -> Path:
        if not self.place.startswith("/"):
            raise ValueError("a file's path follows three slashes, as in sqlite:///shop.db")
        path = self.place[1:].partition("?")[0]
        for one in Path(path).expanduser(), Path("/", path):
            if one.is_file():
                return one.resolve()
        raise ValueError("there is no such file")


def _sql_type(kind: pa.DataType) -> str:
    if pa.types.is_integer(kind):
        return "BIGINT"
    if pa.types.is_floating(kind):
        return "DOUBLE PRECISION"
    return {pa.bool_(): "BOOLEAN", pa.binary(): "BLOB"}.get(kind, "TEXT")


def quoted(*names: str) -> str:
    return ".".join('"' + name.replace('"', '""') + '"' for name in names)


def without_semicolons(query: str, dialect: str) -> str:
    """Those at its end, which comments may follow."""
    from sqlglot import TokenType, tokenize

    tokens = reversed(tokenize(query, dialect))
    last = takewhile(lambda token: token.token_type == TokenType.SEMICOLON, tokens)
    return query[: min((token.start for token in last), default=None)]


def check_names(names: list[str]) -> None:
    if not names:
        raise ValueError("it must be one SELECT statement")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        detail = f"The query has {count} columns named {name}. Give each its own name with AS."
        raise Refused("bad_query", detail)


def gathered(pieces: Iterable[pa.RecordBatch], decimals: list[str]) -> Iterator[pa.Table]:
    """Small pieces as batches of a bounded size. The `decimals` come as text."""
    held, rows, size = [], 0, 0
    for piece in pieces:
        held.append(piece)
        rows, size = rows + len(piece), size + piece.nbytes
        if rows >= BATCH_ROWS or size >= BATCH_BYTES:
            yield _plain(held, decimals)
            held, rows, size = [], 0, 0
    if rows:
        yield _plain(held, decimals)


def _plain(pieces: list[pa.RecordBatch], decimals: list[str]) -> pa.Table:
    table = pa.Table.from_batches(pieces)
    cells = {name: table[name] for name in table.column_names}
    return pa.table(cells | {name: _numbers(cells[name]) for name in decimals})


def _numbers(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """A float keeps 15 digits. Longer numbers stay text, since a rounded id would not join."""
    if texts.null_count == len(texts):
        return pa.chunked_array([pa.nulls(len(texts))])
    # Zeros at the end of a fraction say nothing, and neither does a bare point.
    trimmed = pc.utf8_rtrim(pc.utf8_rtrim(texts, "0"), ".")
    texts = pc.if_else(pc.match_substring(texts, "."), trimmed, texts)
    digits = pc.utf8_ltrim(pc.replace_substring(texts, ".", ""), "-0")
    if pc.max(pc.binary_length(digits)).as_py() > 15:
        return texts
    is_whole = pc.all(pc.ascii_is_decimal(pc.utf8_ltrim(texts, "-"))).as_py()
    return texts.cast(pa.int64() if is_whole else pa.float64())
