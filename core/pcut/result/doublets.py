"""How like the sum of two cells each cell is, after Scrublet (Wolock, Lopez and Klein 2019).

Sums of random pairs are made into points as the cells were, and mixed with as many real cells. A
cell's score is the chance that it is a doublet, given the share of sums among its neighbours.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pcut.inputs.base import EMBEDDING
from pcut.inputs.matrix import SparseRows, stored_rows
from pcut.neighbors.search import Search, nearest
from pcut.pipeline.storage import PLACES
from pcut.preprocessing.preparation import Preparation
from pcut.preprocessing.recipe import LARGEST_LOGARITHM
from pcut.result.result import Result
from pcut.samples.batches import Batches, corrected, known_batches

MOST_PAIRS, BLOCK_ROWS = 4000, 50_000
NOISE = 1.5  # times the variance of the middle component
PRIOR = 0.15  # The share of doublets that is assumed before a cell is seen.
N_ALIKE, N_COMPARED = 9, 20_000  # The cells that are averaged, and those searched for each.


@dataclass(frozen=True)
class Sums:
    parents: np.ndarray  # (n_pairs, 2): rows of the job
    points: np.ndarray  # (2 × n_pairs, d): the sums, and then real cells
    weights: np.ndarray  # (d,): of each component, in the search for neighbours

    @classmethod
    def of(cls, job: Result, samples: Batches) -> "Sums":
        """Only cells of one sample can share a droplet. If the job has batches, those are they."""
        values, codes, random = job.values, samples.codes, np.random.default_rng(0)
        # By the points' own order, so that the order of the rows changes nothing.
        drawn = random.permutation(np.lexsort((codes, PLACES.read(values))))[:MOST_PAIRS]
        drawn = drawn[np.argsort(codes[drawn], kind="stable")]
        own = codes[drawn]
        partners = random.integers(np.searchsorted(own, own), np.searchsorted(own, own, "right"))
        cells, recipe = stored_rows(values, drawn), EMBEDDING.read(values).recipe
        sums = _summed(cells, partners, are_counts=recipe.transform != "none")
        preparation = Preparation.of(values)
        points = preparation.apply(SparseRows(sums).features(values))
        if known_batches(values):
            points = corrected(values, points, Batches(samples.names, own))
        points = np.vstack([preparation.by_feature(points), job.points(drawn)], dtype=np.float32)
        # Weak components follow the noise of the cells that they were fitted on. Sums inherit that.
        variances = points[len(drawn) :].var(axis=0) + np.float32(1e-20)
        weights = np.maximum(1 - NOISE * np.median(variances) / variances, 0.01).astype(np.float32)
        return cls(np.c_[drawn, drawn[partners]], points, weights)

    def neighbors(self, points: np.ndarray) -> np.ndarray:
        """Places in `points`. Those below the number of pairs are sums."""
        count = max(int(np.sqrt(len(self.parents)) / 2), 3)
        weighted = points.astype(np.float32) * self.weights
        return nearest(weighted, self.points * self.weights, count)[0]

    def scores(self, points: np.ndarray) -> np.ndarray:
        """`points` are all of the job's cells, or one cluster's."""
        search, shares = Search(points, N_ALIKE, N_COMPARED), []
        for block in np.split(points, range(BLOCK_ROWS, len(points), BLOCK_ROWS)):
            neighbors = self.neighbors(block)
            share = ((neighbors < len(self.parents)).sum(axis=1) + 0.5) / (neighbors.shape[1] + 1)
            if len(high := np.flatnonzero(share > 0.5)):
                means = points[search(block[high])[0]].mean(axis=1)
                share[high[self._are_no_sums(means, neighbors[high])]] = 0.5
            shares.append(share)
        share = np.concatenate(shares)
        return np.asarray(PRIOR * share / (PRIOR * share + (1 - PRIOR) * (1 - share)))

    def _are_no_sums(self, means: np.ndarray, neighbors: np.ndarray) -> np.ndarray:
        """A rare type differs from the rest only in weak components, so its neighbours may well be
        sums of other types. But in the mean of a cell and those most like it, noise cancels and a
        type's own genes remain. The cell is none of those sums if that mean is farther from theirs,
        in the weak components, than a single cell's noise would put it."""
        weak, n_pairs = 1 - self.weights, len(self.parents)
        cells, is_sum = self.points[n_pairs:], neighbors < n_pairs
        noise = np.median(np.linalg.norm(weak * (cells - cells.mean(axis=0)), axis=1))
        totals = sum(
            self.points[at] * one[:, None] for at, one in zip(neighbors.T, is_sum.T, strict=True)
        )
        gaps = means - totals / is_sum.sum(axis=1, keepdims=True)
        return np.asarray(np.linalg.norm(weak * gaps, axis=1) > noise)


def _summed(cells: sparse.csr_array, partners: np.ndarray, are_counts: bool) -> sparse.csr_array:
    """Normalised values have lost their depth, so they are averaged, as counts if they can be."""
    if are_counts:
        return cells + cells[partners]
    if cells.data.min(initial=0) < 0 or cells.data.max(initial=0) > LARGEST_LOGARITHM:
        return (cells + cells[partners]) / 2
    return ((cells.expm1() + cells.expm1()[partners]) / 2).log1p()
