"""Reduce sparse rows to their leading components, by products with the matrix alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import sparse

from pcut.errors import InputError, Notice, Remedy
from pcut.linalg.components import principal_axes
from pcut.preprocessing.column_order import sparse_column_order

# The usual recipe for cells, as in Seurat's and Scanpy's tutorials.
CELL_TOTAL, CELL_GENES, CELL_COMPONENTS = 10_000, 2000, 50
LEAST_CELLS, MEAN_BINS, MOST_DEVIATIONS = 3, 20, 10
COMPONENTS, MOST_COLUMNS = 100, 30_000
LSI_COMPONENTS = 30  # As in Signac (Stuart et al. 2021).
# Blocks are in no order that means anything, so the first ones are a random sample of the rows.
MOST_READ, MOST_FITTED = 64_000_000, 12_000_000
# A full column of measurements drowns sparse ones if it is this many times as wide as their values.
DROWNING_RATIO = 4

Blocks = Callable[[], Iterator[sparse.csr_array]]


@dataclass(frozen=True)
class Recipe:
    """What is done to a sparse matrix before it is reduced."""

    of_cells: bool = False
    transform: Literal["none", "counts", "log", "arcsinh"] = "none"
    cofactor: float = 1.0
    scale: Literal["auto", "none", "standard"] = "none"
    directions: bool = False  # Whether rows are compared by their angle.
    total: float = 0  # Unless 0, each row of counts is first brought to this total.
    # Latent semantic indexing, for rows that have so many of the columns that the first component
    # tells only how many. It is left out.
    is_lsi: bool = False


@dataclass(frozen=True)
class Reduction:
    """A row's point is min(values[columns] × factors, caps) @ axes - center."""

    columns: np.ndarray
    factors: np.ndarray
    caps: np.ndarray
    axes: np.ndarray = field(default_factory=lambda: np.empty(0))
    center: np.ndarray = field(default_factory=lambda: np.empty(0))


def n_components(recipe: Recipe) -> int:
    return LSI_COMPONENTS if recipe.is_lsi else CELL_COMPONENTS if recipe.of_cells else COMPONENTS


def transformed(rows: sparse.csr_array, recipe: Recipe) -> sparse.csr_array:
    """Each value as the recipe has it, before any column is chosen or weighed."""
    data = rows.data
    if recipe.transform == "arcsinh":
        data = np.arcsinh(data / np.float32(recipe.cofactor))
    elif recipe.transform != "none":
        data = np.maximum(data, 0)
        if recipe.transform == "counts" and (total := recipe.total or CELL_TOTAL * recipe.of_cells):
            totals = np.maximum(rows.sum(axis=1), 1e-20)
            data *= np.repeat((total / totals).astype(np.float32), np.diff(rows.indptr))
        data = np.log1p(data)
    return sparse.csr_array((data, rows.indices, rows.indptr), shape=rows.shape)


def fit(
    blocks: Blocks, n_items: int, recipe: Recipe, chosen: np.ndarray | bool = True
) -> tuple[Reduction, list[Notice]]:
    """`blocks` gives the rows anew each time that it is called. Only `chosen` columns count."""
    columns = _Columns(blocks, recipe, chosen)
    weighed, notices = columns.chosen(), columns.notices
    parts, n_read, n_kept = [], 0, 0
    for block in blocks():
        parts.append(transformed(block, recipe)[:, weighed.columns])
        n_read, n_kept = n_read + block.nnz, n_kept + parts[-1].nnz
        if n_read >= MOST_READ or n_kept >= MOST_FITTED:
            break
    rows = sparse.vstack(parts, "csr")
    del parts
    order = sparse_column_order(rows)
    weighed = Reduction(*(part[order] for part in (weighed.columns, weighed.factors, weighed.caps)))
    rows = _weighed(rows[:, order], recipe, weighed)
    # Angles are measured from the origin, which therefore has to stay where it is.
    means = rows.mean(axis=0).astype(np.float32) * np.float32(not recipe.directions)
    if rows.shape[1] <= n_components(recipe):
        return replace(weighed, axes=np.eye(len(means), dtype=np.float32), center=means), notices
    is_full = rows.nnz > np.prod(rows.shape) / 4
    axes = principal_axes(rows.toarray() if is_full else rows, means, n_components(recipe))
    axes = axes[:, 1:].copy() if recipe.is_lsi and axes.shape[1] > 2 else axes
    kept = "most variable genes" if recipe.of_cells else "columns that occur most"
    detail = (
        f"The rows were reduced to {axes.shape[1]} principal components"
        + f" of the {rows.shape[1]:,} {kept}" * (rows.shape[1] < columns.n_usable)
        + f", fitted on {rows.shape[0]:,} of the rows" * (rows.shape[0] < n_items)
    )
    notices.append(Notice.note("reduced", f"{detail}."))
    return replace(weighed, axes=axes, center=means @ axes), notices


def apply(rows: sparse.csr_array, recipe: Recipe, reduction: Reduction) -> np.ndarray:
    rows = transformed(rows, recipe)[:, reduction.columns]
    points = _weighed(rows, recipe, reduction) @ reduction.axes - reduction.center
    if not recipe.directions:
        return np.asarray(points)
    # A row that has none of the columns has no direction, and gets one of its own.
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    return np.c_[points / np.maximum(lengths, 1e-20), lengths < 1e-20].astype(np.float32)


def _weighed(rows: sparse.csr_array, recipe: Recipe, reduction: Reduction) -> sparse.csr_array:
    rows.sort_indices()
    rows.data *= reduction.factors[rows.indices]
    np.minimum(rows.data, reduction.caps[rows.indices], out=rows.data)
    if recipe.directions:
        lengths = np.sqrt(rows.power(2).sum(axis=1))
        rows.data /= np.repeat(np.maximum(lengths, 1e-20), np.diff(rows.indptr))
    return rows


class _Columns:
    """Each column's moments, and from those which columns count and for how much."""

    def __init__(self, blocks: Blocks, recipe: Recipe, chosen: np.ndarray | bool) -> None:
        self.recipe, self.n_rows = recipe, 0
        self.notices: list[Notice] = []
        sums: np.ndarray | float = 0.0
        for block in blocks():
            rows, self.n_rows = transformed(block, recipe), self.n_rows + block.shape[0]
            data = rows.data.astype(np.float64)
            parts = [None, data, data**2]
            if recipe.of_cells:  # Genes are chosen by how their counts scatter, not their logs.
                counts = np.expm1(np.minimum(data, 50))
                parts += [counts, counts**2]
            sums += np.array([np.bincount(rows.indices, part, rows.shape[1]) for part in parts])
            if np.asarray(sums)[0].sum() >= MOST_READ:
                break
        self.counts, self.moments = np.asarray(sums)[0], np.asarray(sums)[1:] / self.n_rows
        self.means = self.moments[0]
        self.deviations = np.sqrt(np.maximum(self.moments[1] - self.means**2, 0))
        # What hardly any row has ties no rows together. In a tiny matrix it may be all there is.
        varies = self.deviations > 1e-6 * np.abs(self.means)
        usable = (varies | recipe.directions) & (self.counts > 0) & chosen
        shared = usable & (self.counts >= (LEAST_CELLS if recipe.of_cells else 2))
        self.usable = np.flatnonzero(shared if shared.any() else usable)
        self.n_usable = len(self.usable)

    def chosen(self) -> Reduction:
        if not self.n_usable:
            raise InputError("too_few_distinct_rows", "No column tells the rows apart.")
        recipe, usable = self.recipe, self.usable
        merits = self._variability() if recipe.of_cells else self.counts[usable]
        most = CELL_GENES if recipe.of_cells else MOST_COLUMNS
        columns = np.sort(usable[np.argsort(-merits, kind="stable")[:most]])
        deviations, caps = self.deviations[columns], np.full(len(columns), np.inf)
        if recipe.scale == "standard" or (recipe.scale == "auto" and recipe.of_cells):
            factors = 1 / np.where(deviations > 0, deviations, np.abs(self.means[columns]))
            if recipe.of_cells:
                caps = self.means[columns] * factors + MOST_DEVIATIONS
        elif recipe.transform == "counts" and not recipe.of_cells:
            factors = 1 + np.log((1 + self.n_rows) / (1 + self.counts[columns]))
        else:
            factors = self._evening(columns) / np.sqrt(self.moments[1].max())
        return Reduction(columns, factors.astype(np.float32), caps.astype(np.float32))

    def _variability(self) -> np.ndarray:
        """Each gene's dispersion, in deviations from that of genes with a like mean."""
        if self.recipe.scale == "none" and self.recipe.transform == "none":
            return self.deviations[self.usable]
        means, squares = (np.maximum(moment[self.usable], 1e-12) for moment in self.moments[2:])
        dispersions = np.log(np.maximum(squares / means - means, 1e-12))
        sizes = np.log1p(means)
        bins = ((sizes - sizes.min()) / (np.ptp(sizes) + 1e-9) * MEAN_BINS).astype(int)
        n_genes = np.bincount(bins)[bins]
        offsets = dispersions - np.bincount(bins, dispersions)[bins] / n_genes
        spreads = np.sqrt(np.bincount(bins, offsets**2)[bins] / np.maximum(n_genes - 1, 1))
        return np.where(n_genes > 1, offsets / np.maximum(spreads, 1e-12), 1.0)

    def _evening(self, columns: np.ndarray) -> np.ndarray:
        """An income beside encoded categories is brought down to the size of their values."""
        counts, deviations = self.counts[columns], self.deviations[columns]
        is_full, factors = counts > self.n_rows / 2, np.ones(len(columns))
        if self.recipe.scale == "none" or self.recipe.directions or is_full.mean() > 0.5:
            return factors
        usual = np.median(np.sqrt(self.moments[1][columns] * self.n_rows / counts)[~is_full])
        if (is_wide := is_full & (deviations > DROWNING_RATIO * usual)).any():
            factors[is_wide] = usual / deviations[is_wide]
            summary = (
                f"{is_wide.sum():,} of the columns would outweigh the sparse ones, and were "
                f"scaled down (the first is column {columns[is_wide][0] + 1:,}, counting from 1)."
            )
            advice = "Set scale=none to keep their proportions."
            remedy = Remedy("Keep the units", {"scale": "none"})
            self.notices.append(Notice.note("columns_rescaled", summary, advice, remedy))
        return factors
