"""Decide what each column of a job's table is for."""

import numpy as np
import pyarrow as pa

from pcut.errors import InputError
from pcut_tables.base.cells import is_number, is_text
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import INSTRUMENT_FORMATS, Table
from pcut_tables.base.wording import quote
from pcut_tables.columns import roles
from pcut_tables.columns.chooser import Chooser
from pcut_tables.columns.column import (
    Column,
    Reading,
)
from pcut_tables.columns.context import use_many_categories, use_telling_times
from pcut_tables.columns.numbers import plain_numbers
from pcut_tables.columns.texts import asked_texts, fall_back_on_texts, text_column
from pcut_tables.columns.unnamed import roles_aside

SET_ROLES = ("id", "label", "weight", "batch")  # each is given by a setting, such as id_column
UNUSABLE = {"date": "dates or times", "nested": "nested or binary values", "empty": "no values"}


def choose_columns(table: Table, reading: Reading, limits: ReadLimits) -> list[Column]:
    settings = reading.settings
    wanted = table.find_all(settings.columns, "columns")
    categorical = table.find_all(settings.categorical, "categorical")
    fixed, aside = _fixed_roles(table, settings), roles_aside(table)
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
        elif position in aside and not asked:
            column = Column(name, aside[position])
        elif (wanted or texts) and not asked:
            column = Column(name, "id" if roles.named_as_id(name) else "excluded")
        else:
            is_measured = table.format in INSTRUMENT_FORMATS
            chooser = Chooser(name, cells, reading, limits, n_features, asked or is_measured)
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
    use_many_categories(table, columns, reading)
    if not (wanted or categorical or texts or table.matrix):
        fall_back_on_texts(table, columns)
    if not (wanted or table.matrix or any(column.is_embedded for column in columns)):
        use_telling_times(table, columns, reading)
    n_features += sum(column.is_coded for column in columns)
    if not (n_features or table.matrix or any(column.is_embedded for column in columns)):
        # With nothing else to cluster on, numbers that merely look like ids are the data.
        for position, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
            marked = position in fixed or position in table.index or roles.named_as_id(name)
            if columns[position].role in ("row_number", "id") and (len(columns) == 1 or not marked):
                column = Chooser(name, cells, reading, limits, 0, asked=True).choose()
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
