"""An AnnData as the bytes of a file.

Its own `write_h5ad` will not do. Some versions refuse the strings of pandas 3, and all tie a backed
object to the new file. So its parts are written one by one, and it stays as it is.
"""

import io
from collections.abc import Mapping
from typing import Any

PARTS = ("obs", "var", "obsm", "varm", "obsp", "varp", "layers", "uns")


def as_h5ad(cells: Any) -> bytes:
    import h5py

    sink = io.BytesIO()
    with h5py.File(sink, "w") as file:
        parts = {name: getattr(cells, name) for name in PARTS}
        _write(file, "anndata", {"X": _matrix(cells, is_raw=False), **parts})
        if (raw := cells.raw) is not None:
            parts = {"X": _matrix(cells, is_raw=True), "var": raw.var, "varm": raw.varm}
            _write(file.create_group("raw"), "raw", parts)
    return sink.getvalue()


def _matrix(cells: Any, is_raw: bool) -> Any:
    from anndata.io import read_elem

    if cells.isbacked:
        if not cells.file.is_open:
            cells.file.open()
        if (name := "raw/X" if is_raw else "X") not in cells.file:
            return None
        # anndata 0.12 cannot slice a sparse matrix on disk with today's SciPy.
        if cells.is_view and isinstance(stored := cells.file[name], Mapping):
            rows = read_elem(stored)[cells._oidx]
            return rows if is_raw else rows[:, cells._vidx]
    return cells.raw.X if is_raw else cells.X


def _write(group: Any, kind: str, parts: dict[str, Any]) -> None:
    from anndata.io import write_elem

    group.attrs.update({"encoding-type": kind, "encoding-version": "0.1.0"})
    for name, part in parts.items():
        if part is not None:
            write_elem(group, name, _writable(part))


def _writable(part: Any) -> Any:
    """A copy whose strings are Python's. Matrices are not copied."""
    import pandas as pd

    if isinstance(part, Mapping):  # Later versions list X among the layers, as None.
        return {name: _writable(one) for name, one in part.items() if name is not None}
    if isinstance(part, pd.DataFrame):
        columns = {name: _column(cells.reset_index(drop=True)) for name, cells in part.items()}
        return pd.DataFrame(columns, range(len(part))).set_axis(_index(part.index))
    if isinstance(part, pd.api.extensions.ExtensionArray | pd.Index | pd.Series):
        return _column(pd.Series(part)).values
    return part


def _index(index: Any) -> Any:
    return index.astype(object) if index.dtype.kind == "O" else index


def _column(cells: Any) -> Any:
    if cells.dtype.kind not in "OUM":
        return cells
    if cells.dtype != "category":  # An h5ad file has no type for dates, nor for mixed values.
        cells = cells.astype("string")
        if not cells.hasnans:
            return cells.astype(object)
    cells = cells.astype("category")
    return cells.cat.rename_categories(_index(cells.cat.categories))
