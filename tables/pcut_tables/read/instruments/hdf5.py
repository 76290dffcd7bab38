"""Read from an HDF5 file within the limits, and never beyond the file itself."""

import io
from typing import Any

import numpy as np
from scipy import sparse

from pcut.errors import InputError
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.wording import quote
from pcut_tables.read.formats.extras import library

CHUNK_VALUES = 4_000_000
# HDF5 numbers its filters. h5py has HDF5's own and LZF, and the others come as plugins.
BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
PLUGINS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32015: "Zstandard"}


class Hdf5:
    def __init__(self, body: bytes, limits: ReadLimits) -> None:
        self._h5py = library("h5py", "cells", "HDF5")
        self.root, self.limits, self._n_bytes = self._h5py.File(io.BytesIO(body), "r"), limits, 0
        # Links come first, since looking at an object may follow them.
        outside = self.root.visititems_links(self._foreign_link) or self.root.visititems(
            self._foreign_data
        )
        if outside:
            raise InputError(
                "unsupported_format",
                f"The HDF5 file's {quote(outside)} refers to another file, which is never read. "
                "Save a copy that holds all its data.",
            )

    def _foreign_link(self, name: str, link: Any) -> str | None:
        return None if isinstance(link, self._h5py.HardLink | self._h5py.SoftLink) else name

    def _foreign_data(self, name: str, node: Any) -> str | None:
        return name if self.is_array(node) and (node.is_virtual or node.external) else None

    def is_array(self, node: Any) -> bool:
        return isinstance(node, self._h5py.Dataset)

    def array(self, node: Any) -> np.ndarray:
        """A file of a few bytes can declare an array of any size."""
        self._count(node)
        return np.asarray(node[()])

    def names(self, node: Any) -> list[str]:
        return [as_str(name) for name in self.array(node).tolist()]

    def compressed(self, group: Any, shape: Any, by_column: bool) -> sparse.sparray:
        n_rows, n_columns = map(int, shape)
        self.limits.check_sparse(max(n_rows, n_columns), min(n_rows, n_columns), group["data"].size)
        parts = tuple(self.array(group[name]) for name in ("data", "indices", "indptr"))
        if parts[0].dtype.kind == "f":
            parts = (parts[0].astype(np.float32, copy=False), *parts[1:])
        matrix = (sparse.csc_array if by_column else sparse.csr_array)(parts, (n_rows, n_columns))
        matrix.check_format(full_check=True)  # Positions in the file are otherwise trusted.
        return matrix

    def dense_as_sparse(self, node: Any) -> sparse.csr_array:
        """A few rows at a time, since most of its values are often zeros."""
        n_rows, n_columns = node.shape
        self.limits.check_sparse(n_rows, n_columns, 0)
        self.limits.check_unpacked(node.nbytes)
        self._check_filters(node)
        step = max(1, CHUNK_VALUES // max(n_columns, 1))
        parts, n_values = [sparse.csr_array((0, n_columns), dtype=np.float32)], 0
        for start in range(0, n_rows, step):
            parts.append(sparse.csr_array(node[start : start + step].astype(np.float32)))
            n_values += parts[-1].nnz
            self.limits.check_sparse(n_rows, n_columns, n_values)
        return sparse.vstack(parts, "csr")

    def _check_filters(self, node: Any) -> None:
        creation = node.id.get_create_plist()
        for number, *_ in map(creation.get_filter, range(creation.get_nfilters())):
            if number not in BUILT_IN_FILTERS:
                raise InputError(
                    "unsupported_format",
                    f"The HDF5 file is compressed with {PLUGINS.get(number, f'filter {number}')}, "
                    "which needs a plugin. Save it again with gzip or with no compression, as by "
                    "write_h5ad(path, compression='gzip').",
                )

    def _count(self, node: Any) -> None:
        self._check_filters(node)
        self._n_bytes += node.nbytes
        self.limits.check_decompressed(self._n_bytes)


def as_str(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
