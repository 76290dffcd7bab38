"""Turn one column's cells into features: the same way for a job and for new rows."""

from contextlib import suppress
from dataclasses import dataclass, field, fields, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError, Notice, Remedy
from pcut.interface import resampled
from pcut_tables.base.cells import as_text, is_number, is_text, mask
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import count, name_all, name_rows, quote
from pcut_tables.columns.categories import category_key, encode_categories, other_spellings
from pcut_tables.columns.encoding import Feature
from pcut_tables.columns.lists import list_lengths, number_lists
from pcut_tables.columns.numbers import UNAVAILABLE, parse_numbers, plain_numbers
from pcut_tables.columns.paths import encode_path, path_text
from pcut_tables.columns.scales import look_up
from pcut_tables.columns.sets import encode_set
from pcut_tables.columns.times import read_times

# Among numbers these mean missing too. Among words they may be a category.
NO_NUMBER = ("none", "nil", "missing", "-", "--", "–", "—", ".", "..")
# A value beyond a method's range counts as the limit, and one that was not detected as zero.
LIMIT = r"^(?:[<>]=?|[≤≥]) ?"
UNDETECTED = r"(?i)^(?:< ?(?:l?lo[dq]|m?dl|rl)|bdl|bql|blq|not detected|undetected)$"
DATE_PARTS = {"y": "year", "m": "month", "d": "day"}


@dataclass
class Column:
    name: str
    role: str
    features: np.ndarray | None = None  # (n_rows, width), NaN where missing; None if left out
    categories: list[str] | None = None
    is_scale: bool = False  # whether the categories are in order, and the feature counts along them
    numbered_words: dict[str, float] | None = None  # in a numeric column, by their `category_key`
    is_coded: bool = False  # This and the next five are as in `Feature`.
    separator: str | None = None
    has_limits: bool = False
    allows_flags: bool = False
    time_layout: str | None = None
    is_series: bool = False
    is_embedded: bool = False  # whether the workers turn it into points
    actions: list[str] = field(default_factory=list)  # what was done, in words
    notices: list[Notice] = field(default_factory=list)
    strays: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # rows with no number

    @property
    def has_indicators(self) -> bool:
        return self.role == "category" and not (self.is_scale or self.is_coded or self.separator)

    def as_feature(self, start: int) -> Feature:
        assert self.features is not None
        shared = {part.name for part in fields(Feature)} & vars(self).keys()
        own = {name: getattr(self, name) for name in shared}
        return Feature(start=start, width=self.features.shape[1], **own)


@dataclass(frozen=True)
class Reading:
    """How the cells of one table are to be read."""

    settings: Settings
    decimal: str
    refuse_strays: bool
    weights: np.ndarray | None = None

    def counted(self, cells: pa.ChunkedArray) -> pa.ChunkedArray:
        """Rows of weight 0 have no say in how a column is read."""
        return cells if self.weights is None else cells.filter(self.weights > 0)

    @classmethod
    def of(cls, table: Table, settings: Settings, decimal: str) -> "Reading":
        # A word in a bare JSON matrix is a program's fault, not a typist's.
        is_matrix = table.format == "json" and table.header is None
        return cls(settings, decimal, settings.missing == "refuse" or is_matrix)


def numeric_column(
    name: str,
    cells: pa.ChunkedArray,
    reading: Reading,
    words: dict[str, float] | None = None,
    has_limits: bool = False,
    allows_flags: bool = True,
) -> Column:
    """`words` are labels that stand for numbers."""
    column = Column(
        name, "numeric", numbered_words=words, has_limits=has_limits, allows_flags=allows_flags
    )
    missing_values = reading.settings.missing_values or []
    values: np.ndarray | None
    if is_number(cells.type):
        values = cells.to_numpy()
    elif not is_text(cells):
        values = cells.cast(pa.float64()).to_numpy()
    elif missing_values or (values := plain_numbers(cells, reading.decimal)) is None:
        text = number_text(cells, missing_values)
        if has_limits:
            text = pc.replace_substring_regex(text, UNDETECTED, "0")
            text = pc.replace_substring_regex(text, LIMIT, "")
        numbers = parse_numbers(text, reading.decimal, allows_flags)
        values = numbers.values
        if words:
            values = np.where(np.isnan(found := look_up(text, words)), values, found)
        column.strays = np.flatnonzero(np.isnan(values) & mask(text.is_valid()))
        if numbers.units and not words:
            column.actions.append(f"read without {name_all(numbers.units)}")
        if len(numbers.units) > 1 and not (words or numbers.are_flags):
            detail = (
                f"Column {quote(name)} mixes {name_all(numbers.units)}. Its numbers were used as "
                "they stand; convert them to one unit if they differ."
            )
            remedy = Remedy.leave_out([name])
            column.notices.append(Notice.warning("mixed_units", detail, remedy=remedy))
    assert values is not None
    column.features = _blank_markers(values, missing_values)[:, None]
    return column


def number_text(cells: pa.ChunkedArray, missing_values: list[str] | None) -> pa.ChunkedArray:
    """As `as_text`, for a column of numbers, which has more ways to say that one is missing."""
    text = as_text(cells, [*(missing_values or []), *NO_NUMBER])
    if pc.any(pc.starts_with(text, ":")).as_py():
        return pc.if_else(pc.match_substring_regex(text, UNAVAILABLE), None, text)
    return text


def _blank_markers(values: np.ndarray, missing_values: list[str]) -> np.ndarray:
    for marker in missing_values:
        with suppress(ValueError), np.errstate(over="ignore"):
            values = np.where(values == float(marker), np.nan, values)
    return values


def report_strays(column: Column, cells: pa.ChunkedArray, reading: Reading) -> None:
    """Refuse the words in a numeric column, or say that they count as missing."""
    if not len(column.strays):
        return
    word = quote(cells[int(column.strays[0])].as_py())
    if reading.refuse_strays or 2 * len(column.strays) > len(cells):
        raise InputError(
            "non_numeric_value",
            f"Column {quote(column.name)} holds numbers, but {name_rows(column.strays[:1])} has "
            f"{word}. Correct it, or list it in missing_values to have it filled in.",
        )
    detail = (
        f"Column {quote(column.name)} holds numbers, except in {name_rows(column.strays)} "
        f"({word}), which counted as missing."
    )
    remedy = Remedy.leave_out([column.name])
    column.notices.append(Notice.warning("non_numeric_value", detail, remedy=remedy))
    column.actions.append(f"{count(len(column.strays), 'word')} read as missing")


def category_column(name: str, text: pa.ChunkedArray, categories: list[str]) -> Column:
    """`strays` are the rows that are in none of the categories."""
    indicators, others = encode_categories(text, categories)
    return Column(name, "category", indicators, categories, strays=others)


def scale_column(name: str, text: pa.ChunkedArray, steps: list[str]) -> Column:
    """`strays` are the rows whose word is none of the steps. They count as missing."""
    places = look_up(text, {category_key(step): at for at, step in enumerate(steps)})
    strays = np.flatnonzero(np.isnan(places) & mask(text.is_valid()))
    return Column(name, "category", places[:, None], steps, is_scale=True, strays=strays)


def coded_column(name: str, text: pa.ChunkedArray, categories: list[str]) -> Column:
    """`strays` are the rows that are in none of the categories. They get -1."""
    column = replace(scale_column(name, text, categories), is_scale=False, is_coded=True)
    assert column.features is not None
    column.features[column.strays] = -1
    return column


def set_column(name: str, text: pa.ChunkedArray, members: list[str], separator: str) -> Column:
    flags, others = encode_set(text, members, separator)
    return Column(name, "category", flags, members, separator=separator, strays=others)


def path_column(name: str, cells: pa.ChunkedArray, separator: str, terms: list[str]) -> Column:
    if (text := path_text(cells)) is None:
        raise _changed_form(name, "paths of events")
    return Column(name, "path", encode_path(text, terms, separator), terms, separator=separator)


def series_column(name: str, cells: pa.ChunkedArray, width: int, reading: Reading) -> Column:
    if (lists := number_lists(cells)) is None:
        raise _changed_form(name, "lists of numbers")
    values = pc.list_flatten(lists).cast(pa.float64()).to_numpy()
    values = _blank_markers(values, reading.settings.missing_values or [])
    return Column(name, "vector", resampled(values, list_lengths(lists), width), is_series=True)


def _changed_form(name: str, form: str) -> InputError:
    detail = f"Column {quote(name)} held {form} in the job. Send it in the same form."
    return InputError("unusable_column", detail)


def sequence_column(feature: Feature, cells: pa.ChunkedArray, reading: Reading) -> Column:
    """A path or a series, read as a job read this column."""
    if feature.is_series:
        return series_column(feature.name, cells, feature.width, reading)
    assert feature.separator and feature.categories
    return path_column(feature.name, cells, feature.separator, feature.categories)


def word_column(feature: Feature, text: pa.ChunkedArray) -> Column:
    """Read as a job read this column."""
    assert feature.categories is not None
    if feature.separator:
        return set_column(feature.name, text, feature.categories, feature.separator)
    read = scale_column if feature.is_scale else category_column
    return (coded_column if feature.is_coded else read)(feature.name, text, feature.categories)


def number_column(feature: Feature, cells: pa.ChunkedArray, reading: Reading) -> Column:
    """Read as a job read this column."""
    if feature.time_layout:
        return time_column(feature.name, cells, feature.time_layout)
    return numeric_column(
        feature.name,
        cells,
        reading,
        feature.numbered_words,
        feature.has_limits,
        feature.allows_flags,
    )


def time_column(name: str, cells: pa.ChunkedArray, layout: str) -> Column:
    values = read_times(cells, layout)
    column = Column(name, "numeric", values[:, None], time_layout=layout)
    column.strays = np.flatnonzero(np.isnan(values) & mask(as_text(cells).is_valid()))
    unit = "hours since midnight"
    if layout != "clock":
        unit = f"days since 1970, from {'-'.join(DATE_PARTS[part] for part in layout)}"
    column.actions.append(f"read as {unit}")
    return column


def report_scale(column: Column) -> None:
    if column.numbered_words:
        words = name_all(list(column.numbered_words))
        column.actions.append(f"read as a scale, with {words} as their numbers")
    else:
        steps = " < ".join(map(quote, column.categories or []))
        column.actions.append(f"read as a scale: {steps}")


def report_categories(column: Column, text: pa.ChunkedArray) -> None:
    categories = column.categories or []
    column.actions.append(f"encoded as categories: {name_all(categories)}")
    if len(column.strays):
        detail = (
            f"Column {quote(column.name)} has many categories. The {len(categories)} commonest "
            f"were kept apart, and the rest ({count(len(column.strays), 'row')}) pooled."
        )
        remedy = Remedy.leave_out([column.name])
        column.notices.append(Notice.warning("categories_pooled", detail, remedy=remedy))
    if spellings := other_spellings(text, categories):
        detail = (
            f"In column {quote(column.name)}, {name_all(spellings)} counted as the category "
            "that differs only in case, spacing or punctuation."
        )
        column.notices.append(Notice.note("categories_merged", detail))


def vector_width(cells: pa.ChunkedArray) -> int | None:
    """The length of the lists in a column, if nearly all have the same and so form an embedding."""
    lengths = pc.list_value_length(cells).drop_null().to_numpy()
    lengths = lengths[lengths > 0]
    if not len(lengths):
        return None
    width = int(np.median(lengths))
    return width if np.mean(lengths == width) >= 0.9 else None


def vector_column(name: str, cells: pa.ChunkedArray, width: int, reading: Reading) -> Column:
    lengths = list_lengths(cells)
    if len(odd := np.flatnonzero((lengths != width) & (lengths > 0))):
        raise InputError(
            "ragged_rows",
            f"Column {quote(name)} holds lists of {count(width, 'number')}, but "
            f"{name_rows(odd[:1])} has {lengths[odd[0]]}. Correct it, or exclude the column.",
        )
    flat = pc.list_flatten(cells)
    if pa.types.is_decimal(flat.type):
        flat = flat.cast(pa.float64())
    values = _blank_markers(flat.to_numpy(), reading.settings.missing_values or [])
    features = values.reshape(-1, width)
    if len(features) < len(cells):
        features = np.full((len(cells), width), np.nan)
        features[lengths > 0] = values.reshape(-1, width)
    return Column(name, "vector", features, actions=[f"spread over {count(width, 'feature')}"])
