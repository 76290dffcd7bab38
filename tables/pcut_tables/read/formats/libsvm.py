"""libsvm's and SVMlight's lines: a target, and then index:value for each value that is not 0."""

import io
import re
from itertools import islice

import numpy as np
import pyarrow as pa
from scipy import sparse

from pcut_tables.base.cells import from_python, whole_if_possible
from pcut_tables.base.limits import BYTES_PER_PYTHON_CELL, ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.read.formats.failures import reading
from pcut_tables.read.formats.sparse import is_plain_table, matrix_table

LINE = re.compile(rb"\s*+(?:[-+.,\deE]++(?:\s++|$))?(?:(?:\d++|qid):[-+.\w]++\s*+)*+")
CLOCK = re.compile(rb"[0-2]?\d:[0-5]\d")
N_JUDGED_LINES = 20


def is_libsvm(text: bytes) -> bool:
    lines = (line.partition(b"#")[0].strip() for line in io.BytesIO(text))
    pairs = []
    for line in islice(filter(None, lines), N_JUDGED_LINES):
        if not LINE.fullmatch(line):
            return False
        pairs += [word for word in line.split()[1:] if b":" in word]
    return not all(map(CLOCK.fullmatch, pairs))


def read_libsvm(text: bytes, settings: Settings, limits: ReadLimits) -> Table:
    from sklearn.datasets import load_svmlight_file  # slow to import

    limits.check_sparse(0, 0, 2 * text.count(b":"))
    limits.check_memory(2 * text.count(b"\n") * BYTES_PER_PYTHON_CELL)  # the targets
    with reading("libsvm"):
        # An index is kept as it is. A guess at where they start could differ between two files.
        rows, targets = load_svmlight_file(io.BytesIO(text), zero_based=True, multilabel=True)
    limits.check_sparse(rows.shape[0], rows.shape[1], rows.nnz)
    if any(len(row) > 1 for row in targets):
        target = from_python([",".join(f"{one:g}" for one in row) for row in targets])
    else:
        target = whole_if_possible(from_python([row[0] if row else None for row in targets]))
    rows = sparse.csr_array(rows)
    return _table(rows, target, not is_plain_table(rows), settings, limits)


def width_of(table: Table) -> int:
    """One more than the highest index."""
    return table.matrix.rows.shape[1] if table.matrix else int(table.names[-1]) + 1


def with_width(
    table: Table, width: int, as_matrix: bool, settings: Settings, limits: ReadLimits
) -> Table:
    """A file leaves out its zeros, so it has any columns that a job or another file has."""
    if table.matrix:
        rows = table.matrix.rows.copy()
    else:
        unused = [np.zeros(table.n_rows)] * int(table.names[1])
        rows = sparse.csr_array(np.column_stack([*unused, *table.columns[1:]]))
    rows.resize(table.n_rows, width)
    fitted = _table(rows, table.columns[0], as_matrix, settings, limits, first=0)
    fitted.notices = table.notices
    return fitted


def _table(
    rows: sparse.csr_array,
    target: pa.ChunkedArray,
    as_matrix: bool,
    settings: Settings,
    limits: ReadLimits,
    first: int | None = None,
) -> Table:
    if as_matrix:
        return matrix_table("libsvm", rows, settings, limits, notes={"target": target})
    if first is None:
        first = int(rows.shape[1] > 1 and 0 not in rows.indices)
    limits.check_shape(*rows.shape)
    columns = [pa.chunked_array([values]) for values in rows.toarray(order="F").T[first:]]
    names = ["target", *map(str, range(first, rows.shape[1]))]
    return Table("libsvm", [target, *columns], names, aside={0: "annotation"})
