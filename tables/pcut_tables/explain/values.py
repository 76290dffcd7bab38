"""Any one column of a job's table as numbers, to place or colour its rows by."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError
from pcut.interface import stored_rows
from pcut_tables.base.cells import as_text, is_number
from pcut_tables.base.wording import name_all, quote
from pcut_tables.columns.encoding import Feature
from pcut_tables.columns.numbers import parse_numbers
from pcut_tables.job.planning import stored_matrix
from pcut_tables.job.table_job import TableJob

MOST_CATEGORIES, OTHER = 30, "(other)"
# A column that was not clustered on is numbers if this share of its values are.
NUMERIC_SHARE = 0.95


@dataclass(frozen=True)
class ColumnValues:
    name: str
    values: np.ndarray  # NaN where missing
    categories: list[str] | None = None  # if set, the values are places in it


def column_values(job: TableJob, name: str, rows: np.ndarray) -> ColumnValues:
    feature = next((one for one in job.shown_features if one.name == name), None)
    if feature and feature.role not in ("vector", "path"):
        return _of_feature(feature, job.read_features(rows, [feature]))
    if name not in job.source.names and (gene := _of_gene(job, name, rows)):
        return gene
    if name not in job.source.names:
        detail = f"The table has no column {quote(name)}. It has {name_all(job.source.names)}."
        raise InputError("unknown_column", detail)
    cells = job.source.cells(rows, [name])[name]
    if pa.types.is_nested(cells.type):
        raise InputError("unusable_column", f"Column {quote(name)} has no single values to draw.")
    if is_number(cells.type):
        return ColumnValues(name, _finite(cells.cast(pa.float64(), safe=False).to_numpy()))
    text = as_text(cells, job.encoding.missing_values)
    numbers = _finite(parse_numbers(text, job.encoding.decimal).values)
    if np.count_nonzero(~np.isnan(numbers)) >= NUMERIC_SHARE * (len(text) - text.null_count):
        return ColumnValues(name, numbers)
    counts = pc.value_counts(text.drop_null()).to_pylist()
    counts.sort(key=lambda one: (-one["counts"], one["values"]))
    categories = sorted(one["values"] for one in counts[:MOST_CATEGORIES])
    places = pc.index_in(text, pa.array(categories, text.type)).fill_null(len(categories))
    values = np.where(text.is_valid().to_numpy(), places.to_numpy(), np.nan)
    return ColumnValues(name, values, categories + [OTHER] * (len(counts) > MOST_CATEGORIES))


def _of_gene(job: TableJob, name: str, rows: np.ndarray) -> ColumnValues | None:
    first = stored_matrix(job.values, rows[:1])
    if first is None or name not in (names := first.names or []):
        return None
    values = stored_rows(job.values, rows, [names.index(name)])
    return ColumnValues(name, values.toarray()[:, 0].astype(float))


def _of_feature(feature: Feature, block: np.ndarray) -> ColumnValues:
    if feature.categories is None:
        return ColumnValues(feature.name, block[:, 0])
    members, n_categories = feature.members_of(block), len(feature.categories)
    places = np.where(members.any(axis=1), members.argmax(axis=1), n_categories)
    values = np.where(np.isnan(block[:, 0]), np.nan, places)
    others = [OTHER] if (values == n_categories).any() else []
    return ColumnValues(feature.name, values, feature.categories + others)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)
