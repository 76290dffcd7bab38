"""A sparse matrix as items, and the recipe that suits its values. It is never made dense."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pcut.errors import InputError, Notice
from pcut.inputs.base import EMBEDDING, ITEM_PLACES, EmbeddedInput, Items, block_sizes, in_blocks
from pcut.neighbors.sample import stir
from pcut.options import Options
from pcut.preprocessing import reduction
from pcut.preprocessing.column_order import sparse_column_order
from pcut.preprocessing.droplets import empty_droplets
from pcut.preprocessing.recipe import choose_recipe
from pcut.preprocessing.reduction import Recipe, Reduction
from pcut.slots import Array, Arrays, Values, Written, compact

BLOCK_VALUES = 2_000_000
ROW_COST = 50  # A row costs as much as so many values, however few it has.


def is_narrow(rows: sparse.sparray, of_cells: bool = False) -> bool:
    """Whether it is no wider than its reduction would be, and so is taken as a plain table."""
    return bool(rows.shape[1] <= reduction.n_components(Recipe(of_cells)))


def tidy_rows(matrix: sparse.sparray, in_place: bool = False) -> sparse.csr_array:
    """Single precision, each entry once and in order, and no stored zeros."""
    with np.errstate(over="ignore"):
        rows = sparse.csr_array(matrix, dtype=np.float32, copy=not in_place)
    rows.sum_duplicates()
    if not np.isfinite(rows.data).all():
        at = int(np.isfinite(rows.data).argmin())
        is_missing = np.isnan(rows.data[at])
        raise InputError(
            "missing_value" if is_missing else "infinite_value",
            f"The matrix has {'NaN' if is_missing else 'an infinite or huge value'} in row "
            f"{np.searchsorted(rows.indptr, at, 'right'):,}, column {rows.indices[at] + 1:,}, "
            "counting from 1. Replace it, with 0 if nothing was measured there.",
        )
    rows.eliminate_zeros()
    return rows


@dataclass(frozen=True)
class SparseBlock:
    data: np.ndarray
    indices: np.ndarray
    indptr: np.ndarray
    width: int


# The rows outlast the job's run, for the summaries of its clusters.
BLOCK_SIZES = Array("embed/rows/sizes")
SPARSE_BLOCK = Arrays("embed/rows/{}", SparseBlock)
CHOSEN_COLUMNS = Array("work/embed/chosen")
EXCLUDED_COLUMNS = Array("embed/excluded")  # Only if there are any.
FITTED_ITEMS = Array("work/embed/fitted")
EMPTY_ROWS = Array("work/embed/empty")  # Droplets with no cell. Only if there are any.
REDUCTION = Arrays("embed/reduction", Reduction)


@dataclass(frozen=True)
class SparseRows(EmbeddedInput):
    kind = "matrix"

    rows: sparse.csr_array  # From `tidy_rows`.
    of_cells: bool = False
    chosen: np.ndarray | None = None  # Marks the columns that may count.
    excluded: np.ndarray | None = None  # Marks those that do not even count in a row's total.
    of_peaks: bool = False  # Of open chromatin.
    weights: np.ndarray | None = None  # Rows of weight 0 are left out of the fit.

    def items(self, options: Options) -> Items:
        rows, of_cells, chosen = self.rows, self.of_cells, self.chosen
        has_say = slice(None) if self.weights is None else self.weights > 0
        counted = rows if self.weights is None else rows[has_say]
        hashes = _row_hashes(rows, np.argsort(sparse_column_order(counted)))
        _, firsts, places = np.unique(hashes, return_index=True, return_inverse=True)
        blocks = block_sizes(np.diff(rows.indptr)[firsts] + ROW_COST, BLOCK_VALUES)
        values = CHOSEN_COLUMNS.write(np.ones(1, bool) if chosen is None else chosen)
        for at, members in enumerate(in_blocks(firsts, blocks)):
            block = rows[members]
            data = block.data
            if (data == np.rint(data)).all() and ((data > 0) & (data < 2**24)).all():
                data = compact(data)
            parts = SparseBlock(data, compact(block.indices), block.indptr, rows.shape[1])
            values |= SPARSE_BLOCK.write(parts, at)
        values |= ITEM_PLACES.write(compact(places)) | BLOCK_SIZES.write(np.array(blocks))
        if self.excluded is not None and self.excluded.any():
            values |= EXCLUDED_COLUMNS.write(self.excluded)
        if of_cells and (is_empty := empty_droplets(rows)).any():
            values |= EMPTY_ROWS.write(is_empty)
        values |= FITTED_ITEMS.write(np.bincount(places, self.weights) > 0)
        distinct = np.unique(places[has_say], return_index=True)[1]
        counted = _counted(values, counted)
        recipe, notices = choose_recipe(counted, distinct, options, of_cells, self.of_peaks)
        fit_bytes = 8 * min(rows.nnz, reduction.MOST_READ) + 40 * min(
            rows.nnz, reduction.MOST_FITTED
        )
        width = reduction.n_components(recipe) + 1
        axes_bytes = 4 * width * min(rows.shape[1], reduction.MOST_COLUMNS)
        return Items(places, blocks, values, width, fit_bytes, axes_bytes, recipe, notices)

    def features(self, values: Values) -> np.ndarray:
        return self.embed(values, self.rows)

    @staticmethod
    def read_block(values: Values, at: int) -> sparse.csr_array:
        block = SPARSE_BLOCK.read(values, at)
        parts = block.data.astype(np.float32), block.indices.astype(np.int32), block.indptr.copy()
        return sparse.csr_array(parts, shape=(len(block.indptr) - 1, block.width))

    @staticmethod
    def fit(values: Values) -> tuple[Written, list[Notice]]:
        embedding = EMBEDDING.read(values)

        is_fitted = np.ones(sum(embedding.blocks), bool)
        if FITTED_ITEMS.name in values:  # A job that an earlier release queued has none.
            is_fitted = FITTED_ITEMS.read(values)

        def blocks() -> Iterator[sparse.csr_array]:
            for at, kept in enumerate(in_blocks(is_fitted, embedding.blocks)):
                block = _counted(values, SparseRows.read_block(values, at))
                yield block if kept.all() else block[kept]

        chosen = CHOSEN_COLUMNS.read(values)
        fitted, notices = reduction.fit(blocks, int(is_fitted.sum()), embedding.recipe, chosen)
        return REDUCTION.write(fitted), notices

    @staticmethod
    def embed(values: Values, rows: sparse.csr_array) -> np.ndarray:
        recipe = EMBEDDING.read(values).recipe
        return reduction.apply(_counted(values, rows), recipe, REDUCTION.read(values))


def _counted(values: Values, rows: sparse.csr_array) -> sparse.csr_array:
    """With the excluded columns empty. They stay stored, to describe the clusters."""
    if EXCLUDED_COLUMNS.name not in values:
        return rows
    rows = rows.copy()
    rows.data[EXCLUDED_COLUMNS.read(values)[rows.indices]] = 0
    rows.eliminate_zeros()
    return rows


def stored_rows(
    values: Values, indices: np.ndarray, columns: list[int] | slice = slice(None)
) -> sparse.csr_array:
    """Some of a job's rows, as they were sent."""
    items = ITEM_PLACES.read(values)[indices].astype(np.int64)
    starts = np.cumsum([0, *BLOCK_SIZES.read(values)])
    holders = np.searchsorted(starts, items, "right") - 1
    parts = [
        SparseRows.read_block(values, at)[items[holders == at] - starts[at]][:, columns]
        for at in np.unique(holders)
    ]
    return sparse.vstack(parts, "csr")[np.argsort(np.argsort(holders, kind="stable"))]


def _row_hashes(rows: sparse.csr_array, places: np.ndarray) -> np.ndarray:
    hashes, first = np.empty(rows.shape[0], np.uint64), 0
    for size in block_sizes(np.diff(rows.indptr) + 1, BLOCK_VALUES):
        ends = rows.indptr[first : first + size + 1]
        span = slice(ends[0], ends[-1])
        bits = places[rows.indices[span]].astype(np.uint64) << np.uint64(32)
        bits |= rows.data[span].view(np.uint32)
        sums = np.zeros(len(bits) + 1, np.uint64)
        np.cumsum(stir(stir(stir(bits))), out=sums[1:])
        hashes[first : first + size] = np.diff(sums[ends - ends[0]])
        first += size
    return hashes
