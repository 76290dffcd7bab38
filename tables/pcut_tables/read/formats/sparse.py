"""Sparse matrices: scipy's npz and Matrix Market, and any matrix as a table."""

import io
import json
import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
import pyarrow as pa
import scipy.io
from numpy.lib import format as npy_format
from scipy import sparse

from pcut.errors import InputError, Notice
from pcut.interface import is_narrow, tidy_rows
from pcut_tables.base.cells import from_python
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Matrix, Table, distinct_names
from pcut_tables.read.formats.archive import Archive
from pcut_tables.read.formats.failures import reading

# The members by which scipy's file is known. Our client may add `label`, a JSON list's bytes.
NPZ_MEMBERS = {"format.npy", "shape.npy", "data.npy"}
MOST_PLAIN_COLUMNS, MOST_PLAIN_CELLS, LEAST_PLAIN_DENSITY = 1000, 10_000_000, 0.25


def is_plain_table(rows: sparse.sparray) -> bool:
    """For formats in which people also keep ordinary tables, whose columns each have a scale."""
    n_cells = math.prod(rows.shape)
    is_small = rows.shape[1] <= MOST_PLAIN_COLUMNS and n_cells <= MOST_PLAIN_CELLS
    return bool(is_small or is_narrow(rows) or rows.nnz >= LEAST_PLAIN_DENSITY * n_cells)


def matrix_table(
    format: str,
    rows: sparse.sparray,
    settings: Settings,
    limits: ReadLimits,
    kind: Literal["sparse", "cells"] = "sparse",
    names: list[str] | None = None,
    notes: Mapping[str, pa.ChunkedArray] | None = None,
) -> Table:
    """`notes` are columns about the rows. Of cells, the first holds their barcodes."""
    if rows.ndim != 2 or rows.dtype.kind not in "biuf" or not rows.shape[1]:
        raise InputError("unsupported_format", "The matrix must be rows of real numbers.")
    notes, (n_rows, width) = dict(notes or {}), rows.shape
    if {len(cells) for cells in notes.values()} - {n_rows} or len(names or range(width)) != width:
        raise ValueError(f"the names do not match the matrix of {n_rows:,} by {width:,}")
    limits.check_sparse(n_rows, width, rows.nnz)
    table = Table(format, list(notes.values()), list(notes))
    table.index = [0] if kind == "cells" and notes else []
    table.aside = dict.fromkeys(range(len(table.index), len(notes)), "annotation")
    is_square = settings.input == "edges" or settings.metric == "precomputed"
    if is_narrow(rows, kind == "cells") and not (is_square or settings.obsm):
        limits.check_shape(n_rows, width)
        table.columns += [pa.chunked_array([one]) for one in rows.astype(float).toarray().T]
        table.header = [*notes, *(names or (f"x{at}" for at in range(width)))]
        table.header = table.header if names or notes else None
        return table
    table.matrix = Matrix(kind, tidy_rows(rows, in_place=True), names and distinct_names(names))
    return table if notes else with_places(table, n_rows)


def with_places(table: Table, n_rows: int) -> Table:
    """A table needs a column, so one that has only a matrix numbers its rows."""
    table.columns, table.header = [pa.chunked_array([np.arange(n_rows)])], ["row"]
    table.aside = {0: "place"}
    return table


def read_npz(archive: Archive, body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    with reading("npz"):
        arrays = np.load(io.BytesIO(body), allow_pickle=False)
        for name in archive.names:
            with arrays.zip.open(name) as member:
                npy_format.read_magic(member)
                shape, _, dtype = npy_format.read_array_header_1_0(member)
                limits.check_decompressed(math.prod(shape) * dtype.itemsize)
        shape = arrays["shape"].tolist()
        limits.check_sparse(shape[0], shape[-1], 0)
        rows = sparse.load_npz(io.BytesIO(body))
        if hasattr(rows, "check_format"):  # Positions in the file are otherwise trusted.
            rows.check_format(full_check=True)
        notes: dict[str, pa.ChunkedArray] = {}
        if "label" in arrays:
            notes["label"] = from_python(json.loads(arrays["label"].tobytes()))
        rows = rows.T if settings.transpose else rows
        return matrix_table("npz", rows, settings, limits, notes=notes)


def read_market(body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    with reading("Matrix Market"):
        rows = market_matrix(body, limits)
        is_10x = b"%metadata_json" in body[:200]
        turn = is_10x if settings.transpose is None else settings.transpose
        kind: Literal["sparse", "cells"] = "cells" if is_10x else "sparse"
        table = matrix_table("mtx", rows.T if turn else rows, settings, limits, kind)
    if is_10x and turn:
        detail = (
            "The matrix is Cell Ranger's, so its columns were read as the cells. For their "
            "barcodes and the genes' names, send the whole folder as a zip."
        )
        table.notices.append(Notice("matrix_transposed", detail))
    return table


def market_matrix(body: bytes, limits: ReadLimits) -> sparse.sparray:
    n_rows, n_columns, n_values, _, _, symmetry = scipy.io.mminfo(io.BytesIO(body))
    if n_values > len(body) and symmetry == "general":
        raise ValueError(f"it lacks some of its {n_values:,} values")
    # Either way round, since it may yet be turned. Each value is first read with both positions.
    limits.check_sparse(max(n_rows, n_columns), min(n_rows, n_columns), 2 * n_values)
    return sparse.coo_array(scipy.io.mmread(io.BytesIO(body), spmatrix=False))
