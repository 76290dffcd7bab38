"""The columns that rules may test, as a database would hold them.

Rules are learned on these values and not on the job's features, so that the SQL does just what
was measured: a code such as -999 is a low number here, and a missing value stays missing.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.columns.categories import category_key
from pcut_tables.columns.cells import TEXT, as_text, is_number
from pcut_tables.handover import sql
from pcut_tables.job_table import TableResult
from pcut_tables.stored import Feature

MOST_CATEGORIES, MOST_MEMBERS, MOST_CLEANINGS = 200, 50, 6
NUMBER = r"^ *[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)? *$"
TRUTHS = {"true": "1", "false": "0"}


@dataclass(frozen=True)
class Variable:
    name: str
    values: np.ndarray  # NaN where missing
    expression: str  # in SQL
    # If it has categories, the values are places among these. Each lists its spellings.
    categories: list[list[str]] | None = None
    blanks: list[str] = field(default_factory=list)  # the words that mean a missing category
    member: str | None = None  # if set, the value is whether the cell's text holds this

    @cached_property
    def order(self) -> np.ndarray:
        """The rows by rising value, and the missing ones last."""
        return np.argsort(self.values, kind="stable")


def variables_of(job: TableResult, feature: Feature, cells: pa.ChunkedArray) -> list[Variable]:
    """None for a column that plain SQL cannot read as the job did, such as dates."""
    name, column = feature.name, sql.identifier(feature.name)
    if feature.role == "vector" or feature.time_layout or pa.types.is_nested(cells.type):
        return []
    if is_number(cells.type) and not feature.categories:
        return [Variable(name, cells.cast(pa.float64(), safe=False).to_numpy(), column)]
    text = cells.cast(TEXT)
    if feature.separator:
        return [
            Variable(name, _holds(text, member), column, member=member)
            for member in (feature.categories or [])[:MOST_MEMBERS]
        ]
    is_truth = {word.lower() for word in pc.unique(text).to_pylist() if word} <= TRUTHS.keys()
    if not (feature.categories or is_truth):
        if number := _number(name, text, job.read(feature, cells)[:, 0]):
            return [number]
        if pc.count_distinct(text).as_py() > MOST_CATEGORIES:
            return []
    return [_category(name, text, job.encoding.missing_values, is_truth)]


def _holds(text: pa.ChunkedArray, member: str) -> np.ndarray:
    return np.asarray(pc.match_substring(text, member).fill_null(False).to_numpy(), float)


def _number(name: str, text: pa.ChunkedArray, wanted: np.ndarray) -> Variable | None:
    """Numbers that came as text. SQL takes off their units, and blanks words such as NA."""
    expression, steps = sql.as_text(sql.identifier(name)), 0
    text = pc.if_else(pc.equal(text, ""), None, text)  # Every loader makes that NULL.

    def unread() -> pa.ChunkedArray:
        return text.filter(pc.invert(pc.match_substring_regex(text, NUMBER)).fill_null(False))

    words = text.filter(np.isnan(wanted)).drop_null().unique().to_pylist()
    for word in [word for word in words if not re.match(NUMBER, word)][:MOST_CLEANINGS]:
        text = pc.if_else(pc.equal(text, word), None, text)
        expression, steps = f"NULLIF({expression}, {sql.literal(word)})", steps + 1
    marks = {mark for cell in unread().to_pylist() for mark in re.findall(r"[^\d.,+-]+|,", cell)}
    if len(marks) > MOST_CLEANINGS:
        return None
    units = [(mark, "") for mark in sorted(marks - {","}, key=lambda mark: (-len(mark), mark))]
    commas = [[(",", "")], [(",", ".")], [(".", ""), (",", ".")]] if "," in marks else [[]]
    for changes in ([*units, *more] for more in commas):
        cleaned, whole = text, expression
        for old, new in changes:
            cleaned = pc.replace_substring(cleaned, old, new)
            whole = f"REPLACE({whole}, {sql.literal(old)}, {sql.literal(new)})"
        if pc.all(pc.match_substring_regex(cleaned, NUMBER)).as_py() is False:
            continue
        values = pc.utf8_trim(cleaned, " ").cast(pa.float64()).to_numpy()
        if np.allclose(values[~np.isnan(wanted)], wanted[~np.isnan(wanted)], atol=0):
            cast = f"CAST({whole} AS DOUBLE PRECISION)"
            return Variable(name, values, cast if steps or changes else sql.identifier(name))
    return None


def _category(
    name: str, text: pa.ChunkedArray, missing_values: list[str] | None, is_truth: bool
) -> Variable:
    """The commonest categories, each under all its spellings. The rest share one last place."""
    counts = Counter(text.drop_null().to_pylist())
    spellings = [spelling for spelling, _ in counts.most_common()]
    read = as_text(pa.chunked_array([spellings], TEXT), missing_values).to_pylist()
    groups: dict[str | None, list[str]] = {}
    for spelling, word in zip(spellings, read, strict=True):
        groups.setdefault(word and category_key(word), []).append(spelling)
    blanks = groups.pop(None, [])
    categories = list(groups.values())[:MOST_CATEGORIES]
    places: dict[str | None, float] = {
        one: float(at) for at, group in enumerate(categories) for one in group
    }
    places |= dict.fromkeys([None, *blanks], np.nan)
    values = np.array([places.get(cell, len(categories)) for cell in text.to_pylist()], float)
    expression = sql.identifier(name)
    if is_truth:  # Databases hold these as words, as booleans or as 0 and 1.
        expression = f"LOWER({sql.as_text(expression)})"
        categories = [[one[0].lower(), TRUTHS[one[0].lower()]] for one in categories]
    return Variable(name, values, expression, categories, [word for word in blanks if word])
