"""Read rows to be labelled by a finished job, just as the job's own were read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError, Notice
from pcut.interface import Batches, Imputation, Preparation, cannot_predict, side_preparation
from pcut.slots import Value
from pcut_tables.base.cells import as_text, is_number, is_vector, unpack_vectors
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.source import HEAD, Source
from pcut_tables.base.table import Table
from pcut_tables.base.wording import count, name_all, name_rows, quote
from pcut_tables.columns.column import (
    Column,
    Reading,
    number_column,
    report_strays,
    sequence_column,
    vector_column,
    word_column,
)
from pcut_tables.columns.decimal_mark import guess_decimal_mark
from pcut_tables.columns.encoding import Encoding, Feature, as_ids
from pcut_tables.columns.matrix import assemble, check_values, report_filled
from pcut_tables.columns.samples import new_batches
from pcut_tables.job.new_points import in_job_width, new_points
from pcut_tables.job.new_series import in_job_steps, step_columns
from pcut_tables.job.table_job import TableJob
from pcut_tables.read.files import read_table
from pcut_tables.read.input import reshaped
from pcut_tables.read.sheets.decoding import guessed_code_page
from pcut_tables.released.gaps import filled_as_released

MOST_DONORS = 2000
DONORS = "table/donors"  # A model has no table, so it keeps some rows to fill gaps from.


@dataclass(frozen=True)
class NewRows:
    features: np.ndarray
    notices: list[Notice]
    ids: pa.Array | None
    batches: Batches | None = None
    side: np.ndarray | None = None  # If `features` are texts' points: the ordinary features too.


def read_new_table(
    body: bytes, raw_settings: Mapping[str, Any], limits: ReadLimits, values: Mapping[str, Value]
) -> tuple[Table, Settings]:
    """A file, read and reshaped as the job's was."""
    encoding = Encoding.of(values)
    if encoding.embedded_role == "edges":
        raise cannot_predict()
    inherited: dict[str, Any] = {
        "missing": encoding.missing,
        "missing_values": encoding.missing_values,
    }
    inherited["text_columns"] = encoding.text_columns or None
    head = Source(values).head if HEAD in values else {}
    is_raw = head.get("is_raw")
    # A job that was compensated without evidence has all new rows compensated too.
    if is_raw is None and any(one["code"] == "compensated" for one in head.get("notices", [])):
        inherited["compensate"] = True
    inherited |= encoding.file_settings
    code_page = guessed_code_page(head.get("notices", []))
    table, settings = read_table(body, raw_settings, limits, inherited, code_page=code_page)
    if table.format == "libsvm" and not table.files:
        table = in_job_width(table, settings, limits, values)
    if table.format == "fcs" and table.is_raw is None and is_raw is not None:
        # A few events cannot show whether they are raw, so they are taken to be as the job's were.
        table = read_table(body, raw_settings, limits, inherited | {"compensate": is_raw})[0]
        table.is_raw = is_raw
    return in_job_shape(table, settings, limits, values), settings


def in_job_shape(
    table: Table, settings: Settings, limits: ReadLimits, values: Mapping[str, Value]
) -> Table:
    encoding = Encoding.of(values)
    summary = Source(values).head.get("summary") if HEAD in values else None
    table = reshaped(table, settings.model_copy(update={"group_by": None}), limits, summary)
    limits.check_shape(table.n_rows, len(encoding.indicators()))
    if not encoding.embedded_role:
        table = in_job_steps(table, settings, encoding, Preparation.of(values))
    return table


def read_new_rows(
    body: bytes, raw_settings: Mapping[str, Any], limits: ReadLimits, values: Mapping[str, Value]
) -> NewRows:
    """Only the settings for reading a file apply. Columns and categories are the job's."""
    return new_rows_of(*read_new_table(body, raw_settings, limits, values), limits, values)


def new_rows_of(
    table: Table, settings: Settings, limits: ReadLimits, values: Mapping[str, Value]
) -> NewRows:
    encoding, donors = Encoding.of(values), partial(donor_rows, values)
    if encoding.embedded_role not in (None, "text"):
        rows = NewRows(np.empty(0), table.notices, ids_of(table, settings.id_column, encoding))
    else:
        table = name_by_position(table, encoding) if table.header is None else table
        preparation = side_preparation(values) if encoding.embedded_role else Preparation.of(values)
        rows = encode_new_rows(table, settings, encoding, preparation, donors)
    batches, notices = new_batches(table, values)
    rows = NewRows(rows.features, rows.notices + notices, rows.ids, batches)
    if not encoding.embedded_role:
        return rows
    side = rows.features if rows.features.size else None
    points, notices = new_points(table, settings, limits, values, side)
    return NewRows(points, rows.notices + notices, rows.ids, batches, side)


def donor_rows(values: Mapping[str, Value], size: int) -> np.ndarray:
    """At most so many of the job's rows, from all along its table."""
    job = TableJob(values)
    kept = np.asarray(values[DONORS]) if DONORS in values else None
    n_rows = job.encoding.n_rows if kept is None else len(kept)
    sample = np.linspace(0, n_rows - 1, min(n_rows, size)).astype(np.int64)
    if kept is not None:
        return kept[sample]
    if not job.encoding.embedded_role:
        return job.result.rows(sample)
    return np.nan_to_num(job.read_features(sample, job.plain_features))


def encode_new_rows(
    table: Table,
    settings: Settings,
    encoding: Encoding,
    preparation: Preparation,
    donors: Callable[[int], np.ndarray],
) -> NewRows:
    """`donors` gives about so many of the job's rows, to fill gaps from if the job had none."""
    notices = list(table.notices)
    decimal = settings.decimal or guess_decimal_mark(table, encoding.decimal)[0]
    reading = Reading.of(table, settings, decimal)
    if table.header is None:
        table = name_by_position(table, encoding)

    absent = [feature.name for feature in encoding.features if not table.matches(feature.name)]
    if absent:
        raise InputError(
            "missing_column",
            f"The new rows lack {count(len(absent), 'column')} that the job was clustered on: "
            f"{name_all(absent)}. They have {name_all(table.names)}.",
        )
    columns = [
        _read_column(feature, table.cells_like(feature.name, feature.categories), reading)
        for feature in encoding.features
        if not feature.is_embedded
    ]
    missing = [(column, check_values(column, settings.missing == "refuse")) for column in columns]
    steps = {name for channel in step_columns(encoding, preparation) for name in channel}
    notices += [notice for column in columns for notice in column.notices]
    notices += report_filled([one for one in missing if one[0].name not in steps])
    matrix = assemble(columns, table.n_rows)
    if any(len(rows) for _, rows in missing) and not preparation.imputation:
        matrix = matrix.astype(np.float64)
        if not filled_as_released(preparation, matrix, encoding.indicators(), donors):
            owners = np.unique(encoding.feature_names(), return_inverse=True)[1]
            Imputation.fit(donors(MOST_DONORS), owners, len(matrix))(matrix)
    return NewRows(matrix, notices, ids_of(table, settings.id_column, encoding))


def name_by_position(table: Table, encoding: Encoding) -> Table:
    """Rows without names may have all the job's columns, all but the labels, or only the used."""
    unlabelled = [name for name in encoding.names if name != encoding.label_column]
    used = [feature.name for feature in encoding.features]
    first, width = encoding.features[0], len(table.columns)
    is_embedding = len(used) == 1 and first.role == "vector" and first.width == width
    if is_embedding and all(is_number(cells.type) for cells in table.columns):
        flat = np.column_stack([cells.to_numpy() for cells in table.columns]).ravel()
        lists = pa.chunked_array([pa.FixedSizeListArray.from_arrays(flat, width)])
        return Table(table.format, [lists], used)
    for names in (encoding.names, unlabelled, used):
        if len(names) == width:
            return Table(table.format, table.columns, names)
    raise InputError(
        "missing_column",
        f"The new rows have {count(len(table.columns), 'column')} without names, but the job's "
        f"table has {len(unlabelled):,}: {name_all(unlabelled)}. Send the same, or name them.",
    )


def _read_column(feature: Feature, cells: pa.ChunkedArray, reading: Reading) -> Column:
    name = feature.name
    if pa.types.is_null(cells.type):
        return Column(name, feature.role, np.full((len(cells), feature.width), np.nan))
    if feature.is_sequence:
        return sequence_column(feature, cells, reading)
    if feature.role == "vector" and is_vector((lists := unpack_vectors(cells)).type):
        return vector_column(name, lists, feature.width, reading)
    if (
        feature.role == "vector"
        or pa.types.is_nested(cells.type)
        or (pa.types.is_temporal(cells.type) and not feature.time_layout)
    ):
        raise InputError(
            "unusable_column",
            f"Column {quote(name)} was a {feature.role} column in the job, but is not in the new "
            "rows. Send it in the same form.",
        )
    if feature.categories is None:
        column = number_column(feature, cells, reading)
        report_strays(column, cells, reading)
        return column
    text = as_text(cells, reading.settings.missing_values)
    column = word_column(feature, text)
    if len(column.strays):
        detail = (
            f"Column {quote(name)} has values that are not among the job's categories: "
            f"{name_all(pc.unique(text.take(column.strays)).to_pylist())}, in "
            f"{name_rows(column.strays)}. Those rows were labelled by their other columns."
        )
        column.notices.append(Notice("unseen_category", detail))
    return column


def ids_of(table: Table, asked: str | None, encoding: Encoding) -> pa.Array | None:
    if asked is not None:
        positions = [table.find(asked, "id_column")]
    else:
        positions = table.matches(encoding.id_column) if encoding.id_column else []
    if not positions or pa.types.is_nested(table.columns[positions[0]].type):
        return None
    return as_ids(table.columns[positions[0]])
