"""What a matrix of cells has measured: genes, or peaks of open chromatin, and what beside them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
from scipy import sparse

from pcut.errors import Notice
from pcut.interface import empty_droplets
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Matrix, Table, distinct_names
from pcut_tables.base.wording import name_all
from pcut_tables.read.formats.sparse import matrix_table

# 10x's names for the types of feature, best first. Only the best that a file has counts.
GENES, PEAKS = "Gene Expression", ("Peaks", "ATAC")
MAIN_TYPES = (GENES, "GEX", *PEAKS, "Antibody Capture", "ADT")
REGION = re.compile(r"[\w.]+[:_-]\d+[_-]\d{3,}")  # chr1:1000-1500


@dataclass(frozen=True)
class Genes:
    names: list[str]
    types: list[str] = field(default_factory=list)
    variable: np.ndarray | None = None  # Those that the file marks as highly variable.


def cell_table(
    format: str,
    rows: sparse.sparray,
    genes: Genes,
    notes: Mapping[str, pa.ChunkedArray],
    settings: Settings,
    limits: ReadLimits,
) -> Table:
    """`notes` are columns about the cells, with their barcodes first."""
    names, variable, types = genes.names, genes.variable, _types(genes)
    main, whole, notices = next((one for one in MAIN_TYPES if one in types), None), None, []
    if main and (others := sorted(set(types) - {main})) and len(names) == rows.shape[1]:
        whole = Matrix("cells", sparse.csr_array(rows), distinct_names(names))
        kept = np.flatnonzero(np.array(types) == main)
        rows, names = whole.rows[:, kept], [names[at] for at in kept]
        variable = None if variable is None else variable[kept]
        detail = f"Only the features of type {main!r} count, not {name_all(others)}."
        notices.append(Notice.note("features_left_out", detail))
    table = matrix_table(format, rows, settings, limits, "cells", names, notes)
    table.notices += notices
    if table.matrix is None:
        return table
    table.notices += _empty_droplets(table.matrix.rows)
    table.matrix = replace(table.matrix, kind="peaks" if main in PEAKS else "cells", whole=whole)
    if variable is not None and 1 < variable.sum() < len(variable):
        table.matrix = replace(table.matrix, variable=np.flatnonzero(variable).tolist())
        summary = f"Only the {variable.sum():,} genes that the file marks as highly_variable count."
        if not (settings.obsm or settings.columns):
            advice = "To choose others, list them in columns."
            table.notices.append(Notice.note("features_left_out", summary, advice))
    return table


def _empty_droplets(rows: sparse.csr_array) -> list[Notice]:
    if not (is_empty := empty_droplets(rows)).any():
        return []
    detail = (
        f"{is_empty.sum():,} of the barcodes have hardly any genes, as empty droplets do. "
        "They were clustered too. If n_clusters leaves no cluster for them, they join the nearest "
        "cells. Cell Ranger's filtered matrix has only the cells."
    )
    return [Notice("empty_droplets", detail)]


def _types(genes: Genes) -> list[str]:
    """Each feature's, or none. Where the file does not say, a peak is known by its name."""
    if len(genes.types) == len(genes.names) and set(genes.types) & set(MAIN_TYPES):
        return genes.types
    types = [PEAKS[0] if REGION.fullmatch(name) else GENES for name in genes.names]
    n_peaks = types.count(PEAKS[0])
    if n_peaks > 0.99 * len(types):  # The rest lie on contigs with odd names.
        return [PEAKS[0]] * len(types)
    return types if n_peaks > len(types) / 2 else []
