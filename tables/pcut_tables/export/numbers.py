"""A text file's cells have no types. Numbers get one where nothing is lost by it."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.columns.cells import NESTED, as_text, is_text
from pcut_tables.job_table import TableResult

# No leading zeros, and no more whole digits than a spreadsheet keeps.
WHOLE = r"(?:0|[1-9]\d{0,14})"
MEASURE = rf"^[-+]?(?:{WHOLE}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{{1,2}})?$"
# In a column that was not read as numbers, the 0 of 1.10 or the + of +4930 may matter.
SAME_AS_NUMBER = rf"^-?{WHOLE}(?:\.0|\.\d{{0,16}}[1-9])?$"
INTEGER = rf"^[-+]?{WHOLE}$"


def plain_blocks(job: TableResult) -> Iterator[pa.Table]:
    """The rows as they were sent, with JSON's nested values as text."""
    for block in job.source.blocks():
        columns = [
            pc.struct_field(one, "json") if one.type == NESTED else one for one in block.columns
        ]
        yield pa.table(columns, block.column_names)


def number_types(job: TableResult) -> dict[str, pa.DataType]:
    """The columns of a text file in which every cell is a number or missing."""
    if job.source.head["delimiter"] is None:
        return {}
    measures = {one.name for one in job.plain_features if one.role == "numeric"}
    kinds = dict.fromkeys(job.source.names, pa.null())
    for block in job.source.blocks():
        for name, cells in zip(block.column_names, block.columns, strict=True):
            if name not in kinds:
                continue
            pattern = MEASURE if name in measures else SAME_AS_NUMBER
            if not is_text(cells) or not _all(text := _with_points(cells, job), pattern):
                del kinds[name]
            elif kinds[name] != pa.float64() and text.null_count < len(text):
                kinds[name] = pa.int64() if _all(text, INTEGER) else pa.float64()
    return {name: kind for name, kind in kinds.items() if kind != pa.null()}


def as_numbers(cells: pa.ChunkedArray, kind: pa.DataType, job: TableResult) -> pa.ChunkedArray:
    return _with_points(cells, job).cast(pa.float64()).cast(kind)


def _with_points(cells: pa.ChunkedArray, job: TableResult) -> pa.ChunkedArray:
    text = as_text(cells)
    if job.encoding.decimal == ".":
        return text
    # Beside decimal commas a point groups thousands, and such a column stays text.
    return pc.replace_substring(pc.replace_substring(text, ".", "_"), ",", ".")


def _all(text: pa.ChunkedArray, pattern: str) -> bool:
    return pc.all(pc.match_substring_regex(text, pattern)).as_py() is not False
