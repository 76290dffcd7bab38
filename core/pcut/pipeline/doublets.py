"""How like the sum of two cells each cell is, after Scrublet (Wolock, Lopez and Klein 2019).

Sums of random pairs are made into points as the cells were, and mixed with as many real cells. A
cell's score is the chance that it is a doublet, given the share of sums among its neighbours.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pcut.inputs.base import EMBEDDING
from pcut.inputs.matrix import SparseRows, stored_rows
from pcut.neighbors.search import nearest
from pcut.pipeline.result import Result
from pcut.pipeline.storage import PLACES
from pcut.preprocessing.preparation import Preparation
from pcut.preprocessing.recipe import LARGEST_LOGARITHM
from pcut.samples.batches import Batches, corrected, known_batches

MOST_PAIRS = 4000
NOISE = 1.5  # times the variance of the middle component
PRIOR = 0.15  # The share of doublets that is assumed before a cell is seen.


@dataclass(frozen=True)
class Sums:
    parents: np.ndarray  # (n_pairs, 2): rows of the job
    points: np.ndarray  # (2 × n_pairs, d): the sums, and then real cells
    weights: np.ndarray  # (d,): by which those were multiplied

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
        return cls(np.c_[drawn, drawn[partners]], points * weights, weights)

    def neighbors(self, points: np.ndarray) -> np.ndarray:
        """Places in `points`. Those below the number of pairs are sums."""
        count = max(int(np.sqrt(len(self.parents)) / 2), 3)
        return nearest(points.astype(np.float32) * self.weights, self.points, count)[0]

    def scores(self, neighbors: np.ndarray) -> np.ndarray:
        share = ((neighbors < len(self.parents)).sum(axis=1) + 0.5) / (neighbors.shape[1] + 1)
        return np.asarray(PRIOR * share / (PRIOR * share + (1 - PRIOR) * (1 - share)))


def _summed(cells: sparse.csr_array, partners: np.ndarray, are_counts: bool) -> sparse.csr_array:
    """Normalised values have lost their depth, so they are averaged, as counts if they can be."""
    if are_counts:
        return cells + cells[partners]
    if cells.data.min(initial=0) < 0 or cells.data.max(initial=0) > LARGEST_LOGARITHM:
        return (cells + cells[partners]) / 2
    return ((cells.expm1() + cells.expm1()[partners]) / 2).log1p()
