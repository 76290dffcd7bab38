"""Single cells: any HDF5 file of them, and 10x Genomics' folder."""

import re

import numpy as np
import pyarrow as pa
from scipy import sparse

from pcut.errors import InputError, Notice, Remedy
from pcut_tables.columns.cells import TEXT
from pcut_tables.formats.archive import Archive
from pcut_tables.formats.failures import reading
from pcut_tables.formats.h5ad import read_h5ad
from pcut_tables.formats.hdf5 import Hdf5
from pcut_tables.formats.sparse import market_matrix, matrix_table
from pcut_tables.limits import ReadLimits
from pcut_tables.settings import Settings
from pcut_tables.table import Table
from pcut_tables.wording import name_all, quote

# Archives such as GEO put a sample's name before each file's.
FOLDER_MATRIX = re.compile(r"(.*)matrix\.mtx(?:\.gz)?")
GENES = "Gene Expression"
LEAST_CELL_GENES, MOST_EMPTY_SHARE = 20, 0.3


def read_hdf5(body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    with reading("HDF5"):
        file = Hdf5(body, limits)
        if "obs" in file.root and "var" in file.root:
            return read_h5ad(file, settings)
        # Cell Ranger 2 wrote a group for each genome, and later ones write one for all.
        groups = {name: node for name, node in file.root.items() if not file.is_array(node)}
        names = [name for name, group in groups.items() if {"barcodes", "indptr"} <= set(group)]
        if not names:
            raise InputError(
                "unsupported_format",
                f"The HDF5 file holds {name_all(list(file.root)) or 'nothing'}, and is neither "
                "h5ad nor a matrix of 10x's. Save cells as h5ad, and a table as Parquet or CSV.",
            )
        name, notices = _chosen(names, settings)
        group = groups[name]
        counts = file.compressed(group, file.array(group["shape"]), by_column=True)
        genes = file.names(group["features/name" if "features" in group else "gene_names"])
        kinds = file.names(group["features/feature_type"]) if "features" in group else []
        barcodes = file.names(group["barcodes"])
        return _cell_table(counts, genes, kinds, barcodes, notices, settings, limits)


def folders_in(archive: Archive) -> list[str]:
    """What comes before matrix.mtx in the name of each matrix that has its barcodes beside it."""
    found = [match[1] for name in archive.names if (match := FOLDER_MATRIX.fullmatch(name))]
    return [start for start in found if _member(archive, start, "barcodes.tsv")]


def read_folder(archive: Archive, body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    # Cell Ranger writes all droplets as raw, and those with a cell as filtered.
    starts = sorted(folders_in(archive), key=lambda start: "filtered" not in start)
    start, notices = _chosen(starts, settings)

    def lines(*names: str) -> list[list[str]]:
        if not (member := _member(archive, start, *names)):
            detail = f"The folder of cells lacks {names[0]}. Put it beside matrix.mtx."
            raise InputError("unreadable_file", detail)
        text = archive.read(member).decode("utf-8-sig", "replace")
        return [line.split("\t") for line in text.splitlines() if line]

    features, barcodes = lines("features.tsv", "genes.tsv"), lines("barcodes.tsv")
    genes, kinds = [line[:2][-1] for line in features], [one[2] for one in features if one[2:]]
    with reading("10x"):
        counts = market_matrix(archive.read(str(_member(archive, start, "matrix.mtx"))), limits)
        if counts.shape != (len(genes), len(barcodes)) == counts.shape[::-1]:
            counts = counts.T
        names = [line[0] for line in barcodes]
        return _cell_table(counts, genes, kinds, names, notices, settings, limits)


def _member(archive: Archive, start: str, *names: str) -> str | None:
    spellings = (f"{start}{name}{ending}" for name in names for ending in ("", ".gz"))
    return next((name for name in spellings if name in archive.names), None)


def _chosen(names: list[str], settings: Settings) -> tuple[str, list[Notice]]:
    if settings.sheet is None:
        summary = f"Read the cells of {quote(names[0])}, not {name_all(names[1:])}."
        advice = "Set sheet to choose."
        remedy = Remedy("Choose the sheet", {"sheet": None})
        return names[0], [Notice.warning("sheet_guessed", summary, advice, remedy)] if names[
            1:
        ] else []
    by_name = {str(number): name for number, name in enumerate(names, 1)}
    by_name |= {key: name for name in names for key in (name, name.rstrip("/_"))}
    if settings.sheet not in by_name:
        detail = f"Setting sheet cannot be {quote(settings.sheet)}. The file has {name_all(names)}."
        raise InputError("invalid_settings", detail)
    return by_name[settings.sheet], []


def _cell_table(
    counts: sparse.sparray,
    genes: list[str],
    kinds: list[str],
    barcodes: list[str],
    notices: list[Notice],
    settings: Settings,
    limits: ReadLimits,
) -> Table:
    """`counts` has a column for each cell."""
    if counts.shape != (len(genes), len(barcodes)):
        raise ValueError(
            f"{len(genes):,} genes and {len(barcodes):,} barcodes do not fit its matrix"
        )
    rows = sparse.csr_array(counts.T)
    if GENES in kinds and len(kinds) == len(genes) and (others := sorted(set(kinds) - {GENES})):
        kept = np.flatnonzero(np.array(kinds) == GENES)
        rows, genes = rows[:, kept], [genes[at] for at in kept]
        notices.append(
            Notice.note("features_left_out", f"Only genes count, not {name_all(others)}.")
        )
    is_empty = np.diff(rows.indptr) < min(LEAST_CELL_GENES, len(genes) / 100)
    if is_empty.sum() > MOST_EMPTY_SHARE * len(is_empty):
        detail = (
            f"{is_empty.sum():,} of the barcodes have hardly any genes, as empty droplets do. "
            "They were clustered too. Cell Ranger's filtered matrix has only the cells."
        )
        notices.append(Notice("empty_droplets", detail))
    notes = {"barcode": pa.chunked_array([barcodes], TEXT)}
    table = matrix_table("10x", rows, settings, limits, "cells", genes, notes)
    table.notices += notices
    return table
