"""The data files of SPSS, Stata and SAS."""

import io
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.base.cells import TEXT, from_python, is_number, whole_if_possible
from pcut_tables.base.limits import BYTES_PER_PYTHON_CELL, ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.columns.scales import NO_ANSWER, ordered_words
from pcut_tables.read.formats.extras import library
from pcut_tables.read.formats.failures import reading

# For each format: how its files start, its program, and pyreadstat's function for it.
FORMATS = {
    "sav": (rb"\$FL[23]@", "SPSS", "read_sav"),
    "por": (rb"(?s).{0,200}SPSS PORT FILE.{200,450}SPSSPORT", "SPSS", "read_por"),
    "dta": (rb"<stata_dta>|[h-s][\x01\x02]\x01", "Stata", "read_dta"),
    "sas7bdat": (rb"\x00{12}\xc2\xea\x81\x60", "SAS", "read_sas7bdat"),
    "xpt": (rb"HEADER RECORD\*{7}LIB", "SAS", "read_xport"),
}
# Labels of codes that stand for no value, though the file may not declare them as missing.
NO_VALUE = re.compile(rf"{NO_ANSWER.pattern}|refus(?:ed|al)|missing|not asked|inapplicable|n/a|dk")
LEAST_LABELLED = 0.9  # of the rows, in a column of categories


def statistics_format(body: bytes) -> str | None:
    return next((name for name, (start, *_) in FORMATS.items() if re.match(start, body)), None)


def read_statistics(body: bytes, settings: Settings, limits: ReadLimits, format: str) -> Table:
    """The values that a file declares as missing come from pyreadstat as such."""
    _, program, function = FORMATS[format]
    read = getattr(library("pyreadstat", "statistics", f"{program}'s"), function)
    options: dict[str, Any] = {"output_format": "dict"}
    if settings.encoding and format != "por":
        options["encoding"] = settings.encoding
    with reading(program):
        about = read(io.BytesIO(body), metadataonly=True, **options)[1]
        width = max(about.number_columns, 1)
        limits.check_python_cells(about.number_rows or 0, width)
        # Some files do not say how many rows they have. One more than fits is enough to refuse.
        most = min(limits.max_rows, limits.max_memory_bytes // (width * BYTES_PER_PYTHON_CELL))
        data, about = read(io.BytesIO(body), row_limit=most + 1, **options)
    limits.check_python_cells(max(map(len, data.values()), default=0), width)
    table = Table(format, [], list(data))
    for at, name in enumerate(list(data)):
        cells = whole_if_possible(from_python(data.pop(name)))
        if labels := about.variable_value_labels.get(name):
            is_ordinal = about.variable_measure.get(name) == "ordinal"
            cells, table.labelled[at] = _labelled(cells, labels, is_ordinal)
        table.columns.append(cells)
    return table


def _labelled(
    cells: pa.ChunkedArray, labels: dict[Any, str], is_ordinal: bool
) -> tuple[pa.ChunkedArray, tuple[pa.ChunkedArray, pa.ChunkedArray]]:
    """The column in the form that suits it, and then both as codes and as words."""
    values = pc.unique(cells).drop_null().to_pylist()
    answers = {code: word for code, word in labels.items() if not NO_VALUE.fullmatch(word.lower())}
    if is_number(cells.type):  # Stata's labels for .a to .z are listed under those letters.
        answers = {code: word for code, word in answers.items() if not isinstance(code, str)}
    values = [value for value in values if value in answers or value not in labels]
    places = pc.index_in(cells, pa.array(values, cells.type))
    codes = pc.if_else(places.is_valid(), cells, None)
    words = pa.chunked_array([[answers.get(value) or str(value) for value in values]], TEXT)
    words = words.take(places)
    is_worded = not is_number(cells.type) or _are_categories(codes, answers, is_ordinal)
    return words if is_worded else codes, (codes, words)


def _are_categories(codes: pa.ChunkedArray, labels: dict[float, str], is_ordinal: bool) -> bool:
    """Not so a scale with labels on only some steps, or an amount with one on its top value."""
    present = codes.drop_null().to_numpy()
    if len(labels) < 2 or not len(present):
        return False
    if is_ordinal and len(labels) > 2 and not ordered_words(list(labels.values())):
        return False  # Only the codes have the order.
    bare = present[~np.isin(present, list(labels))]
    is_between = (min(labels) < bare) & (bare < max(labels))
    return not is_between.any() and len(bare) <= (1 - LEAST_LABELLED) * len(present)
