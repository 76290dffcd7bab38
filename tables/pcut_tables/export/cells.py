"""Cells with their clusters, as an h5ad file that anndata writes."""

import io
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import numpy as np
import pyarrow as pa

from pcut.errors import InputError
from pcut_tables.base.wording import quote
from pcut_tables.export.annotated import annotated
from pcut_tables.export.sent import SentFile, sent_files
from pcut_tables.job.planning import stored_matrix
from pcut_tables.job.table_job import TableJob
from pcut_tables.read.formats.extras import writer
from pcut_tables.read.formats.failures import is_out_of_memory
from pcut_tables.read.instruments.hdf5 import as_str
from pcut_tables.read.samples.joining import SAMPLE

MAP = "X_pcut"


def check_cells(job: TableJob) -> None:
    if job.source.head["format"] not in ("h5ad", "10x"):
        raise InputError("invalid_parameter", "format=h5ad is for jobs that came as h5ad or 10x.")


def write_h5ad(job: TableJob, added: pa.Table, positions: np.ndarray) -> bytes:
    """`added` has the cluster first. Any column of such a name gets the ending `_before`."""
    anndata, h5py = writer("anndata", "cells", "h5ad"), writer("h5py", "cells", "h5ad")
    columns = {one: _for_obs(added[one].to_numpy(), one == "cluster") for one in added.column_names}
    files = sent_files(job.source)
    if len(files) == 1 and job.source.subset is None and _is_plain_h5ad(files[0], h5py):
        sink = io.BytesIO(cast(bytes, files.pop().content))  # Held only here, it is not copied.
        with h5py.File(sink, "r+") as file, warnings.catch_warnings(action="ignore"):
            _add_to(file, columns, positions, anndata)
        return sink.getvalue()
    with _rewriting(), tempfile.TemporaryDirectory() as folder:
        cells = _with_samples(annotated(files), job) if files else _rebuilt(job, anndata)
        cells.obs = cells.obs.rename(columns=out_of_the_way(list(cells.obs), columns))
        cells.obs, cells.obsm[MAP] = cells.obs.assign(**columns), positions
        cells.write_h5ad(path := Path(folder, "cells.h5ad"))
        return path.read_bytes()


@contextmanager
def _rewriting() -> Iterator[None]:
    """Files may hold what anndata cannot read or join, and then nothing is left out to get by."""
    import pandas as pd

    settings = writer("anndata", "cells", "h5ad").settings
    with (
        warnings.catch_warnings(action="ignore"),
        pd.option_context("future.infer_string", False),
        settings.override(allow_write_nullable_strings=True, remove_unused_categories=False),
    ):
        try:
            yield
        except (ValueError, TypeError, KeyError, OSError) as error:
            if is_out_of_memory(error):
                raise MemoryError from None
            raise InputError(
                "unsupported_format",
                f"The cells cannot be written whole as one h5ad file ({quote(error)}). "
                "Use format=csv, which has each cell's barcode and cluster.",
            ) from None


def _is_plain_h5ad(sent: SentFile, h5py: Any) -> bool:
    """Whether columns can be added to it where it lies. Very old files are laid out otherwise."""
    if not isinstance(sent.content, bytes):
        return False
    with h5py.File(io.BytesIO(sent.content), "r") as file:
        obs = None if "mod" in file else file.get("obs")
        return obs is not None and obs.attrs.get("encoding-version") == "0.2.0"


def _with_samples(cells: Any, job: TableJob) -> Any:
    """With the column `sample` and the sample sheet's, if the job had several files."""
    source = job.source
    if not source.head["files"]:
        return cells
    added = source.cells(np.arange(source.n_rows), source.names[source.names.index(SAMPLE) :])
    cells.obs = cells.obs.rename(columns={name: f"{name}_in_file" for name in added})
    for name, column in added.items():
        cells.obs[name.replace("/", "_")] = _for_obs(column.to_numpy())
    cells.obs_names = _distinct(list(cells.obs_names), added[SAMPLE])
    # Flags or texts that some files lack have become objects, which anndata does not write.
    for name in cells.obs.select_dtypes(object):
        cells.obs[name] = _for_obs(cells.obs[name].astype("string").to_numpy(object, na_value=None))
    for name in cells.var.select_dtypes(object):
        cells.var[name] = cells.var[name].convert_dtypes()
    return cells


def _distinct(barcodes: list[str], samples: pa.ChunkedArray) -> list[str]:
    if len(set(barcodes)) == len(barcodes):
        return barcodes
    return [f"{one}-{sample}" for one, sample in zip(barcodes, samples.to_pylist(), strict=True)]


def _add_to(file: Any, columns: dict[str, Any], positions: np.ndarray, anndata: Any) -> None:
    """To the user's own file, so that nothing in it is lost."""
    obs = file["obs"]
    order = [as_str(name) for name in np.atleast_1d(obs.attrs["column-order"]).tolist()]
    moves = out_of_the_way(list(obs), columns)
    for name, other in moves.items():
        obs.move(name, other)
    for name, values in columns.items():
        anndata.io.write_elem(obs, name, values)
    obs.attrs["column-order"] = [*(moves.get(name, name) for name in order), *columns]
    obs.attrs["_index"] = moves.get(index := as_str(obs.attrs["_index"]), index)
    if "obsm" not in file:
        anndata.io.write_elem(file, "obsm", {})
    anndata.io.write_elem(file["obsm"], MAP, positions)


def out_of_the_way(names: list[str], columns: dict[str, Any]) -> dict[str, str]:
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


def _rebuilt(job: TableJob, anndata: Any) -> Any:
    """For a job whose rows are not its file's, or which a release stored without its file."""
    import pandas as pd

    head, rows = job.source.head, np.arange(job.source.n_rows)
    cells, matrix = job.source.cells(rows, job.source.names), stored_matrix(job.values, rows)
    barcodes = cells.pop(job.source.names[0]).to_pylist()
    if head.get("files"):
        barcodes = _distinct(barcodes, cells[SAMPLE])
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
