"""A job's rows in two dimensions, for drawing, without losing sight of a rare cluster.

The rows and their places depend on the job alone, so any candidate recolours the same picture.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pcut.errors import InputError
from pcut.linalg.projection import revealing_axes
from pcut.neighbors.search import in_metric
from pcut.result.result import Result

MOST_PARTITIONS = 6
# However much the rest is thinned, a cluster keeps this many rows, if there is room.
KEPT_ROWS = 300
MOST_FITTED_ROWS = 5000
CHUNK_CELLS = 4_000_000
# A value is wild if it lies beyond the clusters' cores by this many times the width of them all.
CORE_SHARE, WILD_DISTANCE = 0.9, 4
# A projection's frame is no flatter than this, or rounding errors would be blown up to fill it.
FLATTEST = 0.1

Kind = Literal["columns", "strip", "projection", "map"]


@dataclass(frozen=True)
class Layout:
    kind: Kind
    rows: np.ndarray  # (n_drawn,), ascending
    positions: np.ndarray  # (n_drawn, 2)
    axes: np.ndarray  # (2, n_features): in a projection, each feature's weight in each direction
    frame: np.ndarray  # (2, 2): the low and high end of each direction that is worth showing


def lay_out(result: Result, limit: int) -> Layout:
    """At most `limit` rows: as they are if they have one or two features, or else projected."""
    problem = result.problem
    partitions = _notable_partitions(result, problem.n_rows)
    rows = thin(partitions, limit)
    n_features = problem.preparation.n_features

    def as_clustered(indices: np.ndarray) -> np.ndarray:
        return in_metric(result.points(indices), problem.options.metric)

    kind: Kind
    if n_features == 1:
        heights = np.random.default_rng(0).uniform(size=problem.n_rows)[rows]
        kind, axes, positions = "strip", np.eye(2, 1), np.c_[result.rows(rows), heights]
    elif n_features == 2:
        kind, axes, positions = "columns", np.eye(2), result.rows(rows)
    else:
        step = max(100, CHUNK_CELLS // n_features)
        fitted = thin(partitions, min(step, MOST_FITTED_ROWS))
        axes = revealing_axes(as_clustered(fitted), [labels[fitted] for labels in partitions])
        chunks = [as_clustered(rows[at : at + step]) @ axes.T for at in range(0, len(rows), step)]
        kind, positions = "projection", np.concatenate(chunks)
        sources = problem.preparation.point_sources()
        own, of_features = sources < n_features, np.zeros((2, n_features))
        of_features[:, sources[own]] = axes[:, own]
        axes = of_features
    frame = frame_of(positions, partitions[0][rows])
    if kind == "projection":
        widths = np.diff(frame)
        frame += np.maximum(FLATTEST * widths.max() - widths, 0) * [-0.5, 0.5]
    return Layout(kind, rows, positions, axes, frame)


def lay_out_map(result: Result, limit: int) -> Layout:
    """The same rows on a map on which neighbours stay neighbours."""
    rows, labels = drawn_rows(result, limit)
    positions = result.on_map(rows)
    return Layout("map", rows, positions, np.empty((2, 0)), frame_of(positions, labels))


def drawn_rows(result: Result, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows that every picture has, and their clusters in the job's own choice."""
    partitions = _notable_partitions(result, result.problem.n_rows)
    rows = thin(partitions, limit)
    return rows, partitions[0][rows]


def _notable_partitions(result: Result, n_rows: int) -> list[np.ndarray]:
    """The job's own choice, if it has one, and then those of the plateaus."""
    ids = [plateau["candidate"] for plateau in result.curve()["plateaus"]]
    with suppress(InputError):
        ids.insert(0, result.select().id)
    notable = list(dict.fromkeys(ids))[:MOST_PARTITIONS]
    return [result.labels(result.candidate(id)) for id in notable] or [np.zeros(n_rows, int)]


def thin(partitions: list[np.ndarray], limit: int) -> np.ndarray:
    """At most `limit` rows: some of every cluster of every partition, and the rest at random."""
    n_rows = len(partitions[0])
    if n_rows <= limit:
        return np.arange(n_rows)
    shuffled = np.random.default_rng(0).permutation(n_rows)
    # Half the room goes to all rows alike, so that a large cluster still looks large.
    n_clusters = sum(int(labels.max()) + 1 for labels in partitions)
    quota = np.clip(limit // (2 * n_clusters), 1, KEPT_ROWS)
    is_kept = np.zeros(n_rows, bool)
    for labels in partitions:
        sizes = np.bincount(labels)
        by_cluster = np.argsort(labels[shuffled].astype(np.int32), kind="stable")
        place_in_cluster = np.arange(n_rows) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        is_kept[by_cluster[place_in_cluster < quota]] = True
    return np.sort(np.concatenate([shuffled[is_kept], shuffled[~is_kept]])[:limit])


def frame_of(positions: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Around every cluster, but not around a wild value that would squeeze them all to a dot."""
    ends = []
    for label in np.unique(labels):
        ordered = np.sort(positions[labels == label], axis=0)
        inward = int(CORE_SHARE * (len(ordered) - 1))
        ends += [ordered[inward], ordered[-1 - inward]]
    cores = np.array(ends)
    frame = np.empty((2, 2))
    for axis, (core, along) in enumerate(zip(cores.T, positions.T, strict=True)):
        limit = WILD_DISTANCE * np.ptp(core) or np.inf
        near = along[(along >= core.min() - limit) & (along <= core.max() + limit)]
        margin = 0.05 * np.ptp(near) or 0.05 * abs(near[0]) or 1
        frame[axis] = near.min() - margin, near.max() + margin
    return frame
