"""Decide from its own cells and name how one column is read."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import Notice
from pcut_tables.base.cells import (
    as_text,
    is_number,
    is_text,
    is_vector,
    mask,
    spread_sample,
    unpack_vectors,
)
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.wording import count, name_all, name_rows, quote
from pcut_tables.columns import roles
from pcut_tables.columns.categories import find_categories, n_indicators
from pcut_tables.columns.column import (
    LIMIT,
    UNDETECTED,
    Column,
    Reading,
    category_column,
    number_text,
    numeric_column,
    path_column,
    report_categories,
    report_scale,
    report_strays,
    scale_column,
    series_column,
    set_column,
    time_column,
    vector_column,
    vector_width,
)
from pcut_tables.columns.lists import series_width
from pcut_tables.columns.numbers import parse_numbers, plain_numbers
from pcut_tables.columns.paths import find_path
from pcut_tables.columns.scales import numbered_words, ordered_words
from pcut_tables.columns.sets import find_set
from pcut_tables.columns.times import time_layout

STRAY_SHARE = 0.1  # up to this share of words, a column of numbers is plainly one
MOST_MIXED_CATEGORIES = 10


@dataclass(frozen=True)
class Chooser:
    """One column's way to its role. One that was `asked` for is a feature if it possibly can be."""

    name: str
    cells: pa.ChunkedArray
    reading: Reading
    limits: ReadLimits
    n_features: int  # of the columns before it
    asked: bool

    def choose(self) -> Column:
        if width := series_width(self.cells):
            self.limits.check_shape(len(self.cells), self.n_features + width)
            return series_column(self.name, self.cells, width, self.reading)
        lists = unpack_vectors(self.cells)
        if is_vector(lists.type) and (width := vector_width(lists)):
            self.limits.check_shape(len(lists), self.n_features + width)
            return vector_column(self.name, lists, width, self.reading)
        if path := find_path(self.cells):
            self.limits.check_shape(len(self.cells), self.n_features + len(path[1]))
            column = path_column(self.name, self.cells, *path)
            column.actions.append("read as paths, by their events and by what follows what")
            return column
        if pa.types.is_temporal(self.cells.type):
            return self._date()
        if not self._may_be_numeric():
            return self._with_limits() or self.words()
        column = numeric_column(self.name, self.cells, self.reading)
        if len(column.strays) and (limited := self._with_limits()):
            return limited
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
        if (
            self.reading.weights is not None
            and not np.isnan(values[self.reading.weights > 0]).all()
        ):
            values = values[self.reading.weights > 0]
        if not self.asked and (role := roles.role_of_numbers(self.name, values)):
            return Column(self.name, role)
        if not self.asked and roles.are_codes(self.name, values):
            return self._codes()
        report_strays(column, self.cells, self.reading)
        return column

    def _date(self) -> Column:
        if self.asked and (layout := time_layout(self.cells)):
            return time_column(self.name, self.cells, layout)
        return Column(self.name, "date")

    def _codes(self) -> Column:
        column = self.words(categorical=True)
        if column.role == "category":
            summary = f"The numbers in column {quote(self.name)} seem to be codes, not amounts."
            advice = "They were read as categories. If they are amounts, name it in columns."
            column.notices.append(Notice.note("numbers_as_categories", summary, advice))
        return column

    def _with_limits(self) -> Column | None:
        """Measurements among which some are given as "<0.5". Bands such as "<18" are categories."""
        if not is_text(self.cells):
            return None
        is_limit = mask(pc.match_substring_regex(as_text(self.cells), f"{LIMIT}|{UNDETECTED}"))
        if not is_limit.any():
            return None
        column = numeric_column(self.name, self.cells, self.reading, has_limits=True)
        assert column.features is not None
        is_measured = len(np.unique(column.features)) > MOST_MIXED_CATEGORIES
        if not is_measured or len(column.strays) > STRAY_SHARE * len(self.cells):
            return None
        report_strays(column, self.cells, self.reading)
        rows = np.flatnonzero(is_limit)
        first = quote(self.cells[int(rows[0])].as_py())
        column.actions.append(f"{count(len(rows), 'value')} beyond a limit read as that limit")
        summary = (
            f"Column {quote(self.name)} has values such as {first} in {name_rows(rows)}. "
            "Each was read as its limit, or as 0 if it names none."
        )
        column.notices.append(Notice.note("values_at_limit", summary))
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
        missing_values = self.reading.settings.missing_values
        sample = number_text(spread_sample(self.cells, 500), missing_values).drop_null()
        if len(sample) and not pc.any(pc.match_substring_regex(sample, r"\d|[^ -~]")).as_py():
            return False
        values = parse_numbers(sample, self.reading.decimal).values
        return bool(np.isnan(values).sum() <= 0.8 * len(values) or numbered_words(sample))

    def words(self, categorical: bool = False) -> Column:
        if pa.types.is_nested(self.cells.type):
            return Column(self.name, "nested")
        text = as_text(self.cells, self.reading.settings.missing_values)
        counted = self.reading.counted(text)
        if counted.null_count == len(counted):
            return Column(self.name, "empty")
        if not categorical and roles.is_written_date(counted):
            return self._date()
        if not categorical and (found := find_set(counted)):
            self.limits.check_shape(len(text), self.n_features + len(found[1]))
            column = set_column(self.name, text, found[1], found[0])
            column.actions.append(f"read as lists, with a flag for each of {name_all(found[1])}")
            if len(column.strays):
                column.actions.append(f"rarer ones ignored in {count(len(column.strays), 'row')}")
            return column
        if not self.asked and roles.is_written_id(self.name, counted):
            return Column(self.name, "id")
        if (categories := find_categories(counted, self.asked)) is None:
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
