"""New texts, cells and distances, as the points of a finished job."""

import re
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from pcut.errors import InputError, Notice
from pcut.interface import (
    LANDMARKS,
    REDUCTION,
    Distances,
    Rows,
    SparseRows,
    Texts,
    WithColumns,
    tidy_rows,
)
from pcut.slots import Value
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Matrix, Table
from pcut_tables.base.wording import count, name_all
from pcut_tables.columns.column import Reading
from pcut_tables.columns.encoding import Encoding
from pcut_tables.columns.texts import clustered_texts
from pcut_tables.job.planning import matrix_head
from pcut_tables.read.formats.libsvm import with_width
from pcut_tables.read.reshaping.distances import numbers_in, split_square

MOST_NEW_TEXTS = 10_000  # About a minute, for which the caller waits.
MODEL_BYTES = 2**27
LEAST_SHARED = 0.5  # of the columns that the job's components are made of


def new_points(
    table: Table,
    settings: Settings,
    limits: ReadLimits,
    values: Mapping[str, Value],
    side: np.ndarray | None,
) -> tuple[np.ndarray, list[Notice]]:
    """`side` are the rows' ordinary features, if the job has any."""
    encoding = Encoding.of(values)
    if encoding.embedded_role == "distances":
        rows = split_square(table, settings, LANDMARKS.read(values).n_columns)[1]
        return Distances(rows).features(values), []
    if encoding.embedded_role == "matrix":
        rows, notices = in_job_columns(table, settings, encoding, values)
        return SparseRows(rows).features(values), notices
    names = encoding.text_columns
    columns = [table.columns[table.find(name, "text_columns")] for name in names]
    texts = clustered_texts(columns, encoding)
    if len(texts) > MOST_NEW_TEXTS:
        detail = f"At most {MOST_NEW_TEXTS:,} texts are labelled at once. Send them in parts."
        raise InputError("limit_exceeded", detail)
    limits.check_memory(min(MODEL_BYTES, limits.max_memory_bytes))
    data = Texts(texts) if side is None else WithColumns(Texts(texts), Rows(side))
    return data.features(values), []


def in_job_width(
    table: Table, settings: Settings, limits: ReadLimits, values: Mapping[str, Value]
) -> Table:
    """libsvm rows with the job's columns: an absent index is 0, and a higher one is ignored."""
    encoding = Encoding.of(values)
    if encoding.embedded_role == "matrix":
        head = matrix_head(values)
        return table if head["names"] else with_width(table, head["width"], True, settings, limits)
    if indices := [
        int(one.name) for one in encoding.features if re.fullmatch(r"\d{1,9}", one.name)
    ]:
        return with_width(table, max(indices) + 1, False, settings, limits)
    return table


def in_job_columns(
    table: Table, settings: Settings, encoding: Encoding, values: Mapping[str, Value]
) -> tuple[sparse.csr_array, list[Notice]]:
    head = matrix_head(values)
    own = Matrix(head["kind"], sparse.csr_array((0, head["width"])), head["names"])
    new, width = table.matrix or _as_matrix(table, settings, encoding, own), own.rows.shape[1]
    new = new.whole or new
    if not (own.names and new.names):
        if new.rows.shape[1] != width:
            raise InputError(
                "missing_column",
                f"The new rows have {count(new.rows.shape[1], 'column')}, but the job's matrix "
                f"has {width:,}. Send the same columns, in the same order.",
            )
        return new.rows, []
    places, have = {name: at for at, name in enumerate(own.names)}, set(new.names)
    used = [own.names[at] for at in REDUCTION.read(values).columns]
    absent = [name for name in used if name not in have]
    detail = (
        f"The new rows lack {len(absent):,} of the {len(used):,} genes used: {name_all(absent)}."
    )
    if len(absent) > (1 - LEAST_SHARED) * len(used):
        raise InputError("missing_column", f"{detail} Name the genes as the job's file did.")
    shared = np.array([at for at, name in enumerate(new.names) if name in places])
    targets = [places[new.names[at]] for at in shared]
    moves = sparse.csr_array((np.ones(len(shared)), (shared, targets)), (len(new.names), width))
    notices = [Notice("genes_missing", f"{detail} They counted as 0.")] if absent else []
    return tidy_rows(new.rows @ moves), notices


def _as_matrix(table: Table, settings: Settings, encoding: Encoding, own: Matrix) -> Matrix:
    """New rows may come as a plain table, too."""
    apart = {*table.index, *table.aside, *table.matches(encoding.id_column or "")}
    places = [at for at in range(len(table.columns)) if at not in apart]
    is_named = bool(own.names and table.header)
    if is_named:
        known = set(own.names or [])
        places = [at for at in places if table.names[at] in known] or places[:1]
    reading = Reading(settings, settings.decimal or ".", True)
    rows = np.array([numbers_in(table, at, reading) for at in places]).reshape(-1, table.n_rows).T
    names = [table.names[at] for at in places] if is_named else None
    return Matrix(own.kind, tidy_rows(sparse.csr_array(rows)), names)
