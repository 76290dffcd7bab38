"""From a job's table to its feature matrix, with an account of every column."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError, Notice
from pcut.interface import LEAST_ROWS, LEAST_SHARE, Batches, Series
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import INSTRUMENT_FORMATS, Matrix, Table
from pcut_tables.base.wording import quote
from pcut_tables.columns.attached import for_columns, matrix_column
from pcut_tables.columns.choice import choose_columns
from pcut_tables.columns.column import Column, Reading
from pcut_tables.columns.decimal_mark import guess_decimal_mark
from pcut_tables.columns.emphasis import read_emphasis, set_described_aside
from pcut_tables.columns.encoding import Encoding, Feature, as_ids
from pcut_tables.columns.labels import Labels, read_labels
from pcut_tables.columns.matrix import FEW_MISSING, assemble, check_values, report_filled
from pcut_tables.columns.ordering import order_categories
from pcut_tables.columns.report import left_out_notices, no_usable_columns
from pcut_tables.columns.roles import holds_names, named_as_id
from pcut_tables.columns.samples import read_batches, set_samples_aside
from pcut_tables.columns.series import SeriesColumns
from pcut_tables.columns.texts import clustered_texts, empty_texts
from pcut_tables.columns.weights import read_drawn, read_weights

MOST_MISSING = 0.8  # a column with more of its values missing would be mostly made up
KEPT_FILE_SETTINGS = ("obsm", "layer", "transpose", "compensate")  # for new rows


@dataclass(frozen=True)
class Features:
    format: str
    matrix: np.ndarray  # NaN where a value is missing
    known: np.ndarray | None
    weights: np.ndarray | None
    ids: pa.Array | None
    columns: list[Column]
    encoding: Encoding
    notices: list[Notice]
    texts: list[str] | None = None  # one for each row, if they are clustered
    attached: Matrix | None = None  # the table's own
    batches: Batches | None = None
    series: Series | None = None
    drawn: np.ndarray | None = None  # as for `make_plan`


def extract_features(table: Table, settings: Settings, limits: ReadLimits) -> Features:
    settings = for_columns(table, settings)
    decimal, guesses = (settings.decimal, []) if settings.decimal else guess_decimal_mark(table)
    reading = Reading.of(table, settings, decimal)
    weights, rounding = read_weights(table, reading)
    columns = choose_columns(table, replace(reading, weights=weights), limits)
    set_samples_aside(table, columns, settings)
    batches, of_batches = read_batches(table, columns, settings)
    emphasis = read_emphasis(table, columns, settings)
    described = set_described_aside(columns, emphasis)
    is_plain = table.format not in INSTRUMENT_FORMATS
    series = SeriesColumns.among(columns if is_plain else [], settings, weights)
    steps = series.names
    missing = _drop_uninformative(columns, settings, weights, steps)
    worded = [table.columns[at] for at, column in enumerate(columns) if column.is_embedded]
    if not (missing or worded or table.matrix):
        raise no_usable_columns(table, columns)
    order_categories(columns, weights)
    labels = _read_labels(table, columns, settings)
    for column in columns:
        if column.role == "weight":
            column.actions.append("read as how many observations each row stands for")
    id_position = _id_position(table, columns, settings)
    notices = [*table.notices, *guesses, *left_out_notices(table, columns, settings, id_position)]
    notices += [notice for column, _ in missing for notice in column.notices]
    filled = [(column, rows) for column, rows in missing if column.name not in steps]
    notices += [*report_filled(filled, FEW_MISSING), *labels.notices, *rounding, *of_batches]

    features, start = [], 0
    for column, _ in missing:
        column.is_series |= column.role == "vector" and column.name in steps
        features.append(column.as_feature(start))
        start += features[-1].width
    if table.matrix is not None:
        columns.append(matrix_column(table.matrix, is_used=not features))
    features += [Feature(one.name, one.role, start, 0, None) for one in columns if one.is_embedded]
    encoding = Encoding(
        features=[replace(one, weight=emphasis.get(one.name, 1)) for one in features],
        described=described,
        names=table.names,
        id_column=None if id_position is None else table.names[id_position],
        label_column=next((column.name for column in columns if column.role == "label"), None),
        classes=labels.classes,
        decimal=decimal,
        missing=settings.missing,
        missing_values=settings.missing_values,
        n_rows=table.n_rows,
        has_holes=any(len(rows) for _, rows in missing),
        file_settings=settings.model_dump(include={*KEPT_FILE_SETTINGS}, exclude_none=True),
    )
    texts = clustered_texts(worded, encoding) if worded else None
    notices += empty_texts(texts or [])
    matrix = assemble(columns, table.n_rows)
    for column in columns:
        column.features = None  # the matrix has them now
    ids = None if id_position is None else as_ids(table.columns[id_position])
    return Features(
        table.format,
        matrix,
        labels.known,
        weights,
        ids,
        columns,
        encoding,
        notices,
        texts,
        table.matrix,
        batches,
        series.in_matrix(features),
        read_drawn(table),
    )


def _drop_uninformative(
    columns: list[Column], settings: Settings, weights: np.ndarray | None, steps: set[str]
) -> list[tuple[Column, np.ndarray]]:
    """Returns the columns that stay, each with the rows where it is missing. The `steps` of a
    series all stay."""
    usable, useless, scarce = [], {}, defaultdict(list)
    for column in columns:
        if (features := column.features) is None:
            continue
        rows = check_values(column, settings.missing == "refuse")
        usable.append((column, rows))
        if column.name in steps:
            continue
        if weights is not None:
            features, rows = features[weights > 0], rows[weights[rows] > 0]
        if len(rows) > MOST_MISSING * len(features) and not settings.columns:
            # Columns that the same few rows have say that the others are of another kind.
            may_not_apply = len(features) - len(rows) >= max(
                LEAST_SHARE * len(features), LEAST_ROWS
            )
            scarce[rows.tobytes() if may_not_apply else column.name].append(column.name)
        low, high = np.fmin.reduce(features), np.fmax.reduce(features)
        # A constant other than zero does change the angles between rows.
        bends = settings.metric == "cosine" and column.role != "category" and high.any()
        if not (low < high).any() and not bends:
            useless[column.name] = "constant"
    useless |= {names[0]: "empty" for names in scarce.values() if len(names) == 1}
    if len(useless) == len(usable):
        return usable  # the mathematics says what is wrong: too few rows, or all alike
    for column, _ in usable:
        if column.name in useless:
            column.role, column.features, column.actions = useless[column.name], None, []
    return [(column, rows) for column, rows in usable if column.name not in useless]


def _read_labels(table: Table, columns: list[Column], settings: Settings) -> Labels:
    cells = table.labels
    if settings.label_column is not None:
        if cells is not None:
            raise InputError("invalid_labels", "Send either labels or label_column, not both.")
        position = table.find(settings.label_column, "label_column")
        cells = table.columns[position]
        columns[position].actions.append("read as partial labels")
    if cells is None:
        return Labels(None, None, [])
    if len(cells) != table.n_rows:
        raise InputError(
            "invalid_labels",
            f"There are {len(cells):,} labels for {table.n_rows:,} rows. "
            "Give one for each row, with null where it is unknown.",
        )
    return read_labels(cells, settings, untyped=table.delimiter is not None)


def _id_position(table: Table, columns: list[Column], settings: Settings) -> int | None:
    """The column asked for, or else the likeliest of those that tell all rows apart."""
    if settings.id_column is not None:
        position = table.find(settings.id_column, "id_column")
        if pa.types.is_nested(table.columns[position].type):
            raise InputError(
                "unusable_column",
                f"Column {quote(table.names[position])} holds nested or binary values. "
                "Choose an id_column of text or numbers.",
            )
        return position
    found = [
        position
        for position, column in enumerate(columns)
        if column.role == "id" and not pa.types.is_nested(table.columns[position].type)
    ]
    found.sort(key=lambda position: not named_as_id(table.names[position]))
    excluded = table.find_all(settings.exclude, "exclude")
    # Failing that, a column of names, which has too many different values to be categories.
    found += [
        position
        for position, column in enumerate(columns)
        if column.role in ("text", "excluded")
        and column.features is None
        and not column.is_embedded
        if position not in excluded and holds_names(column.name, table.columns[position])
    ]
    for position in found:
        cells = table.columns[position]
        # The first column called id is the id even if a few rows were entered twice.
        if cells.null_count < len(cells) and len(pc.unique(cells)) > 0.9 * len(cells):
            columns[position].role = "id"
            return position
    return None
