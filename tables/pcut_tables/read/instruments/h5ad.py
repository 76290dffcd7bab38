"""AnnData's files, as every version since 0.6 writes them."""

from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from pcut.errors import InputError, Notice
from pcut_tables.base.cells import TEXT
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import name_all, quote
from pcut_tables.read.instruments.genes import Genes, cell_table
from pcut_tables.read.instruments.hdf5 import Hdf5, as_str

# Where a file whose genes go by their Ensembl ids has the names that people know.
SYMBOL_COLUMNS = (
    "feature_name",
    "gene_symbols",
    "gene_symbol",
    "gene_name",
    "gene_names",
    "symbol",
)


def read_h5ad(file: Hdf5, settings: Settings) -> Table:
    root = file.root
    cells = _frame(file, root["obs"], root.get("uns", {}))
    layers = {name: (node, root["var"]) for name, node in root.get("layers", {}).items()}
    if "raw/X" in root or "raw.X" in root:
        raw = "raw/" if "raw/X" in root else "raw."
        layers.setdefault("raw", (root[f"{raw}X"], root[f"{raw}var"]))
    if settings.layer not in (None, "X"):
        node, var = _named(layers, settings.layer, "layer")
    else:
        node, var = root.get("X"), root["var"]
    if node is not None and getattr(node, "shape", ()) is not None:
        genes, rows = _genes(_frame(file, var, root.get("uns", {}))), _matrix(file, node)
        notices = _zero_gaps(rows) if settings.obsm else []
        table = cell_table("h5ad", rows, genes, cells, settings, file.limits)
        table.notices += notices
    elif settings.obsm:
        table = Table("h5ad", list(cells.values()), list(cells), index=[0])
        table.aside = dict.fromkeys(range(1, len(cells)), "annotation")
    else:
        raise InputError(
            "unsupported_format",
            f"The file has no X. Set layer ({name_all(list(layers)) or 'it has none'}) or obsm "
            f"({name_all(list(_embeddings(file))) or 'it has none'}).",
        )
    if settings.obsm:
        table.columns.append(_embedding(file, settings.obsm, table.n_rows))
        table.header = [*cells, settings.obsm]
    return table


def _zero_gaps(rows: sparse.sparray) -> list[Notice]:
    """Beside an embedding the genes only describe the clusters, so a gap need not stop the job."""
    gaps = ~np.isfinite(rows.data)
    rows.data[gaps] = 0
    detail = f"{gaps.sum():,} of the genes' values are missing, and count as 0 in the summaries."
    return [Notice("missing_values_filled", detail)] if gaps.any() else []


def _named(entries: Any, name: str | None, setting: str) -> Any:
    if name not in entries:
        raise InputError(
            "invalid_settings",
            f"Setting {setting} cannot be {quote(name)}. "
            f"The file has {name_all(list(entries)) or 'none'}.",
        )
    return entries[name]


def _matrix(file: Hdf5, node: Any) -> sparse.sparray:
    if file.is_array(node):
        return file.dense_as_sparse(node)
    layout = as_str(node.attrs.get("encoding-type", node.attrs.get("h5sparse_format")))
    shape = node.attrs.get("shape", node.attrs.get("h5sparse_shape"))
    return file.compressed(node, shape, by_column=layout.startswith("csc"))


def _embeddings(file: Hdf5) -> dict[str, Any]:
    obsm = file.root.get("obsm", {})
    if file.is_array(obsm):
        records = file.array(obsm)
        return {name: records[name] for name in records.dtype.names or []}
    return dict(obsm)


def _embedding(file: Hdf5, name: str, n_cells: int) -> pa.ChunkedArray:
    entries = _embeddings(file)
    node = _named(
        entries, f"X_{name}" if name not in entries and f"X_{name}" in entries else name, "obsm"
    )
    if isinstance(node, np.ndarray):
        values = node
    elif file.is_array(node):
        values = file.array(node)
    elif "indptr" in node:
        matrix = _matrix(file, node)
        file.limits.check_shape(*matrix.shape)
        values = matrix.toarray()
    else:
        values = np.column_stack([one.to_numpy() for one in _frame(file, node, {}).values()][1:])
    if values.dtype.kind not in "biuf" or len(values) != n_cells:
        raise InputError("unusable_column", f"The obsm entry {quote(name)} is no rows of numbers.")
    rows = values.reshape(n_cells, -1).astype(np.result_type(values, np.float32))
    return pa.chunked_array([pa.FixedSizeListArray.from_arrays(rows.ravel(), rows.shape[1])])


def _frame(file: Hdf5, node: Any, uns: Any) -> dict[str, pa.ChunkedArray]:
    """Its index first, and then its columns."""
    if file.is_array(node):
        records = file.array(node)
        columns = {name: _cells(records[name]) for name in records.dtype.names or []}
        for name in columns:
            if f"{name}_categories" in uns:
                columns[name] = _decoded(records[name], file.array(uns[f"{name}_categories"]))
    else:
        order = np.atleast_1d(node.attrs.get("column-order", [])).tolist()
        names = map(as_str, [node.attrs["_index"], *order])
        columns = {name: _column(file, node, name) for name in names}
    index = next(iter(columns))
    shown = "barcode" if index in ("_index", "index") and "barcode" not in columns else index
    return {shown if name == index else name: cells for name, cells in columns.items()}


def _column(file: Hdf5, frame: Any, name: str) -> pa.ChunkedArray:
    node = frame[name]
    if f"__categories/{name}" in frame:
        return _decoded(file.array(node), file.array(frame["__categories"][name]))
    if file.is_array(node):
        return _cells(file.array(node))
    if "codes" in node:
        categories = node["categories"]
        categories = categories if file.is_array(categories) else categories["values"]
        return _decoded(file.array(node["codes"]), file.array(categories))
    return _cells(file.array(node["values"]), file.array(node["mask"]).astype(bool))


def _decoded(codes: np.ndarray, categories: np.ndarray) -> pa.ChunkedArray:
    return _cells(categories).take(pa.array(codes.astype(np.int64), mask=codes < 0))


def _cells(values: np.ndarray, is_missing: np.ndarray | None = None) -> pa.ChunkedArray:
    if values.dtype.kind in "biuf":
        native = values.astype(np.float32 if values.dtype == np.float16 else values.dtype.name)
        return pa.chunked_array([pa.array(native, mask=is_missing)])
    return pa.chunked_array([pa.array(list(map(as_str, values.tolist())), TEXT, mask=is_missing)])


def _genes(var: dict[str, pa.ChunkedArray]) -> Genes:
    types = var.get("feature_types", var.get("feature_type"))
    marks = var["highly_variable"].to_pylist() if "highly_variable" in var else None
    return Genes(
        _gene_names(var),
        [] if types is None else list(map(str, types.to_pylist())),
        None if marks is None else np.array([mark in (True, "True", "TRUE") for mark in marks]),
    )


def _gene_names(var: dict[str, pa.ChunkedArray]) -> list[str]:
    names = list(map(str, next(iter(var.values())).to_pylist()))
    symbols = next((var[name] for name in SYMBOL_COLUMNS if name in var), None)
    if symbols is None or not all(
        name.startswith("ENS") or name.isdecimal() for name in names[:20]
    ):
        return names
    return [str(symbol or name) for symbol, name in zip(symbols.to_pylist(), names, strict=True)]
