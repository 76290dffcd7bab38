"""An order of the columns that their values alone decide.

Sums are rounded, and random numbers drawn, by a column's place. So a table is put in this order
before anything else, and the order in which its columns came cannot change a label.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pcut.neighbors.sample import BLOCK_CELLS, stir

LEVELS = 2**20  # Sums of such whole numbers are exact, in any order.
N_ROUNDS = 3
SPARSE_BLOCK_VALUES = 2_000_000


def column_order(rows: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """By where each column's mean lies within its range, which no unit or origin changes.

    Columns that tie are told apart by the rows in which they have their values, as in the colour
    refinement of Weisfeiler and Leman (1968).
    """
    if weights is not None:
        rows, weights = rows[weights > 0], weights[weights > 0]
    counts = np.ones(len(rows)) if weights is None else weights.astype(float)
    low, high = (extreme.reduce(rows).astype(float) for extreme in (np.fmin, np.fmax))
    unit = np.maximum((high / 2 - low / 2) * (2 / LEVELS), np.finfo(float).tiny)

    def levels() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        step = max(256, BLOCK_CELLS // rows.shape[1])
        for at in range(0, len(rows), step):
            block = rows[at : at + step] - low
            block /= unit
            np.rint(block, out=block)
            yield counts[at : at + step], np.fmax(block, 0, out=block)

    means = np.sum([count @ block for count, block in levels()], axis=0)
    keys = means.astype(np.uint64)
    for _ in range(N_ROUNDS):
        _, places, sharers = np.unique(keys, return_inverse=True, return_counts=True)
        if not len(tied := np.flatnonzero((sharers[places] > 1) & (low < high))):
            break
        salts = (stir(stir(keys + np.uint64(1))) >> np.uint64(48)).astype(float)
        for count, block in levels():
            of_rows = stir(stir((block @ salts).astype(np.uint64)))
            cells = block[:, tied].astype(np.uint64) + of_rows[:, None]
            keys[tied] += count.astype(np.uint64) @ stir(stir(cells))
    return np.lexsort((low, high, keys, means))


def sparse_column_order(rows: sparse.csr_array) -> np.ndarray:
    """The same refinement, by products whose sums wrap around."""
    keys = np.ones(rows.shape[1], np.uint64)
    step = max(1, SPARSE_BLOCK_VALUES * rows.shape[0] // max(rows.nnz, 1))
    for _ in range(2):
        salts, keys = stir(stir(keys)), np.ones_like(keys)
        for at in range(0, rows.shape[0], step):
            cells = rows[at : at + step]
            cells.data = stir(cells.data.view(np.uint32).astype(np.uint64)) | np.uint64(1)
            keys += cells.T @ stir(stir(cells @ salts))
    return np.argsort(keys, kind="stable")
