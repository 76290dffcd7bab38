"""The files that a job was sent as one AnnData object, with all that they hold."""

import io
from typing import Any

import numpy as np
from scipy import sparse

from pcut_tables.base.settings import Settings
from pcut_tables.export.sent import PASSED, SentFile
from pcut_tables.read.formats.archive import Archive
from pcut_tables.read.formats.extras import writer
from pcut_tables.read.formats.parts import chosen_part
from pcut_tables.read.formats.sparse import market_matrix
from pcut_tables.read.instruments.cells import folders_in, rawness
from pcut_tables.read.instruments.hdf5 import Hdf5, as_str


def annotated(files: list[SentFile]) -> Any:
    """With only the job's cells."""
    parts = [_read(file) for file in files]
    for at, file in enumerate(files):
        if len(file.rows) < parts[at].n_obs:
            parts[at] = parts[at][file.rows].copy()
    return _joined(parts, [file.name for file in files]) if parts[1:] else parts[0]


def _joined(parts: list[Any], names: list[str]) -> Any:
    """What cannot be stacked cell by cell is kept for each file, in `uns`."""
    own, all_have_raw = {}, all(part.raw is not None for part in parts)
    for at, (part, name) in enumerate(zip(parts, names, strict=True)):
        kept = {"name": name, "var": part.var.copy(), "uns": dict(part.uns)}
        kept |= {"varm": dict(part.varm), "varp": dict(part.varp)}
        part.var_names_make_unique()
        if part.raw is not None:
            raw = part.raw.to_adata()
            kept |= {"raw_var": raw.var.copy()} | ({} if all_have_raw else {"raw_X": raw.X})
            raw.var_names_make_unique()
            part.raw = raw if all_have_raw else None
        own[str(at)] = kept
    cells = _anndata().concat(
        parts, join="outer", merge="unique", uns_merge="same", pairwise=True, fill_value=0
    )
    cells.uns["pcut_files"] = own
    return cells


def _read(file: SentFile) -> Any:
    if isinstance(file.content, Archive):
        return _folder(file.content, file.settings)
    hdf5 = Hdf5(file.content, PASSED)
    root = hdf5.root
    if "mod" in root:
        names = sorted(root["mod"], key=lambda name: name.lower() not in ("rna", "gex"))
        return _anndata().io.read_elem(root["mod"][chosen_part(names, "", file.settings)[0]])
    if "obs" in root:
        return _anndata().read_h5ad(io.BytesIO(file.content))
    names = [name for name, node in root.items() if not hdf5.is_array(node) and "indptr" in node]
    group = root[chosen_part(names, "", file.settings)[0]]
    counts = hdf5.compressed(group, hdf5.array(group["shape"]), by_column=True)
    features = group.get("features") or {"name": group["gene_names"], "id": group.get("genes")}
    columns = {
        name: list(map(as_str, hdf5.array(node).tolist()))
        for name, node in features.items()
        if hdf5.is_array(node) and node.shape == counts.shape[:1] and name != "_all_tag_keys"
    }
    return _droplets(counts, hdf5.names(group["barcodes"]), columns)


def _folder(archive: Archive, settings: Settings) -> Any:
    folders = folders_in(archive)
    members = folders[chosen_part(sorted(folders, key=rawness), "", settings)[0]]
    barcodes, features = (
        [line.split("\t") for line in text.splitlines() if line and line[0] != "#"]
        for part in ("barcodes", "features")
        for text in [archive.read(members[part]).decode("utf-8-sig", "replace")]
    )
    if ".bed" in members["features"]:
        columns = {"name": [f"{line[0]}:{'-'.join(line[1:3])}" for line in features]}
    else:
        titles = ("id", "name", "feature_type", "chromosome", "start", "end")
        columns = {
            title: [line[at] if line[at:] else "" for line in features]
            for at, title in enumerate(titles[: max(map(len, features))])
        }
        columns["name"] = [line[:2][-1] for line in features]
    counts = market_matrix(archive.read(members["matrix"]), PASSED)
    counts = counts if counts.shape == (len(features), len(barcodes)) else counts.T
    return _droplets(counts, [line[0] for line in barcodes], columns)


def _droplets(counts: sparse.sparray, barcodes: list[str], features: dict[str, list[str]]) -> Any:
    """`counts` has a column for each cell. The features' columns are named as in Scanpy."""
    import pandas as pd

    obs = pd.DataFrame(index=barcodes)
    var = pd.DataFrame(features).set_index("name").rename_axis(None)
    var = var.rename(columns={"id": "gene_ids", "feature_type": "feature_types"})
    cells = _anndata().AnnData(sparse.csr_matrix(counts.T, dtype=np.float32), obs, var)
    cells.var_names_make_unique(".")
    return cells


def _anndata() -> Any:
    return writer("anndata", "cells", "h5ad")
