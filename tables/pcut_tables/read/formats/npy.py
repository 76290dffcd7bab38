"""numpy's own format, without pickle."""

import io
import math

import numpy as np
import pyarrow as pa
from numpy.lib import format as npy_format

from pcut.errors import InputError, Notice
from pcut_tables.base.cells import simplify
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.columns.matrix import copy_by_blocks
from pcut_tables.read.formats.failures import reading


def read_npy(body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    with reading("npy"):
        stream = io.BytesIO(body)
        first_version = npy_format.read_magic(stream) == (1, 0)
        read_header = (
            npy_format.read_array_header_1_0 if first_version else npy_format.read_array_header_2_0
        )
        shape, column_major, dtype = read_header(stream)
        if dtype.hasobject or dtype.kind == "c" or not shape:
            raise InputError(
                "unsupported_format",
                "The npy file holds Python objects, complex numbers or a single value. Save an "
                "array of real numbers, as by array.astype(float), or send the table as Parquet.",
            )
        limits.check_shape(shape[0], math.prod(shape[1:]) * len(dtype.names or [0]))
        array = np.frombuffer(body, dtype, math.prod(shape), stream.tell())
        array = array.reshape(shape, order="F" if column_major else "C")
        if not array.size:
            return Table("npy", [])
        if dtype.names:
            columns = [
                _column(array[name].ravel() if array[name].ndim == len(shape) else array[name])
                for name in dtype.names
            ]
            if len(set(map(len, columns))) > 1:
                raise ValueError("fields differ in length")
            return Table("npy", simplify(columns, limits), dtype.names)
        rows = array.reshape(len(array), -1)
        by_column = np.empty(rows.shape, dtype.newbyteorder("="), order="F")
        copy_by_blocks(rows, by_column)
        table = Table("npy", simplify([_column(values) for values in by_column.T], limits))
    if len(shape) > 2:
        detail = f"The array of shape {shape} was read as rows of {rows.shape[1]:,} values."
        table.notices.append(Notice.note("array_flattened", detail))
    return table


def _column(values: np.ndarray) -> pa.ChunkedArray:
    long_double = values.dtype.kind == "f" and values.dtype.itemsize > 8
    values = np.ascontiguousarray(values, float if long_double else values.dtype.newbyteorder("="))
    cells = pa.array(values.ravel())
    if values.ndim > 1:
        cells = pa.FixedSizeListArray.from_arrays(cells, values[0].size)
    return pa.chunked_array([cells] if isinstance(cells, pa.Array) else cells.chunks)
