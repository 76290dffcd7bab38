"""A text file's cells have no types. Numbers get one where nothing is lost by it."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.base.cells import NESTED, TEXT, as_text, is_text, mask
from pcut_tables.job.table_job import TableJob

# No leading zeros, and no more whole digits than a spreadsheet keeps.
WHOLE = r"(?:0|[1-9]\d{0,14})"
MEASURE = rf"^[-+]?(?:{WHOLE}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{{1,2}})?$"
# In a column that was not read as numbers, the 0 of 1.10 or the + of +4930 may matter.
SAME_AS_NUMBER = rf"^-?{WHOLE}(?:\.0|\.\d{{0,16}}[1-9])?$"
INTEGER = rf"^[-+]?{WHOLE}$"


def plain_blocks(job: TableJob) -> Iterator[pa.Table]:
    """The rows as they were sent, with JSON's nested values as text."""
    for block in job.source.blocks():
        columns = [
            pc.struct_field(one, "json") if one.type == NESTED else one for one in block.columns
        ]
        yield pa.table(columns, block.column_names)


def number_types(job: TableJob) -> dict[str, pa.DataType]:
    """The columns of a text file in which every cell is a number or missing."""
    if job.source.head["delimiter"] is None:
        return {}
    measures = {one.name for one in job.shown_features if one.role == "numeric"}
    unfit, filled, fractional = set[str](), set[str](), set[str]()
    for block in job.source.blocks():
        columns = dict(zip(block.column_names, block.columns, strict=True))
        texts = {name for name, cells in columns.items() if is_text(cells)} - unfit
        for group, pattern in (texts & measures, MEASURE), (texts - measures, SAME_AS_NUMBER):
            if not group:
                continue
            # The columns that may yet be whole go first, and only they are tried for it.
            names = [*(unsettled := group - fractional), *(group & fractional)]
            text = _with_points([columns[name] for name in names], job)
            unfit |= _having(names, _misfits(text, pattern))
            filled |= _having(names, text.is_valid())
            first = text[: len(unsettled) * len(block)]
            fractional |= _having(names[: len(unsettled)], _misfits(first, INTEGER))
    return {name: pa.float64() if name in fractional else pa.int64() for name in filled - unfit}


def as_numbers(
    block: pa.Table, kinds: Mapping[str, pa.DataType], job: TableJob
) -> dict[str, pa.ChunkedArray]:
    """The block's columns that `kinds` names."""
    if not kinds:
        return {}
    numbers = _with_points(block.select(list(kinds)).columns, job).cast(pa.float64())
    typed = {}
    for at, (name, kind) in enumerate(kinds.items()):
        cells = numbers.slice(at * len(block), len(block))
        typed[name] = cells if kind == cells.type else cells.cast(kind)
    return typed


def _with_points(columns: list[pa.ChunkedArray], job: TableJob) -> pa.ChunkedArray:
    """The columns end to end. In a wide table, a call on each would cost more than its cells."""
    chunks = [one for cells in columns for one in cells.chunks]
    if len({one.type for one in chunks}) > 1:
        chunks = [one.cast(TEXT) for one in chunks]
    text = as_text(pa.chunked_array([pa.concat_arrays(chunks)]))
    if job.encoding.decimal == ".":
        return text
    # Beside decimal commas a point groups thousands, and such a column stays text.
    return pc.replace_substring(pc.replace_substring(text, ".", "_"), ",", ".")


def _misfits(text: pa.ChunkedArray, pattern: str) -> pa.ChunkedArray:
    return pc.invert(pc.match_substring_regex(text, pattern))


def _having(names: list[str], condition: pa.ChunkedArray) -> set[str]:
    """Of columns that lie end to end, those with a cell that meets the condition."""
    if not names:
        return set()
    return {names[at] for at in np.flatnonzero(mask(condition).reshape(len(names), -1).any(axis=1))}
