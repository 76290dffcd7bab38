"""A table's parts, their common columns, and how their rows are divided among tasks."""

import base64
import math
import re
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import accumulate
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from pcut.errors import InputError
from pcut_tables.base.settings import Settings
from pcut_tables.base.wording import quote
from pcut_tables.lake.addresses import Address
from pcut_tables.lake.storage import File, Storage
from pcut_tables.read.formats.failures import is_out_of_memory

MOST_PARTS = 100_000
# A task reads about so many bytes of values, or more, so that there are not too many tasks.
TASK_BYTES, MOST_TASKS = 2**25, 1000
FOOTERS_AT_ONCE = 16
NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
# Such a folder also holds rows that have been deleted or replaced.
TABLE_LOGS = re.compile(r"(?:^|/)(?:_delta_log/|\.hoodie/|metadata/[^/]*\.metadata\.json$)")


@dataclass(frozen=True)
class Span:
    """Some row groups of one part that follow each other."""

    part: int
    groups: tuple[int, int]  # The first, and the one after the last.
    first: int  # Its first row's place in the part,
    start: int  # and in the whole table.
    n_rows: int


@dataclass(frozen=True)
class Listing:
    source: Address
    parts: list[File]
    tasks: list[list[Span]] = field(default_factory=list)  # No task, if the file is not Parquet.
    packed_schema: str = ""
    partition_columns: list[str] = field(default_factory=list)  # The last of the schema's.
    row_bytes: int = 0
    unlike_columns: list[str] = field(default_factory=list)  # Left out of the schema.

    @property
    def n_rows(self) -> int:
        return sum(self.task_rows)

    @property
    def task_rows(self) -> list[int]:
        return [sum(span.n_rows for span in task) for task in self.tasks]

    @property
    def schema(self) -> pa.Schema:
        return pa.ipc.read_schema(pa.py_buffer(base64.b64decode(self.packed_schema)))


def partition_steps(name: str) -> list[str]:
    """The folders above a part that are named as in day=2026-01-31."""
    return [step for step in name.split("/")[:-1] if "=" in step[1:]]


def partition_values(name: str) -> dict[str, str | None]:
    pairs = (map(unquote, step.split("=", 1)) for step in partition_steps(name))
    return {key: None if value == NO_VALUE else value for key, value in pairs}


def unreadable(address: Address, error: Exception) -> Exception:
    if isinstance(error, InputError) or is_out_of_memory(error):
        return error
    return InputError(
        "unreadable_file",
        f"{address} is not a whole Parquet file. Remove it, or begin its name with _ to have it "
        "passed over.",
    )


def list_table(storage: Storage, source: Address, settings: Settings) -> Listing:
    files = storage.files(source)
    if any(TABLE_LOGS.search(file.name) for file in files):
        raise InputError(
            "unsupported_format",
            f"{source} is a Delta, Iceberg or Hudi table, whose files also hold deleted rows. "
            "Write its current rows to a folder of plain Parquet parts.",
        )
    parts = [file for file in files if not file.is_hidden]
    if not parts:
        detail = f"There is no file at {source}. Check the address, and that all workers see it."
        raise InputError("source_not_found", detail)
    if len(parts) > MOST_PARTS:
        detail = f"{source} has {len(parts):,} parts, and the limit is {MOST_PARTS:,}. Join some."
        raise InputError("limit_exceeded", detail)
    if not parts[0].name:
        with storage.open(source, parts[0]) as file:
            if file.read(4) != b"PAR1":
                return Listing(source, parts)

    schemas: dict[bytes, pa.Schema] = {}  # Most parts have the same, which is then held once.

    def footer(part: File) -> tuple[pa.Schema, list[int], int]:
        with storage.open(source / part.name, part) as file:
            try:
                opened = pq.ParquetFile(file)
            except Exception as error:
                raise unreadable(source / part.name, error) from None
        groups = list(map(opened.metadata.row_group, range(opened.num_row_groups)))
        schema = opened.schema_arrow
        schema = schemas.setdefault(schema.remove_metadata().serialize().to_pybytes(), schema)
        return schema, [group.num_rows for group in groups], _row_bytes(groups)

    with ThreadPoolExecutor(FOOTERS_AT_ONCE) as pool:
        found = [one for one in zip(parts, pool.map(footer, parts), strict=True) if sum(one[1][1])]
    if not found:
        raise InputError("empty_table", f"{source} has no rows.")
    parts, footers = [part for part, _ in found], [one for _, one in found]
    firsts: dict[int, tuple[pa.Schema, str]] = {}  # The first part with each schema.
    for part, (schema, _, _) in found:
        firsts.setdefault(id(schema), (schema, part.name))
    schema = common_schema(list(firsts.values()), settings)
    keys = _partition_fields(parts, schema.names)
    schema = pa.schema([*schema, *keys], schema.metadata)
    row_bytes = max(one[2] for one in footers)
    tasks = _tasks([one[1] for one in footers], TASK_BYTES // row_bytes)
    packed = base64.b64encode(schema.serialize()).decode()
    unlike = sorted({name for one in schemas.values() for name in one.names} - set(schema.names))
    return Listing(source, parts, tasks, packed, [key.name for key in keys], row_bytes, unlike)


def _row_bytes(groups: list[pq.RowGroupMetaData]) -> int:
    """Once unpacked, by the largest group."""
    if not (group := max(groups, key=lambda one: one.num_rows, default=None)) or not group.num_rows:
        return 0
    chunks = map(group.column, range(group.num_columns))
    size = sum(max(one.total_uncompressed_size, 4 * one.num_values) for one in chunks)
    return max(1, math.ceil(size / group.num_rows))


def common_schema(parts: list[tuple[pa.Schema, str]], settings: Settings) -> pa.Schema:
    """Columns are matched by name, and take the widest of their types. One that cannot be matched
    is an error, unless the settings leave it out."""
    fields, first = [], parts[0][0]
    for name in dict.fromkeys(name for schema, _ in parts for name in schema.names):
        kind, finding = pa.null(), None
        holder = next(part for schema, part in parts if schema.get_all_field_indices(name))
        for schema, part in parts:
            if len(places := schema.get_all_field_indices(name)) != 1:
                finding = f"twice in {part}" if places else f"in {holder}, but not in {part}"
                break
            own = schema.types[places[0]]
            own = own.value_type if pa.types.is_dictionary(own) else own
            try:
                both = [pa.schema([(name, kind)]), pa.schema([(name, own)])]
                kind = pa.unify_schemas(both, promote_options="permissive").types[0]
            except pa.ArrowException:
                finding = f"{own} in {part}, but {kind} in an earlier part"
                break
        if not finding:
            fields.append(pa.field(name, kind))
        elif _is_wanted(name, settings):
            detail = f"Column {quote(name)} is {finding}. Make the parts alike, or exclude it."
            raise InputError("unlike_parts", detail)
    index = {key: one for key, one in (first.metadata or {}).items() if key == b"pandas"}
    return pa.schema(fields, index)


def _is_wanted(name: str, settings: Settings) -> bool:
    if name in (settings.exclude or []) or name.startswith("__index_level_"):
        return False
    return not settings.columns or name in settings.columns


def _partition_fields(parts: list[File], taken: Collection[str]) -> list[pa.Field]:
    values = [partition_values(part.name) for part in parts]
    keys = [key for key in dict.fromkeys(key for one in values for key in one) if key not in taken]

    def kind(key: str) -> pa.DataType:
        is_whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", one.get(key) or "0") for one in values)
        return pa.int64() if is_whole else pa.string()

    return [pa.field(key, kind(key)) for key in keys]


def _tasks(parts: list[list[int]], least_rows: int) -> list[list[Span]]:
    """`parts` has the rows in each row group."""
    least_rows = max(least_rows, sum(map(sum, parts)) // MOST_TASKS, 1)
    tasks: list[list[Span]] = []
    start, held = 0, least_rows
    for part, groups in enumerate(parts):
        firsts, begun = [0, *accumulate(groups)], 0
        for stop in range(1, len(groups) + 1):
            n_rows, so_far = firsts[stop] - firsts[begun], held * (held < least_rows)
            if n_rows and (stop == len(groups) or so_far + n_rows >= least_rows):
                tasks += [] if so_far else [[]]
                tasks[-1].append(Span(part, (begun, stop), firsts[begun], start, n_rows))
                start, held, begun = start + n_rows, so_far + n_rows, stop
    return tasks
