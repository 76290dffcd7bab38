"""The setting `column_weights`."""

from dataclasses import replace

from pcut.errors import InputError
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import quote
from pcut_tables.columns.column import Column
from pcut_tables.columns.encoding import Feature


def read_emphasis(table: Table, columns: list[Column], settings: Settings) -> dict[str, float]:
    """Each weight, under its column's own name."""
    weights = {}
    for name, weight in (settings.column_weights or {}).items():
        column = columns[table.find(name, "column_weights")]
        if weight and column.features is None and not column.is_embedded:
            raise InputError(
                "unusable_column",
                f"Column {quote(column.name)} has a weight, but is not clustered on. Name it in "
                "columns or text_columns too, or leave it out of column_weights.",
            )
        weights[column.name] = weight
    return weights


def set_described_aside(columns: list[Column], weights: dict[str, float]) -> list[Feature]:
    """Columns of weight 0 are left out of the matrix, and are read again to describe clusters."""
    described = []
    for column in columns:
        if weights.get(column.name) == 0 and (column.features is not None or column.is_embedded):
            if column.role in ("numeric", "category", "path"):
                described.append(replace(column.as_feature(0), weight=0))
            column.role, column.features, column.is_embedded = "excluded", None, False
            column.actions = ["given the weight 0, so it only describes the clusters"]
    return described
