"""A sparse matrix as items, and the recipe that suits its values. It is never made dense."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pcut.errors import InputError, Notice, Remedy
from pcut.inputs.base import EMBEDDING, ITEM_PLACES, EmbeddedInput, Items, block_sizes, in_blocks
from pcut.neighbors.sample import stir
from pcut.options import Options, resolved_transform
from pcut.preprocessing import reduction
from pcut.preprocessing.reduction import Recipe, Reduction
from pcut.slots import Array, Arrays, Values, Written, compact

BLOCK_VALUES = 2_000_000
ROW_COST = 50  # A row costs as much as so many values, however few it has.
# No logarithm of a cell's counts is this large.
LARGEST_LOGARITHM = 50
# Rows of counts differ in their totals, where those of encoded categories do not.
LEAST_TOTAL_RATIO = 1.5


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
REDUCTION = Arrays("embed/reduction", Reduction)


@dataclass(frozen=True)
class SparseRows(EmbeddedInput):
    kind = "matrix"

    rows: sparse.csr_array  # From `tidy_rows`.
    of_cells: bool = False
    chosen: np.ndarray | None = None  # Marks the columns that may count.

    def items(self, options: Options) -> Items:
        rows, of_cells, chosen = self.rows, self.of_cells, self.chosen
        _, firsts, places = np.unique(_row_hashes(rows), return_index=True, return_inverse=True)
        blocks = block_sizes(np.diff(rows.indptr)[firsts] + ROW_COST, BLOCK_VALUES)
        values = CHOSEN_COLUMNS.write(np.ones(1, bool) if chosen is None else chosen)
        are_whole = True
        for at, members in enumerate(in_blocks(firsts, blocks)):
            block = rows[members]
            data = block.data
            if (data == np.rint(data)).all() and ((data > 0) & (data < 2**24)).all():
                data = compact(data)
            else:
                are_whole = False
            parts = SparseBlock(data, compact(block.indices), block.indptr, rows.shape[1])
            values |= SPARSE_BLOCK.write(parts, at)
        values |= ITEM_PLACES.write(compact(places)) | BLOCK_SIZES.write(np.array(blocks))
        recipe = _recipe(rows, are_whole, options, of_cells)
        fit_bytes = 8 * min(rows.nnz, reduction.MOST_READ) + 40 * min(
            rows.nnz, reduction.MOST_FITTED
        )
        width = reduction.n_components(recipe) + 1
        axes_bytes = 4 * width * min(rows.shape[1], reduction.MOST_COLUMNS)
        notices = (
            [] if recipe.transform == options.transform else _recipe_notices(recipe, are_whole)
        )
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

        def blocks() -> Iterator[sparse.csr_array]:
            return (SparseRows.read_block(values, at) for at in range(len(embedding.blocks)))

        chosen = CHOSEN_COLUMNS.read(values)
        fitted, notices = reduction.fit(blocks, sum(embedding.blocks), embedding.recipe, chosen)
        return REDUCTION.write(fitted), notices

    @staticmethod
    def embed(values: Values, rows: sparse.csr_array) -> np.ndarray:
        return reduction.apply(rows, EMBEDDING.read(values).recipe, REDUCTION.read(values))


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


def _row_hashes(rows: sparse.csr_array) -> np.ndarray:
    hashes, first = np.empty(rows.shape[0], np.uint64), 0
    for size in block_sizes(np.diff(rows.indptr) + 1, BLOCK_VALUES):
        ends = rows.indptr[first : first + size + 1]
        span = slice(ends[0], ends[-1])
        bits = rows.indices[span].astype(np.uint64) << np.uint64(32)
        bits |= rows.data[span].view(np.uint32)
        sums = np.zeros(len(bits) + 1, np.uint64)
        np.cumsum(stir(stir(stir(bits))), out=sums[1:])
        hashes[first : first + size] = np.diff(sums[ends - ends[0]])
        first += size
    return hashes


def _recipe(rows: sparse.csr_array, are_whole: bool, options: Options, of_cells: bool) -> Recipe:
    transform, is_signed = resolved_transform(options), rows.data.min(initial=0) < 0
    if is_signed and transform in ("log", "counts"):
        raise InputError(
            "negative_value",
            f"transform={transform} takes no negative values, but the matrix has some. Use "
            "transform=arcsinh or none.",
        )
    is_cosine = options.metric == "cosine"
    recipe = Recipe(of_cells, cofactor=options.cofactor or 1.0, directions=is_cosine)
    if options.scale in ("standard", "robust"):
        recipe = replace(recipe, scale="standard")
    elif options.scale == "auto" and options.preset == "auto":
        # Cells with negative values have been scaled or corrected already.
        recipe = replace(recipe, scale="none" if of_cells and is_signed else "auto")
    if transform == "auto" and of_cells:
        is_linear = not is_signed and rows.data.max(initial=0) > LARGEST_LOGARITHM
        transform = "counts" if are_whole or is_linear else "none"
    elif transform == "auto":
        totals = rows.sum(axis=1)
        short, long = np.quantile(np.append(totals[totals > 0], totals.max()), [0.1, 0.9])
        is_count = long >= LEAST_TOTAL_RATIO * short or np.mean(rows.data > 1) > 0.01
        transform = "counts" if are_whole and is_count else "none"
    if not of_cells and (transform == "counts" or _have_unit_length(rows)):
        recipe = replace(recipe, directions=True)
    return replace(recipe, transform=transform)


def _have_unit_length(rows: sparse.csr_array) -> bool:
    squares = np.add.reduceat(rows.data**2, rows.indptr[:-1][np.diff(rows.indptr) > 0])
    return bool(len(squares) and np.mean(np.abs(squares - 1) < 0.02) > 0.99)


def _recipe_notices(recipe: Recipe, are_whole: bool) -> list[Notice]:
    if recipe.transform == "none" and recipe.of_cells:
        detail = "The values are no raw counts, so they were taken to be normalised already."
        return [Notice.note("already_normalized", detail)]
    if recipe.transform != "counts":
        return []
    if not recipe.of_cells:
        summary = (
            "The matrix seems to hold counts, so rows were compared by their make-up, with rare "
            "columns counting more, as in TF-IDF."
        )
        advice = "Set transform=none to take it as it stands."
        remedy = Remedy("Take values as they are", {"transform": "none"})
        return [Notice.warning("counts_as_shares", summary, advice, remedy)]
    found = "raw counts" if are_whole else "too large to be logarithms"
    summary = (
        f"The values are {found}, so each cell was brought to {reduction.CELL_TOTAL:,} counts and "
        "taken as log(1 + x)."
    )
    advice = "If they are normalised already, set transform=none."
    remedy = Remedy("Take values as they are", {"transform": "none"})
    return [Notice.note("counts_normalized", summary, advice, remedy)]
