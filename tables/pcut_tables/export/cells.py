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
from pcut_tables.formats.hdf5 import as_str
from pcut_tables.job_table import TableResult
from pcut_tables.kinds.planning import stored_matrix

MAP = "X_pcut"


def check_cells(job: TableResult) -> None:
    if job.source.head["format"] not in ("h5ad", "10x"):
        raise InputError("invalid_parameter", "format=h5ad is for jobs that came as h5ad or 10x.")


def write_h5ad(job: TableResult, added: pa.Table, positions: np.ndarray) -> bytes:
    """`added` has the cluster first. Any column of such a name gets the ending `_before`."""
    anndata, h5py = writer("anndata", "cells", "h5ad"), writer("h5py", "cells", "h5ad")
    columns = {one: _for_obs(added[one].to_numpy(), one == "cluster") for one in added.column_names}
    with warnings.catch_warnings(action="ignore"):
        if (upload := job.source.upload()) and job.source.subset is None:
            with h5py.File(sink := io.BytesIO(upload), "r+") as file:
                is_added = _add_to(file, columns, positions, anndata)
            if is_added:
                return sink.getvalue()
        cells = _rebuilt(job, anndata)
        cells.obs = cells.obs.rename(columns=_out_of_the_way(list(cells.obs), columns))
        cells.obs, cells.obsm[MAP] = cells.obs.assign(**columns), positions
        with tempfile.TemporaryDirectory() as folder:
            cells.write_h5ad(path := Path(folder, "cells.h5ad"))
            return path.read_bytes()


def _add_to(file: Any, columns: dict[str, Any], positions: np.ndarray, anndata: Any) -> bool:
    """To the user's own file, so that nothing in it is lost, unless it is of a very old kind."""
    obs = file.get("obs")
    if obs is None or obs.attrs.get("encoding-version") != "0.2.0":
        return False
    order = [as_str(name) for name in np.atleast_1d(obs.attrs["column-order"]).tolist()]
    moves = _out_of_the_way(list(obs), columns)
    for name, other in moves.items():
        obs.move(name, other)
    for name, values in columns.items():
        anndata.io.write_elem(obs, name, values)
    obs.attrs["column-order"] = [*(moves.get(name, name) for name in order), *columns]
    obs.attrs["_index"] = moves.get(index := as_str(obs.attrs["_index"]), index)
    if "obsm" not in file:
        anndata.io.write_elem(file, "obsm", {})
    anndata.io.write_elem(file["obsm"], MAP, positions)
    return True


def _out_of_the_way(names: list[str], columns: dict[str, Any]) -> dict[str, str]:
    def free(name: str) -> str:
        return free(f"{name}_before") if name in names else name

    return {name: free(name) for name in names if name in columns}


def _for_obs(values: np.ndarray, is_category: bool = False) -> Any:
    """Scanpy wants categories that are text."""
    import pandas as pd

    if not (is_category or values.dtype.hasobject):
        return values
    order = sorted(set(values.tolist()) - {None})
    places = {value: at for at, value in enumerate(order)}
    codes = [places.get(value, -1) for value in values.tolist()]
    return pd.Categorical.from_codes(codes, pd.Index(list(map(str, order)), dtype=object))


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
        obs[name.replace("/", "_")] = _for_obs(column.to_numpy())
    about = "Made from the one matrix that the job read. Other layers, obsm and uns are not kept."
    var = pd.DataFrame(index=pd.Index(genes, dtype=object))
    return anndata.AnnData(values, obs, var, obsm=obsm, uns={"pcut": about})
