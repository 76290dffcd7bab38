"""Batch correction after Harmony (Korsunsky et al. 2019).

Each round alternates a soft k-means on the corrected points with a ridge regression,

    point = its cluster's mean + its batch's shift + its batch's further shift in that cluster,

and subtracts both shifts. A group that one batch has alone thus moves with the rest of that batch.
Unlike in the paper, nothing rewards clusters for mixing batches, since that joins groups which
different batches have alone: `far_shift` brings distant batches near instead. Distances are
Euclidean, so that tables of a few columns work too. A shift that chance would explain is dropped.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pcut.linalg.kmeans import kmeans
from pcut.samples.registration import far_shift, group_means, thinned
from pcut.tuning import TUNING, BatchTuning

MOST_CLUSTERS, ROWS_PER_CLUSTER = 60, 30
FITTED_ROWS, LEAST_BATCH_ROWS = 20_000, 200
STEPS = 3  # of k-means in each round, and of a row towards its clusters
FARTHEST = 1e6  # radii, so that squares fit single precision


@dataclass(frozen=True)
class Correction:
    """It corrects any row of a known batch without the other rows."""

    origin: np.ndarray  # (d,)
    unit: float  # All below is in these units, from that origin.
    width: float  # of the soft clusters
    centers: np.ndarray  # (clusters, d)
    starts: np.ndarray  # (batches, d): each batch's shift
    shifts: np.ndarray  # (batches, clusters, d): with its further one in each cluster
    # What a new batch is fitted to: the clusters' means, and rows of the most varied batch.
    means: np.ndarray
    anchor: np.ndarray

    def __call__(self, points: np.ndarray, batches: np.ndarray) -> np.ndarray:
        """A batch with a number beyond the known ones is fitted to them, on its rows here."""
        corrected = np.empty_like(points)
        for batch, rows in _members(batches).items():
            own = np.clip((points[rows] - self.origin) / self.unit, -FARTHEST, FARTHEST)
            own, is_known = own.astype(np.float32), batch < len(self.starts)
            shift, shifts = (self.starts[batch], self.shifts[batch]) if is_known else self._fit(own)
            for _ in range(STEPS):
                shift = _memberships(own - shift, self.centers, self.width) @ shifts
            corrected[rows] = points[rows] - shift.astype(points.dtype) * self.unit
        return corrected

    def _fit(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tuning, points = TUNING.batches, points[:: -(-len(points) // FITTED_ROWS)]
        start = far_shift(thinned(points), self.anchor, tuning).astype(np.float32)
        points, shift = points - start, np.zeros_like(points)
        for _ in range(tuning.rounds):
            members = _memberships(points - shift, self.centers, self.width)
            whole, shifts, _ = _regress(points, members, [slice(None)], tuning, self.means)
            shift = members @ shifts[0]
        return start + whole[0], start + shifts[0]


def fit_correction(
    points: np.ndarray, batches: np.ndarray, tuning: BatchTuning = TUNING.batches
) -> Correction:
    """For the `fitted_rows`. Their `batches` are numbered from 0, with none unused."""
    points, sizes = points.astype(float), np.bincount(batches)
    spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]
    some = [thinned(points[span]) for span in spans]
    anchor = max(some, key=lambda one: (len(group_means(one, tuning)), _breadth(one)))
    starts = np.array([far_shift(own, anchor, tuning) for own in some])
    points -= starts[batches]
    origin = points.mean(axis=0)
    unit = float(np.sqrt(np.median(((points - origin) ** 2).sum(axis=1)))) or 1.0
    points = np.clip((points - origin) / unit, -FARTHEST, FARTHEST).astype(np.float32)

    width = float(np.interp(points.shape[1], tuning.dimensions, tuning.widths))
    corrected, centers = points, _first_centers(points)
    for _ in range(tuning.rounds):
        members = _memberships(corrected, centers, width)
        for _ in range(STEPS - 1):
            centers = members.T @ corrected / members.sum(axis=0)[:, None]
            members = _memberships(corrected, centers, width)
        whole, shifts, means = _regress(points, members, spans, tuning)
        corrected = points - np.vstack(
            [members[span] @ shifts[at] for at, span in enumerate(spans)]
        )
    starts = (starts / unit).astype(np.float32)
    return Correction(
        *(origin, unit, width, centers, starts + whole, starts[:, None] + shifts, means),
        anchor=(anchor - origin) / unit,
    )


def fitted_rows(batches: np.ndarray, seed: int) -> np.ndarray:
    """Batch by batch, a sample in which none drowns the others."""
    members, random = _members(batches).values(), np.random.default_rng(seed)
    quota = max(FITTED_ROWS // len(members), LEAST_BATCH_ROWS)
    quota = len(batches) if len(batches) <= FITTED_ROWS else quota
    return np.concatenate([random.permutation(rows)[:quota] for rows in members])


def _members(batches: np.ndarray) -> dict[int, np.ndarray]:
    order = np.argsort(batches, kind="stable")
    found, firsts = np.unique(batches[order], return_index=True)
    return dict(zip(found.tolist(), np.split(order, firsts[1:]), strict=True))


def _breadth(points: np.ndarray) -> float:
    """Greatest for a batch that is both large and varied."""
    return float(points.var(axis=0).sum() * min(len(points), LEAST_BATCH_ROWS))


def _first_centers(points: np.ndarray) -> np.ndarray:
    some = points[:: -(-len(points) // 5000)]
    count = min(MOST_CLUSTERS, max(len(some) // ROWS_PER_CLUSTER, 8), len(some))
    if not some.any():
        return some[:1]
    labels = kmeans(some, count, np.random.default_rng(0), starts=1)
    return np.array([some[labels == label].mean(axis=0) for label in np.unique(labels)])


def _memberships(points: np.ndarray, centers: np.ndarray, width: float) -> np.ndarray:
    """(n, clusters), in proportion to exp(-distance² / width)."""
    logs = points @ (centers.T * (2 / width))
    logs -= (centers**2).sum(axis=1) / width
    logs -= logs.max(axis=1, keepdims=True)
    np.exp(np.maximum(logs, -30, out=logs), out=logs)  # Smaller numbers are slow to multiply.
    logs /= logs.sum(axis=1, keepdims=True)
    return np.asarray(logs)


def _regress(
    points: np.ndarray,
    members: np.ndarray,
    spans: list[slice],
    tuning: BatchTuning,
    means: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each batch's shift, its shift in each cluster, and the clusters' means unless given."""
    counts = np.array([members[span].sum(axis=0) for span in spans], float)
    sums = np.array([members[span].T @ points[span] for span in spans], float)
    sizes, totals = counts.sum(axis=1), counts.sum(axis=0) + 1e-9
    ridge = tuning.ridge * sizes
    if is_free := means is None:
        # With the means eliminated, the batches' shifts solve one small linear system.
        shares = counts / totals
        normal = np.diag(sizes + ridge) - shares @ counts.T
        whole = np.linalg.solve(normal, sums.sum(axis=1) - shares @ sums.sum(axis=0))
        means = (sums.sum(axis=0) - counts.T @ whole) / totals[:, None]
    else:
        whole = (sums.sum(axis=1) - counts @ means) / (sizes + ridge)[:, None]
    squares = members.T @ (points.astype(float) ** 2).sum(axis=1)
    explained = ((sums**2).sum(axis=2) / (counts + 1e-9)).sum(axis=0)
    scatter = np.maximum(squares - explained, 0) / totals  # about each batch's own mean
    if not is_free:  # A few new rows say little of their scatter.
        scatter = np.maximum(scatter, tuning.widths[0])
    whole *= _believed(whole, counts @ scatter / sizes**2)
    left = sums - counts[..., None] * (means + whole[:, None])
    expected = np.outer(sizes, totals / totals.sum())
    local = left / (counts + 1 + tuning.local_ridge * expected)[..., None]
    squared = np.array([(members[span] ** 2).sum(axis=0) for span in spans])
    local *= _believed(left, scatter * squared)
    return whole.astype(np.float32), (whole[:, None] + local).astype(np.float32), means


def _believed(shifts: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """James and Stein's factor, given the squared length that a shift has by chance alone."""
    return np.asarray(np.maximum(1 - 2 * chance / ((shifts**2).sum(axis=-1) + 1e-30), 0)[..., None])
