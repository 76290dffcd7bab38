"""The barcodes of a matrix of cells that caught no cell."""

import numpy as np
from scipy import sparse

LEAST_GENES, FEW_GENES, MOST_EMPTY_SHARE = 20, 150, 0.2


def empty_droplets(rows: sparse.csr_array) -> np.ndarray:
    """They have hardly any genes, or few and far fewer than the cells."""
    n_genes = np.diff(rows.indptr)
    few = min(FEW_GENES, np.quantile(n_genes, 0.99) / 10) if len(n_genes) else 0
    is_empty = n_genes < max(min(LEAST_GENES, rows.shape[1] / 100), few)
    # A few such barcodes are merely poor cells.
    return np.asarray(is_empty & (is_empty.sum() > MOST_EMPTY_SHARE * len(is_empty)))
