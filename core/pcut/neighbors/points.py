"""A table's distinct points, in an order of their own, and the rows that each stands for."""

import numpy as np

CHUNK_CELLS = 250_000


def distinct(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return one row for each distinct point, and each row's place among those.

    The points are ordered by their values alone. Everything that later breaks a tie or draws a
    random number sees that order, which is why shuffling a table never changes its partition.
    """
    direction = np.random.default_rng(0).uniform(1, 2, points.shape[1])
    step = max(1, CHUNK_CELLS // points.shape[1])
    # Not a matrix product: BLAS rounds equal rows differently depending on where they stand.
    keys = np.concatenate(
        [(points[at : at + step] * direction).sum(axis=1) for at in range(0, len(points), step)]
    )
    order = np.argsort(keys)
    is_new = np.append(True, np.diff(keys[order]) != 0)
    tied = np.flatnonzero(~is_new)
    if _differ(points, order[tied], order[tied - 1], step).any():
        order = np.lexsort((*points.T, keys))
        is_new[tied] = _differ(points, order[tied], order[tied - 1], step)
    places = np.empty(len(points), np.int32)
    places[order] = np.cumsum(is_new) - 1
    return order[is_new], places


def _differ(points: np.ndarray, rows: np.ndarray, others: np.ndarray, step: int) -> np.ndarray:
    different = np.empty(len(rows), bool)
    for start in range(0, len(rows), step):
        chunk = slice(start, start + step)
        different[chunk] = (points[rows[chunk]] != points[others[chunk]]).any(axis=1)
    return different


def sample_counts(
    counts: np.ndarray, point_classes: np.ndarray, size: int, seed: int
) -> np.ndarray:
    """Draw about `size` rows, and return how many fell on each point.

    Labelled points are added to the draw, up to an equal share of it for each class.
    """
    random = np.random.default_rng(seed)
    rows = random.choice(int(counts.sum()), size, replace=False)
    drawn = np.bincount(np.searchsorted(np.cumsum(counts), rows, "right"), minlength=len(counts))
    n_classes = int(point_classes.max()) + 1
    for label in range(n_classes):
        labelled = random.permutation(np.flatnonzero(point_classes == label))
        labelled = labelled[: max(1, size // (4 * n_classes))]
        drawn[labelled] = np.maximum(drawn[labelled], 1)
    return drawn


def binned_counts(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For rising values of one column: each narrow bin's rows, counted at its middle point.

    On a line, a chance gap between two rows cuts a neighbour graph in two. Bins have no such gaps.
    """
    span = max(1, round(len(values) ** (2 / 3) / 2))
    width = np.median(values[span:] - values[:-span])
    bins = np.floor((values - np.median(values)) / width)
    starts = np.flatnonzero(np.append(True, np.diff(bins) != 0))
    binned = np.zeros_like(counts)
    binned[(starts + np.append(starts[1:], len(values)) - 1) // 2] = np.add.reduceat(counts, starts)
    return binned


def majority_classes(places: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each point's commonest given class, or -1."""
    classes = np.full(places.max() + 1, -1, np.int32)
    n_classes = int(known.max()) + 1
    pairs = places[known >= 0].astype(np.int64) * n_classes + known[known >= 0]
    pairs, votes = np.unique(pairs, return_counts=True)
    points, labels = np.divmod(pairs[np.argsort(-votes, kind="stable")], n_classes)
    points, first = np.unique(points, return_index=True)
    classes[points] = labels[first]
    return classes
