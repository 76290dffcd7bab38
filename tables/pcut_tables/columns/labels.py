"""Partial labels: the user's class values, and which rows have none."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError, Notice, Remedy
from pcut_tables.base.cells import as_text, is_text
from pcut_tables.base.settings import Settings
from pcut_tables.base.wording import count, name_all

MOST_CLASSES = 1000
WHOLE_NUMBER = r"^[-+]?(?:0|[1-9]\d{0,14})(?:[.,]0+)?$"


@dataclass(frozen=True)
class Labels:
    known: np.ndarray | None  # each row's place in `classes`, or -1
    classes: list[Any] | None
    notices: list[Notice]


def read_labels(cells: pa.ChunkedArray, settings: Settings, untyped: bool) -> Labels:
    """`untyped` says that the file has only text, so that 3 is a number rather than "3"."""
    cells = _class_cells(cells, settings, untyped)
    distinct = pc.unique(cells).drop_null()
    if len(distinct) > MOST_CLASSES:
        raise InputError(
            "invalid_labels",
            f"The labels have {len(distinct):,} different values, and the limit is "
            f"{MOST_CLASSES:,} classes. Check that they are classes, and empty where unknown.",
        )
    markers = set(settings.missing_values or [])
    classes = sorted(value for value in distinct.to_pylist() if str(value) not in markers)
    notices = []
    if minus_one := [value for value in classes if value in (-1, "-1", "-1.0")]:
        is_class = _minus_one_is_class(classes, cells.null_count > 0, settings)
        if not is_class:
            classes = [value for value in classes if value not in minus_one]
        readings = {"class": "a class", "unknown": "unknown"}
        taken, other = ("class", "unknown") if is_class else ("unknown", "class")
        summary = f"The label -1 was read as {readings[taken]}."
        advice = f"If that is wrong, set minus_one={other}."
        remedy = Remedy(f"Read -1 as {readings[other]}", {"minus_one": other})
        if settings.minus_one == "auto":
            notices.append(Notice.warning("minus_one_label", summary, advice, remedy))
    if not classes:
        detail = "No row has a label, so the rows were clustered without any."
        return Labels(None, None, [*notices, Notice("no_labels", detail)])
    folded = [str(value).casefold() for value in classes]
    if alike := [value for value in classes if folded.count(str(value).casefold()) > 1]:
        detail = (
            f"The labels {name_all(alike)} differ only in case, and were kept as "
            f"{count(len(alike), 'separate group')}. Spell them alike to join them."
        )
        notices.append(Notice("similar_labels", detail))
    known = pc.index_in(cells, pa.array(classes, cells.type)).fill_null(-1).to_numpy()
    return Labels(known.astype(np.int64), classes, notices)


def _class_cells(cells: pa.ChunkedArray, settings: Settings, untyped: bool) -> pa.ChunkedArray:
    if pa.types.is_nested(cells.type):
        raise InputError("invalid_labels", "Each label must be text, a number, or null if unknown.")
    if pa.types.is_floating(cells.type):
        values = cells.to_numpy().astype(np.float64)
        if len(rows := np.flatnonzero(np.isinf(values))):
            raise InputError("invalid_labels", f"The label of row {rows[0] + 1} is infinite.")
        cells = pa.chunked_array([pa.array(values, mask=np.isnan(values))])
        try:
            return cells.cast(pa.int64())  # pandas turns integers with gaps into floats
        except pa.ArrowInvalid:
            return cells
    if pa.types.is_integer(cells.type) or pa.types.is_boolean(cells.type):
        return cells
    text = as_text(cells, settings.missing_values)
    if untyped and is_text(cells) and pc.all(pc.match_substring_regex(text, WHOLE_NUMBER)).as_py():
        return pc.replace_substring(text, ",", ".").cast(pa.float64()).cast(pa.int64())
    return text


def _minus_one_is_class(classes: list[Any], has_empty: bool, settings: Settings) -> bool:
    if settings.minus_one != "auto":
        return settings.minus_one == "class"
    try:
        numbers = {float(value) for value in classes}
    except ValueError:
        return False  # among words, it can only be scikit-learn's marker
    # Unknown rows are marked in another way, or -1 has its opposite, or is one negative of several.
    return len(numbers) > 1 and (has_empty or numbers == {-1, 1} or min(numbers) < -1)
