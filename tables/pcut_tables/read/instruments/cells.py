"""Single cells: any HDF5 file of them, and 10x Genomics' folder."""

import re

import pyarrow as pa
from scipy import sparse

from pcut.errors import InputError, Notice
from pcut_tables.base.cells import TEXT
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import name_all
from pcut_tables.read.formats.archive import Archive
from pcut_tables.read.formats.failures import reading
from pcut_tables.read.formats.parts import chosen_part
from pcut_tables.read.formats.sparse import market_matrix
from pcut_tables.read.instruments.genes import Genes, cell_table
from pcut_tables.read.instruments.h5ad import read_h5ad
from pcut_tables.read.instruments.hdf5 import Hdf5

# Archives such as GEO put a sample's name before or after each file's own.
MEMBERS = {
    "matrix": re.compile(r"(?i)(.*)(?:matrix|counts)([^/]*)\.mtx(?:\.gz)?"),
    "barcodes": re.compile(r"(?i)(.*)barcodes([^/]*)\.(?:tsv|txt)(?:\.gz)?"),
    "features": re.compile(r"(?i)(.*)(?:features|genes|peaks)([^/]*)\.(?:tsv|txt|bed)(?:\.gz)?"),
}


def read_hdf5(body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    with reading("HDF5"):
        file = Hdf5(body, limits)
        if "mod" in file.root:  # MuData holds one AnnData for each modality.
            modalities = sorted(
                file.root["mod"], key=lambda name: name.lower() not in ("rna", "gex")
            )
            name, notices = chosen_part(modalities, "modality", settings)
            file.root = file.root["mod"][name]
            table = read_h5ad(file, settings)
            table.notices[:0] = notices
            return table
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
        name, notices = chosen_part(names, "genome", settings)
        group = groups[name]
        counts = file.compressed(group, file.array(group["shape"]), by_column=True)
        genes = Genes(
            file.names(group["features/name" if "features" in group else "gene_names"]),
            file.names(group["features/feature_type"]) if "features" in group else [],
        )
        return _droplets(counts, genes, file.names(group["barcodes"]), notices, settings, limits)


def folders_in(archive: Archive) -> dict[str, dict[str, str]]:
    """The members of each matrix that has its barcodes beside it, by the rest of their names."""
    folders: dict[str, dict[str, str]] = {}
    for name in archive.names:
        for part, pattern in MEMBERS.items():
            if match := pattern.fullmatch(name):
                folders.setdefault(match[1] + match[2].lstrip("_-."), {}).setdefault(part, name)
    return {name: parts for name, parts in folders.items() if {"matrix", "barcodes"} <= set(parts)}


def read_folder(archive: Archive, body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    folders = folders_in(archive)
    name, notices = chosen_part(sorted(folders, key=rawness), "folder", settings)
    members = folders[name]
    if "features" not in members:
        detail = "The folder of cells lacks features.tsv or peaks.bed. Put it beside matrix.mtx."
        raise InputError("unreadable_file", detail)

    def lines(part: str) -> list[list[str]]:
        text = archive.read(members[part]).decode("utf-8-sig", "replace")
        return [line.split("\t") for line in text.splitlines() if line and line[0] != "#"]

    features, barcodes = lines("features"), [line[0] for line in lines("barcodes")]
    if ".bed" in members["features"]:
        genes = Genes([f"{line[0]}:{'-'.join(line[1:3])}" for line in features])
    else:
        genes = Genes([line[:2][-1] for line in features], [one[2] for one in features if one[2:]])
    with reading("10x"):
        counts = market_matrix(archive.read(members["matrix"]), limits)
        if counts.shape != (len(features), len(barcodes)) == counts.shape[::-1]:
            counts = counts.T
        return _droplets(counts, genes, barcodes, notices, settings, limits)


def rawness(folder: str) -> int:
    """Programs write all droplets as raw or unfiltered, and those with a cell as filtered."""
    words = re.findall(r"(?:un|non|not|pre)[-_]?filt|(?<![a-z])raw|filt", folder.lower())
    return 1 if not words else 0 if words[-1] == "filt" else 2


def _droplets(
    counts: sparse.sparray,
    genes: Genes,
    barcodes: list[str],
    notices: list[Notice],
    settings: Settings,
    limits: ReadLimits,
) -> Table:
    """`counts` has a column for each cell."""
    if counts.shape != (len(genes.names), len(barcodes)):
        raise ValueError(
            f"{len(genes.names):,} genes and {len(barcodes):,} barcodes do not fit its matrix"
        )
    rows, notes = sparse.csr_array(counts.T), {"barcode": pa.chunked_array([barcodes], TEXT)}
    table = cell_table("10x", rows, genes, notes, settings, limits)
    table.notices[:0] = notices
    return table
