"""Bring the cells of every format to a few Arrow types."""

import json
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.base.limits import ReadLimits

TEXT = pa.large_string()
NESTED = pa.struct({"json": TEXT})  # for cells that are never used, and only handed back
# Not ArrowException: that includes running out of memory, which must not change a column's type.
UNFIT = (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError, pa.ArrowCapacityError)
MISSING_WORDS = (
    *("", "na", "n/a", "n.a.", "nan", "null", "<na>", "nat", "\\n", "?"),
    *("#n/a", "#na", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"),
)
PADDING = " \t\n\r\x00\xa0\u2009\u200b\u202f\u3000\ufeff"


def is_text(cells: pa.ChunkedArray) -> bool:
    return cells.type in (TEXT, pa.string())


def is_number(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)


def is_vector(kind: pa.DataType) -> bool:
    lists = (pa.ListType, pa.LargeListType, pa.FixedSizeListType)
    return isinstance(kind, lists) and is_number(kind.value_type)


def nested(n_rows: int) -> pa.ChunkedArray:
    return pa.chunked_array([pa.nulls(n_rows, NESTED)])


def _as_nested(text: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.make_struct(text, field_names=["json"])


def as_text(cells: pa.ChunkedArray, missing_values: Sequence[str] | None = None) -> pa.ChunkedArray:
    """Cells as text without padding, and null where they are missing."""
    text = pc.utf8_trim(cells if is_text(cells) else cells.cast(TEXT), PADDING)
    words = [*MISSING_WORDS, "NaN", "NaT", *(word.strip() for word in missing_values or [])]
    # Listing the usual cases is much quicker than lowering every cell's.
    cased = {case(word) for word in words for case in (str, str.lower, str.upper, str.title)}
    missing = pc.is_in(text, pa.array(list(cased), text.type))
    return pc.if_else(missing, None, text) if pc.any(missing).as_py() else text


def mask(condition: pa.ChunkedArray) -> np.ndarray:
    """An Arrow condition as a numpy one, false where it is null."""
    return np.asarray(condition.fill_null(False).to_numpy(zero_copy_only=False))


def spread_sample(cells: pa.ChunkedArray, size: int) -> pa.ChunkedArray:
    """Up to `size` cells from all along the column."""
    if len(cells) <= size:
        return cells
    return cells.take(_spread_indices(len(cells), size))


@lru_cache(maxsize=8)
def _spread_indices(length: int, size: int) -> pa.Array:
    return pa.array(np.linspace(0, length - 1, size).astype(np.int64))


def unpack_vectors(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Text such as [0.1, 0.2], which is how an embedding gets into a CSV file, as lists."""
    if not is_text(cells) or not any("[" in (cell or "") for cell in cells[:5].to_pylist()):
        return cells
    text = as_text(cells)
    if not pc.all(pc.match_substring_regex(text, r"^\[[^\[\]]*\]$")).as_py():
        return cells
    items = pc.replace_substring(pc.utf8_trim(text, "[] \n"), ",", " ")
    items = pc.ascii_split_whitespace(pc.if_else(pc.equal(items, ""), None, items))
    try:
        return items.cast(pa.large_list(pa.float64()))
    except pa.ArrowInvalid:
        return cells


def from_python(values: Sequence[Any]) -> pa.ChunkedArray:
    """A column of JSON or spreadsheet values. Where types are mixed, all become text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {list}:
        for item in (pa.float64(), pa.string()):
            with suppress(*UNFIT, OverflowError):
                return pa.chunked_array([pa.array(values, pa.large_list(item))])
    if kinds & {list, dict} and not kinds & {int, float}:
        texts = [one if one is None else json.dumps(one, ensure_ascii=False) for one in values]
        return _as_nested(pa.chunked_array([pa.array(texts, TEXT)]))
    if kinds <= {int, float} or kinds == {bool}:
        with suppress(*UNFIT, OverflowError):  # integers too long for 64 bits
            return pa.chunked_array([pa.array(values)])
    if kinds != {str}:
        values = [None if value is None else str(value) for value in values]
    return pa.chunked_array([pa.array(values, TEXT)])


def whole_if_possible(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """For formats that hold 12 as 12.0, and a missing number as NaN."""
    if pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.is_nan(cells), None, cells)
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.int64())
    return cells


def join(parts: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    """One column from parts that were read apart, and so may differ in type."""
    kinds = {part.type for part in parts} - {pa.null()}
    if len(kinds) > 1 and any(map(pa.types.is_nested, kinds)):
        plain = [part if part.type == NESTED else _as_json(part) for part in parts]
        return pa.chunked_array([chunk for part in plain for chunk in part.chunks], NESTED)
    kind = kinds.pop() if len(kinds) == 1 else pa.float64() if all(map(is_number, kinds)) else TEXT
    try:
        parts = [part.cast(kind) for part in parts]
    except pa.ArrowInvalid:  # integers that a float would round
        parts = [part.cast(TEXT) for part in parts]
    return pa.chunked_array([chunk for part in parts for chunk in part.chunks], parts[0].type)


def _as_json(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    texts = [one if one is None else json.dumps(one, default=str) for one in cells.to_pylist()]
    return _as_nested(pa.chunked_array([pa.array(texts, TEXT)]))


def simplify(columns: list[pa.ChunkedArray], limits: ReadLimits) -> list[pa.ChunkedArray]:
    """Undo the encodings of Arrow's many types, none of which changes what a cell means."""
    limits.check_decompressed(sum(map(_decoded_size, columns)))
    return [simplified(cells) for cells in columns]


def _decoded_size(cells: pa.ChunkedArray) -> int:
    """A dictionary holds a long text once, however many rows repeat it."""
    if pa.types.is_struct(cells.type):
        return sum(map(_decoded_size, cells.flatten()))
    if pa.types.is_nested(cells.type):
        lists = [chunk for chunk in cells.chunks if hasattr(chunk, "values")]
        return sum(_decoded_size(pa.chunked_array([chunk.values])) for chunk in lists)
    if not pa.types.is_dictionary(cells.type) or pa.types.is_primitive(cells.type.value_type):
        return 0
    size = 0
    for chunk in cells.chunks:
        with suppress(pa.ArrowNotImplementedError):
            size += pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
    return size


def simplified(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = cells.type
    if pa.types.is_float16(kind):
        return cells.cast(pa.float32())
    if pa.types.is_primitive(kind) or is_text(cells) or is_vector(kind):
        return cells
    if isinstance(kind, pa.UuidType):
        return from_python([None if value is None else str(value) for value in cells.to_pylist()])
    if isinstance(kind, pa.BaseExtensionType):
        storage = pa.chunked_array([chunk.storage for chunk in cells.chunks], kind.storage_type)
        return simplified(storage)
    if pa.types.is_dictionary(kind) and not pa.types.is_nested(kind.value_type):
        return simplified(_decode(cells))
    if pa.types.is_decimal(kind):
        # By way of text, so that 0.1 is the float that a CSV file's 0.1 is, and long ids are whole.
        return cells.cast(TEXT)
    try:
        return cells.cast(TEXT)
    except UNFIT:  # bytes that are not text, structs, maps
        return nested(len(cells))


def _decode(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    parts = [
        simplified(pa.chunked_array([chunk.dictionary])).take(chunk.indices)
        for chunk in cells.chunks
    ]
    return join(parts) if parts else from_python([])
