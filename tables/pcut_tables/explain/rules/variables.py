"""The columns that rules may test, as a database would hold them.

Rules are learned on these values and not on the job's features, so that the SQL does just what
was measured: a code such as -999 is a low number here, and a missing value stays missing.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.base.cells import TEXT, as_text, is_number
from pcut_tables.columns import sets
from pcut_tables.columns.categories import category_key
from pcut_tables.columns.encoding import Feature
from pcut_tables.job.table_job import TableJob

MOST_CATEGORIES, MOST_MEMBERS, MOST_CLEANINGS = 200, 50, 6
NUMBER = r"^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$"
WHOLE = re.compile(r"[-+]?[0-9]{1,15}(?:\.0*)?")
# Loaders turn these words into booleans, which a database spells as a word or as a digit.
TRUTHS = dict.fromkeys(("true", "t", "yes", "y"), ("true", "1"))
TRUTHS |= dict.fromkeys(("false", "f", "no", "n"), ("false", "0"))
NONE = "None"  # A job reads this word as a category, but pandas loads it as NULL.
DOTS_AND_COMMA = [(".", ""), (",", ".")]  # for 1.234,5


@dataclass(frozen=True)
class Variable:
    name: str
    values: np.ndarray  # NaN where missing
    # If it has categories, the values are places among these. Each lists its spellings.
    categories: list[list[str]] | None = None
    are_codes: bool = False  # whether those are whole numbers, which may be held as numbers
    blanks: list[str] = field(default_factory=list)  # the words that mean a missing value
    null_word: str = ""  # what NULL stands for
    replacements: list[tuple[str, str]] = field(default_factory=list)  # made before a cell is read
    # If it has a member, the value is whether the cell lists one of its spellings.
    member: str | None = None
    member_spellings: list[str] = field(default_factory=list)
    separator: str = ""

    @cached_property
    def order(self) -> np.ndarray:
        """The rows by rising value, and the missing ones last."""
        return np.argsort(self.values, kind="stable")


def variables_of(job: TableJob, feature: Feature, cells: pa.ChunkedArray) -> list[Variable]:
    """None for a column that plain SQL cannot read as the job did, such as dates."""
    name = feature.name
    if feature.role == "vector" or feature.time_layout or pa.types.is_nested(cells.type):
        return []
    if is_number(cells.type):
        values = cells.cast(pa.float64(), safe=False).to_numpy()
        # Fractions are never compared for equality, which would depend on their precision.
        if not feature.categories or (values > np.floor(values)).any():
            return [_numbers(name, values, [], [])]
    text = cells.cast(TEXT)
    if feature.separator:
        return _members(feature, text)
    is_truth = {word.lower() for word in pc.unique(text).to_pylist() if word} <= TRUTHS.keys()
    if not (feature.categories or is_truth):
        if number := _written_numbers(name, text, job.read(feature, cells)[:, 0]):
            return [number]
        if pc.count_distinct(text).as_py() > MOST_CATEGORIES:
            return []
    return [_category(name, text, job.encoding.missing_values)]


def _numbers(
    name: str, values: np.ndarray, blanks: list[str], replacements: list[tuple[str, str]]
) -> Variable:
    values = np.where(np.isfinite(values), values, np.nan)
    if np.isin(values[~np.isnan(values)], (0, 1)).all():  # A database may hold them as booleans.
        replacements = [("true", "1"), ("false", "0"), *replacements]
    return Variable(name, values, blanks=blanks, replacements=replacements)


def _written_numbers(name: str, text: pa.ChunkedArray, wanted: np.ndarray) -> Variable | None:
    """SQL takes off their units. It takes a cell for missing unless a digit begins or ends it."""
    words = text.filter(np.isnan(wanted)).drop_null().unique().to_pylist()
    words = [word for word in words if not re.match(NUMBER, word.strip(" "))]
    blanks = [word.strip(" ") for word in words if re.search(r"\d", word)]
    text = pc.if_else(pc.is_in(text, pa.array(words, TEXT)), None, text)
    unread = text.filter(pc.invert(pc.match_substring_regex(text, NUMBER))).to_pylist()
    marks = {mark for cell in unread for mark in re.findall(r"[^\d.,+-]+|,", cell)}
    if max(len(marks), len(blanks)) > MOST_CLEANINGS:
        return None
    units = [(mark, "") for mark in sorted(marks - {","}, key=lambda mark: (-len(mark), mark))]
    commas = [[(",", "")], [(",", ".")], DOTS_AND_COMMA] if "," in marks else [[]]
    for replacements in ([*units, *more] for more in commas):
        cleaned = text
        for old, new in replacements:
            cleaned = pc.replace_substring(cleaned, old, new)
        cleaned = pc.if_else(pc.match_substring_regex(cleaned, r"^\d|\d$"), cleaned, None)
        if pc.all(pc.match_substring_regex(cleaned, NUMBER)).as_py() is False:
            continue
        values = cleaned.cast(pa.float64()).to_numpy()
        if np.allclose(values[~np.isnan(wanted)], wanted[~np.isnan(wanted)], atol=0):
            return _numbers(name, values, blanks, replacements)
    return None


def _trimmed(text: pa.ChunkedArray) -> tuple[list[str], str]:
    """The cells without outer spaces, and the word that NULL stands for."""
    cells = pc.utf8_trim(text.fill_null(""), " ")
    is_none = NONE in (words := cells.to_pylist()) and not as_text(cells).null_count
    return words, NONE if is_none else ""


def _members(feature: Feature, text: pa.ChunkedArray) -> list[Variable]:
    """Whole items are compared, so that "gin" is not found in "ginger"."""
    cells, null_word = _trimmed(text)
    separator, letters = feature.separator or "", set("".join(cells))
    marks = [mark for mark in sets.PADDING if mark in letters]
    unmarked = str.maketrans(dict.fromkeys(marks))
    spellings, listed = defaultdict(set), {}
    for cell in set(cells):
        listed[cell] = set(cell.translate(unmarked).split(separator))
        for item in cell.split(separator):
            spellings[category_key(item.strip(sets.PADDING))].add(item.translate(unmarked))
    found = []
    for member in (feature.categories or [])[:MOST_MEMBERS]:
        own = spellings[category_key(member)]
        if own and (null_word or NONE not in own or NONE not in listed):
            variable = Variable(
                feature.name,
                np.array([not own.isdisjoint(listed[cell]) for cell in cells], float),
                null_word=null_word,
                replacements=[(mark, "") for mark in marks],
                member=member,
                member_spellings=sorted(own),
                separator=separator,
            )
            found.append(variable)
    return found


def _category(name: str, text: pa.ChunkedArray, missing_values: list[str] | None) -> Variable:
    """The commonest categories, each under all its spellings. The rest share one last place."""
    cells, null_word = _trimmed(text)
    spellings = [spelling for spelling, _ in Counter(cells).most_common()]
    read = as_text(pa.chunked_array([spellings], TEXT), missing_values).to_pylist()
    groups: dict[str | None, list[str]] = {}
    for spelling, word in zip(spellings, read, strict=True):
        is_blank = word is None or (spelling == NONE and not null_word)
        groups.setdefault(None if is_blank else category_key(word), []).append(spelling)
    blanks = groups.pop(None, [])
    categories = list(groups.values())[:MOST_CATEGORIES]
    places = {one: float(at) for at, group in enumerate(categories) for one in group}
    places |= dict.fromkeys(blanks, np.nan)
    values = np.array([places.get(cell, len(categories)) for cell in cells], float)
    truths = [TRUTHS.get(group[0].lower()) for group in groups.values()]
    if len(set(truths) - {None}) == len(truths):
        for group, truth in zip(categories, filter(None, truths), strict=True):
            first = [truth[0], truth[0].title()] if group[0].lower() == truth[0] else []
            group[:] = dict.fromkeys([*first, *group, *truth])
    are_codes = all(WHOLE.fullmatch(one) for group in groups.values() for one in group)
    are_codes = are_codes and len({float(one[0]) for one in groups.values()}) == len(groups)
    return Variable(name, values, categories, are_codes, blanks, null_word)
