"""Several files' sparse matrices as one, with genes matched by name."""

from collections import Counter

import numpy as np
from scipy import sparse

from pcut.errors import InputError, Notice
from pcut_tables.base.table import Matrix, Table
from pcut_tables.base.wording import count, name_all, quote

# Files often omit the genes that none of their cells has. A gene in more than this share of the
# other files' cells was more likely not measured.
RARE = 0.1


def joined_matrix(tables: dict[str, Table]) -> tuple[Matrix, list[Notice]]:
    matrices = {name: table.matrix for name, table in tables.items() if table.matrix}
    first = next(iter(matrices.values()))
    if not all(one.names for one in matrices.values()):
        if len({one.rows.shape[1] for one in matrices.values()}) > 1:
            detail = (
                "The matrices have different numbers of columns, and no names to match them by."
            )
            raise InputError("unsupported_format", detail)
        return Matrix(first.kind, sparse.vstack([one.rows for one in matrices.values()], "csr")), []
    in_files = Counter(gene for one in matrices.values() for gene in one.names or [])
    names, places = list(in_files), {gene: at for at, gene in enumerate(in_files)}
    parts, n_cells, n_having, variable = [], np.zeros(len(names)), np.zeros(len(names)), set()
    for file, one in matrices.items():
        if 2 * len({*(one.names or [])} & {*(first.names or [])}) < min(
            one.rows.shape[1], first.rows.shape[1]
        ):
            raise InputError(
                "missing_column",
                f"{quote(file)} has {name_all(one.names or [])}, but the first file has "
                f"{name_all(first.names or [])}. Most genes or peaks must have the same names. "
                "To cluster only one of the files, name it in sheet.",
            )
        moves, rows = np.array([places[gene] for gene in one.names or []], np.int32), one.rows
        arrays = rows.data, moves[rows.indices], rows.indptr
        parts.append(sparse.csr_array(arrays, (rows.shape[0], len(names))))
        n_cells[moves] += rows.shape[0]
        n_having += np.bincount(arrays[1], minlength=len(names))
        variable |= set(moves[one.variable or slice(None)].tolist())
    rows, notices = sparse.vstack(parts, "csr"), []
    is_shared = np.array(list(in_files.values())) == len(matrices)
    kept = np.flatnonzero(is_shared | (n_having <= RARE * n_cells))
    if not is_shared.all():
        lacking = [file for file, one in matrices.items() if one.rows.shape[1] < len(names)]
        dropped = np.delete(names, kept).tolist()
        detail = (
            f"{count(int((~is_shared).sum()), 'gene')} are not in every file ({name_all(lacking)} "
            f"lack some). Of those, {len(kept) - is_shared.sum():,} are rare elsewhere too, and "
            f"count as 0. Left out the other {len(dropped):,}"
            + (f": {name_all(dropped)}." if dropped else ".")
        )
        notices.append(Notice("genes_missing", detail))
        rows = rows[:, kept]
    rows.sort_indices()
    chosen = np.flatnonzero(np.isin(kept, list(variable))).tolist()
    names = [names[at] for at in kept]
    return Matrix(first.kind, rows, names, chosen if len(chosen) < len(kept) else None), notices
