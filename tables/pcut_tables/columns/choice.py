"""Decide what each column of a job's table is for."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError
from pcut_tables.columns import roles
from pcut_tables.columns.categories import find_categories, n_indicators
from pcut_tables.columns.cells import (
    as_text,
    is_number,
    is_text,
    is_vector,
    spread_sample,
    unpack_vectors,
)
from pcut_tables.columns.column import (
    NO_NUMBER,
    Column,
    Reading,
    category_column,
    numeric_column,
    report_categories,
    report_scale,
    report_strays,
    scale_column,
    vector_column,
    vector_width,
)
from pcut_tables.columns.numbers import parse_numbers, plain_numbers
from pcut_tables.columns.scales import numbered_words, ordered_words
from pcut_tables.columns.texts import asked_texts, fall_back_on_texts, text_column
from pcut_tables.limits import ReadLimits
from pcut_tables.settings import Settings
from pcut_tables.table import INSTRUMENT_FORMATS, Table
from pcut_tables.wording import quote

STRAY_SHARE = 0.1  # up to this share of words, a column of numbers is plainly one
MOST_MIXED_CATEGORIES = 10
SET_ROLES = ("id", "label", "weight")  # each is given by a setting, such as id_column
UNUSABLE = {"date": "dates or times", "nested": "nested or binary values", "empty": "no values"}


def choose_columns(table: Table, reading: Reading, limits: ReadLimits) -> list[Column]:
    settings = reading.settings
    wanted = table.find_all(settings.columns, "columns")
    categorical = table.find_all(settings.categorical, "categorical")
    fixed = _fixed_roles(table, settings)
    texts = set() if table.matrix else asked_texts(table, settings, wanted - categorical)
    columns, n_features = [], 0
    for position, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        asked = position in wanted or position in categorical
        if position in fixed:
            column = Column(name, fixed[position])
        elif position in texts:
            column = text_column(name)
        elif position in table.index and not asked:
            column = Column(name, "row_number" if _counts_rows(cells) else "id")
        elif position in table.aside and not asked:
            column = Column(name, table.aside[position])
        elif (wanted or texts) and not asked:
            column = Column(name, "id" if roles.named_as_id(name) else "excluded")
        else:
            is_measured = table.format in INSTRUMENT_FORMATS
            chooser = _Chooser(name, cells, reading, limits, n_features, asked or is_measured)
            column = (
                chooser.words(categorical=True) if position in categorical else chooser.choose()
            )
            if asked and column.role in UNUSABLE:
                raise InputError(
                    "unusable_column",
                    f"Column {quote(name)} holds {UNUSABLE[column.role]}, so it cannot be a "
                    "feature. Turn it into numbers, or leave it out of the settings.",
                )
        n_features += 0 if column.features is None else column.features.shape[1]
        columns.append(column)
    if not (wanted or categorical or texts or table.matrix):
        fall_back_on_texts(table, columns)
    if not (n_features or table.matrix or any(column.is_embedded for column in columns)):
        # With nothing else to cluster on, numbers that merely look like ids are the data.
        for position, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
            marked = position in fixed or position in table.index or roles.named_as_id(name)
            if columns[position].role in ("row_number", "id") and (len(columns) == 1 or not marked):
                column = _Chooser(name, cells, reading, limits, 0, asked=True).choose()
                if column.role == "numeric" and position not in fixed:
                    columns[position] = column
    return columns


def _fixed_roles(table: Table, settings: Settings) -> dict[int, str]:
    fixed = dict.fromkeys(table.find_all(settings.exclude, "exclude"), "excluded")
    for role in SET_ROLES:
        if (name := getattr(settings, f"{role}_column")) is not None:
            position = table.find(name, f"{role}_column")
            if fixed.get(position) in SET_ROLES:
                detail = f"{fixed[position]}_column and {role}_column must differ."
                raise InputError("invalid_settings", detail)
            fixed[position] = role
    return fixed


def _counts_rows(cells: pa.ChunkedArray) -> bool:
    values = plain_numbers(cells, ".") if is_text(cells) or is_number(cells.type) else None
    return values is not None and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


@dataclass(frozen=True)
class _Chooser:
    """One column's way to its role. One that was `asked` for is a feature if it possibly can be."""

    name: str
    cells: pa.ChunkedArray
    reading: Reading
    limits: ReadLimits
    n_features: int  # of the columns before it
    asked: bool

    def choose(self) -> Column:
        lists = unpack_vectors(self.cells)
        if is_vector(lists.type) and (width := vector_width(lists)):
            self.limits.check_shape(len(lists), self.n_features + width)
            return vector_column(self.name, lists, width, self.reading)
        if pa.types.is_temporal(self.cells.type):
            return Column(self.name, "date")
        if not self._may_be_numeric():
            return self.words()
        column = numeric_column(self.name, self.cells, self.reading)
        if len(column.strays) and (numbers := numbered_words(as_text(self.cells))):
            column = numeric_column(self.name, self.cells, self.reading, numbers)
            report_scale(column)
        assert column.features is not None
        values = column.features[:, 0]
        n_numbers = len(values) - np.count_nonzero(np.isnan(values))
        n_strays = len(column.strays)
        if n_strays > n_numbers:
            return self.words()
        if n_strays > max(1, STRAY_SHARE * n_numbers):
            words = self.words()  # 1, 2, 3 and "4+" are categories; 0.3, 1.7 and "<0.1" are not
            if words.categories and len(words.categories) <= MOST_MIXED_CATEGORIES:
                return words
        if not n_numbers:
            return Column(self.name, "empty")
        if not self.asked and (role := roles.role_of_numbers(self.name, values)):
            return Column(self.name, role)
        report_strays(column, self.cells, self.reading)
        return column

    def _may_be_numeric(self) -> bool:
        if not self.asked and roles.is_postal(self.name):
            return False
        if not is_text(self.cells):
            return is_number(self.cells.type)
        if not self.asked and roles.is_code(self.name, self.cells):
            return False
        if plain_numbers(self.cells[:20], self.reading.decimal) is not None:
            return True
        missing_values = [*(self.reading.settings.missing_values or []), *NO_NUMBER]
        sample = as_text(spread_sample(self.cells, 500), missing_values).drop_null()
        if len(sample) and not pc.any(pc.match_substring_regex(sample, r"\d|[^ -~]")).as_py():
            return False
        values = parse_numbers(sample, self.reading.decimal).values
        return bool(np.isnan(values).sum() <= 0.8 * len(values) or numbered_words(sample))

    def words(self, categorical: bool = False) -> Column:
        if pa.types.is_nested(self.cells.type):
            return Column(self.name, "nested")
        text = as_text(self.cells, self.reading.settings.missing_values)
        if text.null_count == len(text):
            return Column(self.name, "empty")
        if not categorical and roles.is_written_date(text):
            return Column(self.name, "date")
        if not self.asked and roles.is_written_id(self.name, text):
            return Column(self.name, "id")
        if (categories := find_categories(text, self.asked)) is None:
            return Column(self.name, "text")
        if not categorical and (steps := ordered_words(categories)):
            column = scale_column(self.name, text, steps)
            if not (len(column.strays) and self.reading.refuse_strays):
                report_scale(column)
                return column
        self.limits.check_shape(len(text), self.n_features + n_indicators(categories))
        column = category_column(self.name, text, categories)
        report_categories(column, text)
        return column
