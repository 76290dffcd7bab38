"""Cells with their clusters, as an h5ad file that anndata writes."""

import io
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pcut.errors import InputError
from pcut_tables.formats.extras import writer
from pcut_tables.job_table import TableResult
from pcut_tables.kinds.planning import stored_matrix

MAP = "X_pcut"


def check_cells(job: TableResult) -> None:
    if job.source.head["format"] not in ("h5ad", "10x"):
        raise InputError("invalid_parameter", "format=h5ad is for jobs that came as h5ad or 10x.")


def write_h5ad(job: TableResult, added: pa.Table, positions: np.ndarray) -> bytes:
    """`added` has the cluster first. Any column of such a name gets the ending `_before`."""
    anndata, h5py = writer("anndata", "cells", "h5ad"), writer("h5py", "cells", "h5ad")
    with warnings.catch_warnings(action="ignore"):
        if (upload := job.source.upload()) and job.source.subset is None:
            with h5py.File(sink := io.BytesIO(upload), "r+") as file:
                # The user's own file, so that nothing in it is lost. A very old one is made anew.
                is_plain = file.attrs.get("encoding-type") == "anndata"
                if is_plain := is_plain and isinstance(file.get("obsm"), h5py.Group):
                    obs = _with_columns(anndata.io.read_elem(file["obs"]), added)
                    with anndata.settings.override(allow_write_nullable_strings=True):
                        anndata.io.write_elem(file, "obs", obs)
                    anndata.io.write_elem(file["obsm"], MAP, positions)
            if is_plain:
                return sink.getvalue()
        cells = _rebuilt(job, anndata)
        cells.obs, cells.obsm[MAP] = _with_columns(cells.obs, added), positions
        with tempfile.TemporaryDirectory() as folder:
            cells.write_h5ad(path := Path(folder, "cells.h5ad"))
            return path.read_bytes()


def _with_columns(obs: Any, added: pa.Table) -> Any:
    import pandas as pd

    obs = obs.rename(columns={name: f"{name}_before" for name in added.column_names})
    for name in added.column_names:
        values = added[name].to_numpy()
        if name == "cluster" or values.dtype.hasobject:  # Scanpy wants categories that are text.
            order = [str(one) for one in sorted(set(values.tolist()) - {None})]
            texts = [None if one is None else str(one) for one in values.tolist()]
            values = pd.Categorical(texts, pd.Index(order, dtype=object))
        obs[name] = values
    return obs


def _rebuilt(job: TableResult, anndata: Any) -> Any:
    """From what the job keeps: one matrix, the notes on the cells, and any embedding it used."""
    import pandas as pd

    head, rows = job.source.head, np.arange(job.source.n_rows)
    cells, matrix = job.source.cells(rows, job.source.names), stored_matrix(job.values, rows)
    barcodes = cells.pop(job.source.names[0]).to_pylist()
    if head.get("files") and len(set(barcodes)) < len(barcodes):
        samples = cells["sample"].to_pylist()
        barcodes = [f"{one}-{sample}" for one, sample in zip(barcodes, samples, strict=True)]
    vectors = [name for name in cells if pa.types.is_nested(cells[name].type)]
    obsm = {name: np.array(cells.pop(name).to_pylist()) for name in vectors}
    if matrix:
        values, genes = matrix.rows, matrix.names
    else:  # A few genes are kept as columns.
        notes = {job.source.names[at] for at, role in head["aside"] if role != "partial"}
        genes = [name for name in cells if name not in notes]
        values = np.array([cells.pop(name).to_numpy() for name in genes]).reshape(-1, len(rows)).T
    obs = pd.DataFrame(index=pd.Index(list(map(str, barcodes)), dtype=object))
    for name, column in cells.items():
        notes = column.to_numpy()
        if notes.dtype.hasobject:
            texts = pd.Series([None if one is None else str(one) for one in notes], dtype=object)
            notes = pd.Categorical(texts, pd.Index(sorted(set(texts) - {None}), dtype=object))
        obs[name.replace("/", "_")] = notes
    about = "Made from the one matrix that the job read. Other layers, obsm and uns are not kept."
    var = pd.DataFrame(index=pd.Index(genes, dtype=object))
    return anndata.AnnData(values, obs, var, obsm=obsm, uns={"pcut": about})
