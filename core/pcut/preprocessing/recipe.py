"""What a matrix holds, and so what is done to it before it is reduced."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pcut.errors import InputError, Notice, Remedy
from pcut.options import Options, resolved_transform
from pcut.preprocessing.depth import shallow_total
from pcut.preprocessing.reduction import CELL_TOTAL, COMPONENTS, Recipe
from pcut.preprocessing.spreads import noise_floor
from pcut.preprocessing.state import AS_THEY_ARE
from pcut.tuning import TUNING, PreparationTuning

LARGEST_LOGARITHM = 50  # No logarithm of a cell's counts is this large.
LEAST_PIXEL_LEVELS = 15


def choose_recipe(
    rows: sparse.csr_array, distinct: np.ndarray, options: Options, of_cells: bool, of_peaks: bool
) -> tuple[Recipe, list[Notice]]:
    """For a sparse matrix. `distinct` lists one row of each set of equal ones."""
    transform, is_signed = resolved_transform(options), rows.data.min(initial=0) < 0
    if is_signed and transform in ("log", "counts"):
        raise InputError(
            "negative_value",
            f"transform={transform} takes no negative values, but the matrix has some. Use "
            "transform=arcsinh or none.",
        )
    notices, total = [], 0.0
    if of_peaks and (transform == "counts" or (transform == "auto" and _are_whole(rows.data))):
        summary = (
            "The columns are peaks, so cells were compared by TF-IDF, without the first "
            "component, which tells only how deeply each was sequenced."
        )
        advice = "If they are normalised already, set transform=none."
        notices = [Notice.note("counts_normalized", summary, advice, AS_THEY_ARE)]
        return replace(counts_recipe(rows.sum(axis=1)[distinct], options), is_lsi=True), notices
    if transform == "auto" and of_cells:
        is_large = not is_signed and rows.data.max(initial=0) > LARGEST_LOGARITHM
        is_whole = _are_whole(rows.data)
        transform = "counts" if is_whole or is_large else "none"
        total = shallow_total(rows.sum(axis=1)) if is_whole else 0
        notices = [_cells_notice(is_whole, is_large, total)]
    elif transform == "auto":
        transform = "counts" if are_counts(rows, TUNING.preparation) else "none"
        notices = [counts_notice()] if transform == "counts" else []
    if transform == "counts" and not of_cells:
        return counts_recipe(rows.sum(axis=1)[distinct], options), notices
    squares = (
        np.add.reduceat(rows.data**2, rows.indptr[:-1][np.diff(rows.indptr) > 0])
        if not of_cells
        else np.empty(0)
    )
    directions = options.metric == "cosine" or are_unit(squares)
    recipe = Recipe(of_cells, transform, directions=directions, total=total)
    if transform == "arcsinh":
        floor = options.cofactor or noise_floor(rows.data, 1 - rows.nnz / np.prod(rows.shape))
        recipe = replace(recipe, cofactor=floor)
    if options.scale in ("standard", "robust"):
        recipe = replace(recipe, scale="standard")
    # Cells with negative values have been scaled or corrected already.
    elif options.scale == options.preset == "auto" and not (of_cells and is_signed):
        recipe = replace(recipe, scale="auto")
    return recipe, notices


def counts_recipe(totals: np.ndarray, options: Options) -> Recipe:
    """`transform=counts`, for dense and sparse rows that have these totals."""
    total = float(np.median(totals[totals > 0])) if totals.any() else 1.0
    recipe = Recipe(transform="counts", directions=True, total=total)
    return replace(recipe, scale="standard") if options.scale in ("standard", "robust") else recipe


def are_counts(rows: sparse.csr_array, tuning: PreparationTuning) -> bool:
    """Whether many columns count things, so that a row's make-up says more than its size."""
    (n_rows, width), data = rows.shape, rows.data
    if width < tuning.family_size or not _are_whole(data):
        return False
    totals, highs = rows.sum(axis=1), np.zeros(width, data.dtype)
    short, long = np.quantile(totals[totals > 0], [0.1, 0.9])
    np.maximum.at(highs, rows.indices, data)
    # A count has no ceiling, where pixels share one.
    if highs.max() >= LEAST_PIXEL_LEVELS and np.median(highs) > 0.75 * highs.max():
        return False
    if width >= tuning.wide_columns and rows.nnz < n_rows * width / 2:
        # Encoded categories are mostly zero too, but give every row the same total.
        return bool(long >= tuning.total_ratios[0] * short or np.mean(data > 1) > 0.01)
    means = rows.mean(axis=0, dtype=float)
    variances = np.bincount(rows.indices, data.astype(float) ** 2, width) / n_rows - means**2
    # Counts scatter at least as Poisson's do, which a year, an age or a rating does not.
    is_steady = (variances < 0.7 * means) & (means >= 1)
    is_uneven = long >= tuning.total_ratios[1] * short or width > COMPONENTS
    is_shared = means.max() < means.sum() / 2 and highs.max() >= 4 * np.median(data)
    return bool(is_uneven and is_shared and is_steady.mean() < 0.02)


def are_unit(squares: np.ndarray) -> bool:
    """Whether the rows that are not all zero have length 1, as TF-IDF and most embeddings do."""
    return bool(np.sum(np.abs(squares - 1) < 0.02) > 0.99 * np.count_nonzero(squares) > 0)


def _are_whole(data: np.ndarray) -> bool:
    parts = np.split(data, range(1_000_000, len(data), 1_000_000))
    return len(data) > 0 and data.min() > 0 and all((one == np.rint(one)).all() for one in parts)


def counts_notice() -> Notice:
    summary = (
        "The columns seem to hold counts, so rows were compared by their make-up and not their "
        "size, with rare columns counting more, as in TF-IDF."
    )
    advice = "If a row's size matters, set transform=log or none."
    remedy = Remedy("Let a row's size count", {"transform": "log"})
    return Notice.warning("counts_as_shares", summary, advice, remedy)


def _cells_notice(is_whole: bool, is_large: bool, total: float) -> Notice:
    if not (is_whole or is_large):
        detail = "The values are no raw counts, so they were taken to be normalised already."
        return Notice.note("already_normalized", detail)
    summary = (
        f"The values are {'raw counts' if is_whole else 'too large to be logarithms'}, so each "
        f"cell was brought to {total or CELL_TOTAL:,.0f} counts and taken as log(1 + x)."
        + " That total suits the shallower of two depths at which cells were read."
        * bool(total)
    )
    advice = "If they are normalised already, set transform=none."
    return Notice.note("counts_normalized", summary, advice, AS_THEY_ARE)
