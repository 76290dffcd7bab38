"""Anything that holds a table, as a file to send."""

import io
import json
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pcut_client.addresses import is_address
from pcut_client.cells import as_h5ad
from pcut_client.remote import local_copy
from pcut_client.several import named_files


@contextmanager
def as_form(data: Any, labels: Any, settings: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """The arguments of a multipart request, which can be sent more than once."""
    settings = dict(settings)
    if data is None and settings.get("source"):
        yield {"content": _to_json({"settings": settings})}
        return
    with as_file(data, labels, settings) as file:
        yield {"files": {"file": file}, "data": {"settings": _to_json(settings).decode()}}


@contextmanager
def as_file(data: Any, labels: Any, settings: dict[str, Any]) -> Iterator[tuple[str, IO[bytes]]]:
    """Its name and its content. The settings are changed to those that it must be read with."""
    storage_options = settings.pop("storage_options", None)
    files = named_files(data) or {}
    if len(files) == 1:
        (data,) = files.values()
    elif files:
        if labels is not None:
            raise ValueError("With several files, put the labels in a column: see label_column.")
        with tempfile.TemporaryFile() as bundle:
            with zipfile.ZipFile(bundle, "w") as archive:
                for name, one in files.items():
                    with (
                        as_file(one, None, {"storage_options": storage_options}) as (_, part),
                        archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member,
                    ):
                        shutil.copyfileobj(part, member)
            bundle.seek(0)
            settings.setdefault("all_files", True)
            yield f"{len(files)} files", bundle
        return
    if is_address(data):
        with local_copy(data, storage_options) as path, as_file(path, labels, settings) as copy:
            yield copy
        return
    if type(data).__name__ == "LazyFrame":  # of polars
        data = data.collect()
    if labels is not None and settings.get("label_column") is not None:
        raise ValueError("Give either labels or label_column, not both.")
    is_file = isinstance(data, str | os.PathLike | bytes | io.IOBase)
    if labels is not None and is_file:
        raise ValueError("With a file, put the labels in a column and give its label_column.")
    name, content = "table", None
    if isinstance(data, str | os.PathLike):
        path = Path(data)
        # A pipe can be read only once.
        name, content = (
            path.name,
            path.open("rb") if path.is_file() else io.BytesIO(read_path(path)),
        )
    elif is_file:
        read = data if isinstance(data, bytes) else data.read()
        content = io.BytesIO(read.encode() if isinstance(read, str) else read)
    else:
        content = io.BytesIO(_encode(data, labels, settings))
    file: IO[bytes]
    with content as file:
        yield name, file


def is_parts(path: Path) -> bool:
    """Any folder but 10x's is taken for one of Parquet parts."""
    is_folder = os.access(path, os.F_OK) and path.is_dir()
    return is_folder and not any(one.name.endswith((".mtx", ".mtx.gz")) for one in path.iterdir())


def read_path(path: Path) -> bytes:
    """10x's folder of cells is sent as a zip, and a folder of parts as one Parquet file."""
    if not path.is_dir():
        return path.read_bytes()
    if is_parts(path):
        from pcut_client.streamed import whole_folder  # Its imports take a second.

        return whole_folder(path)
    files = [file for file in sorted(path.iterdir()) if file.is_file()]
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w") as archive:
        for file in files:
            if file.name.removesuffix(".gz").endswith((".mtx", ".tsv", ".txt", ".bed")):
                archive.writestr(zipfile.ZipInfo(file.name), file.read_bytes())
    return sink.getvalue()


def _encode(data: Any, labels: Any, settings: dict[str, Any]) -> bytes:
    """Sets `label_column` in the settings if the labels travel as a column."""
    if hasattr(data, "tocsr"):
        return _encode_sparse(data.tocsr(), labels, settings)
    if isinstance(labels, Mapping):  # of a graph's nodes, by name
        is_plain = isinstance(data, list | tuple | Mapping | np.ndarray)
        edges = data if is_plain else _as_arrow(data).to_pydict()
        return _to_json({"data": edges, "labels": {str(node): labels[node] for node in labels}})
    if hasattr(data, "write_h5ad"):
        return _encode_cells(data, labels)
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    if hasattr(data, "to_frame"):  # a Series
        data = data.to_frame()
    if isinstance(data, list | tuple | Mapping) or (
        isinstance(data, np.ndarray) and data.dtype.hasobject
    ):
        return _to_json({"data": data, "labels": None if labels is None else _plain_labels(labels)})
    sink = io.BytesIO()
    if isinstance(data, np.ndarray) and labels is None:
        np.save(sink, data, allow_pickle=False)
        return sink.getvalue()
    table = _as_arrow(data)
    if labels is not None:
        labels = _plain_labels(labels)
        if len(labels) != table.num_rows:
            raise ValueError(f"There are {len(labels):,} labels for {table.num_rows:,} rows.")
        name = "label"
        while name in map(str.lower, table.column_names):
            name = f"given_{name}"
        table, settings["label_column"] = table.append_column(name, _column(labels)), name
    pq.write_table(table, sink, use_dictionary=False)
    return sink.getvalue()


def _encode_sparse(rows: Any, labels: Any, settings: dict[str, Any]) -> bytes:
    """As scipy's `save_npz` writes it."""
    arrays = {name: getattr(rows, name) for name in ("data", "indices", "indptr", "shape")}
    if labels is not None:
        labels = _plain_labels(labels)
        if len(labels) != rows.shape[0]:
            raise ValueError(f"There are {len(labels):,} labels for {rows.shape[0]:,} rows.")
        arrays["label"], settings["label_column"] = np.frombuffer(_to_json(labels), "u1"), "label"
    sink = io.BytesIO()
    np.savez(sink, format=b"csr", **arrays)
    return sink.getvalue()


def _encode_cells(cells: Any, labels: Any) -> bytes:
    if labels is not None:
        raise ValueError("With an AnnData, put the labels in obs and give their label_column.")
    return as_h5ad(cells)


def _as_arrow(data: Any) -> pa.Table:
    if isinstance(data, np.ndarray):
        if data.dtype.names:
            return pa.table({name: data[name] for name in data.dtype.names})
        rows = np.asarray(data).reshape(len(data), -1)
        return pa.table({f"x{at}": column for at, column in enumerate(rows.T)})
    if hasattr(data, "iloc"):
        try:
            return pa.Table.from_pandas(data.set_axis(list(map(str, data.columns)), axis=1))
        except (pa.ArrowException, ValueError):  # mixed types in a column, or repeated names
            columns = [_column(data.iloc[:, at].tolist()) for at in range(data.shape[1])]
            table = pa.table(columns, names=list(map(str, data.columns)))
            # The frame without its columns gives the index, marked as such.
            index = pa.Table.from_pandas(data.iloc[:, :0])
            for name in index.column_names:
                table = table.append_column(name, index[name])
            return table.replace_schema_metadata(index.schema.metadata)
    if hasattr(data, "__arrow_c_stream__"):
        return pa.table(data)
    raise TypeError(
        f"Cannot send a {type(data).__name__}. Give a DataFrame, an array, lists or a path."
    )


def _column(values: list[Any]) -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return pa.array([None if _is_missing(value) else str(value) for value in values])


def _is_missing(value: Any) -> bool:
    is_nan = isinstance(value, float) and value != value
    return value is None or is_nan or type(value).__name__ in ("NAType", "NaTType")


def _plain_labels(labels: Any) -> list[Any]:
    values = labels.tolist() if hasattr(labels, "tolist") else labels
    return [None if _is_missing(value) else value for value in values]


def _to_json(content: Any) -> bytes:
    def convert(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        if isinstance(value, range | set):
            return list(value)
        return None if _is_missing(value) else str(value)  # dates and decimals

    return json.dumps(content, default=convert).encode()
