"""Weka's ARFF, with dense or sparse rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import arff
import numpy as np
import pyarrow as pa
from scipy import sparse

from pcut.errors import InputError
from pcut_tables.base.cells import from_python, whole_if_possible
from pcut_tables.base.limits import BYTES_PER_PYTHON_CELL, ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import quote
from pcut_tables.read.formats.sparse import is_plain_table, matrix_table

ARFF_START = re.compile(rb"(?i)\s*+(?:%[^\n]*+\s*+)*+@relation\s")
SPARSE_ROW = re.compile(rb"\n[ \t]*\{[ \t]*(?:\d+[ \t]|\}[ \t]*\n)")
QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({QUOTED}|[^\s{{]+)\s*(.*)")
FIRST_VALUE = re.compile(rf"\{{\s*({QUOTED}|[^,}}]*)")
NUMERIC = re.compile(r"(?i)numeric|real|integer|\{\s*0\s*,\s*1\s*\}")
UNCOMMENTED = re.compile(rf"(?:{QUOTED}|[^%])*+")
ROW_WEIGHT = re.compile(r",\s*\{\s*[\d.]+\s*\}$")


@dataclass(frozen=True)
class Attribute:
    name: str
    is_numeric: bool
    omitted: str | float | None  # what a sparse row means by leaving it out


def read_arff(text: bytes, settings: Settings, limits: ReadLimits) -> Table:
    is_sparse = bool(SPARSE_ROW.search(text))
    limits.check_memory((text.count(b",") + text.count(b"\n")) * BYTES_PER_PYTHON_CELL)
    lines = _Lines(text)
    try:
        data = arff.load(lines, return_type=arff.LOD_GEN if is_sparse else arff.DENSE_GEN)["data"]
        rows = list(islice(data, limits.max_rows + 1))
    except InputError:
        raise
    except (arff.ArffException, ValueError, csv.Error) as error:
        raise lines.refusal(error) from None
    attributes = lines.attributes
    limits.check_shape(len(rows), 0 if is_sparse else len(attributes))
    if is_sparse and rows:
        return _sparse_table(rows, attributes, settings, limits)
    columns = [whole_if_possible(from_python(cells)) for cells in zip(*rows, strict=True)]
    return Table("arff", columns, [one.name for one in attributes][: len(columns)])


class _Lines(Iterable[str]):
    """The file's lines as liac-arff can read them, and the attributes that they declare.

    It knows no dates, no comments after a value and no weights, so those are taken out first.
    """

    def __init__(self, text: bytes) -> None:
        self.text, self.number, self.line = text, 0, ""
        self.attributes: list[Attribute] = []

    def __iter__(self) -> Iterator[str]:
        for number, raw in enumerate(io.BytesIO(self.text), 1):
            line = raw.decode().strip()
            self.number, self.line = number, line
            if "%" in line and (kept := UNCOMMENTED.match(line)):
                line = kept[0].rstrip()
            if line[:9].lower() == "@relation":
                yield "@relation table"
            elif match := ATTRIBUTE.match(line):
                yield self._declare(*match.groups())
            else:
                yield ROW_WEIGHT.sub("", line) if line.endswith("}") else line

    def _declare(self, name: str, kind: str) -> str:
        if kind.lower().startswith("relational"):
            detail = f"The ARFF attribute {quote(_unquoted(name))} holds tables. Flatten it first."
            raise InputError("unsupported_format", detail)
        is_numeric, first = bool(NUMERIC.match(kind)), FIRST_VALUE.match(kind)
        omitted = 0.0 if is_numeric else _unquoted(first[1].strip()) if first else None
        self.attributes.append(Attribute(_unquoted(name), is_numeric, omitted))
        return f"@attribute a{len(self.attributes)} {'numeric' if is_numeric else 'string'}"

    def refusal(self, error: Exception) -> InputError:
        cause = "is not valid ARFF. Check its quotes, and that @data comes before the rows"
        if isinstance(error, arff.BadDataFormat):
            cause = f"does not have one value for each of the {len(self.attributes):,} attributes"
        elif isinstance(error, arff.BadNumericalValue):
            cause = "has a word for a numeric attribute. Write a missing value as ?"
        return InputError("unreadable_file", f"Line {self.number:,}, {quote(self.line)}, {cause}.")


def _unquoted(word: str) -> str:
    return re.sub(r"\\(.)", r"\1", word[1:-1]) if word.startswith(("'", '"')) else word


def _sparse_table(
    rows: list[dict[int, Any]], attributes: list[Attribute], settings: Settings, limits: ReadLimits
) -> Table:
    def column(at: int) -> pa.ChunkedArray:
        return whole_if_possible(from_python([row.get(at, attributes[at].omitted) for row in rows]))

    numeric = [at for at, one in enumerate(attributes) if one.is_numeric]
    places = {at: place for place, at in enumerate(numeric)}
    entries = (
        (number, places[at], np.nan if value is None else value)
        for number, row in enumerate(rows)
        for at, value in row.items()
        if at in places
    )
    found = np.fromiter(entries, [("row", int), ("column", int), ("value", float)])
    shape = len(rows), len(numeric)
    matrix = sparse.csr_array((found["value"], (found["row"], found["column"])), shape)
    if is_plain_table(matrix):
        limits.check_shape(len(rows), len(attributes))
        columns = [column(at) for at in range(len(attributes))]
        return Table("arff", columns, [one.name for one in attributes])
    limits.check_shape(len(rows), len(attributes) - len(numeric))
    notes = {one.name: column(at) for at, one in enumerate(attributes) if not one.is_numeric}
    names = [attributes[at].name for at in numeric]
    return matrix_table("arff", matrix, settings, limits, names=names, notes=notes)
