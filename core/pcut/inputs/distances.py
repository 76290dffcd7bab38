"""A matrix of distances as points that lie so far apart: classical scaling, from landmarks."""

import numpy as np
from scipy import linalg, sparse

from pcut.errors import InputError, Notice
from pcut.inputs import stored
from pcut.inputs.stored import Embedding, Items, Landmarks, Triangulation
from pcut.neighbors.sample import stir
from pcut.pipeline.storage import Values, Written

MOST_LANDMARKS, MOST_DIMENSIONS = 2000, 256
BLOCK_CELLS = 4_000_000
ROUNDING = 1e-3  # As a share of the largest distance.
FAITHFUL_SHARE = 0.99


def distance_items(matrix: np.ndarray) -> Items:
    """NaN stands for the value across the diagonal, so one triangle is enough."""
    if sparse.issparse(matrix):
        raise sparse_distances()
    distances, unit, notices = _checked(matrix)
    # The same for a row wherever the others stand.
    keys = np.array([stir(stir(row.view(np.uint32).astype(np.uint64))).sum() for row in distances])
    order = np.argsort(keys, kind="stable")
    # Rows at distance zero with equal keys are equal. The corners of a square have equal keys only.
    twins = order[[((distances[at] == 0) & (keys == keys[at]))[order].argmax() for at in order]]
    firsts = order[twins == order]
    places = np.empty(len(order), np.int64)
    places[firsts] = np.arange(len(firsts))
    places[order] = places[twins]

    columns = _landmarks(distances, firsts)
    blocks = stored.block_sizes(np.full(len(firsts), len(columns)), BLOCK_CELLS)
    values = stored.LANDMARKS.write(Landmarks(columns, len(matrix), unit))
    values |= stored.LANDMARK_DISTANCES.write(distances[np.ix_(columns, columns)])
    for at, members in enumerate(stored.in_blocks(firsts, blocks)):
        values |= stored.DISTANCE_BLOCK.write(distances[np.ix_(members, columns)], at)
    width, fit_bytes = min(MOST_DIMENSIONS, len(columns)), 40 * len(columns) ** 2
    return Items(
        "distances",
        places,
        blocks,
        values,
        width,
        fit_bytes,
        8 * width * len(columns),
        notices=notices,
    )


def sparse_distances() -> InputError:
    return InputError(
        "invalid_distances",
        "A sparse matrix cannot hold distances, since what it leaves out would be 0. Give all of "
        "them, or give similarities with input=edges.",
    )


def read_block(values: Values, at: int) -> np.ndarray:
    return stored.DISTANCE_BLOCK.read(values, at)


def to_landmarks(values: Values, rows: np.ndarray) -> np.ndarray:
    """New rows, which have a distance to each of the job's own, as its blocks are."""
    landmarks = stored.LANDMARKS.read(values)
    if rows.shape[1] != landmarks.n_columns or not (rows >= 0).all():
        raise InputError(
            "invalid_distances",
            f"Each new row needs its distance to all {landmarks.n_columns:,} rows of the job, in "
            f"their order, and none missing or negative. These have {rows.shape[1]:,} columns.",
        )
    kept = rows[:, landmarks.columns] / landmarks.unit
    return np.where(kept > 1e6, 2, kept).astype(np.float32)


def fit(values: Values, embedding: Embedding) -> tuple[Written, list[Notice]]:
    squares = stored.LANDMARK_DISTANCES.read(values).astype(np.float64) ** 2
    means = squares.mean(axis=0)
    variances, vectors = linalg.eigh((means + means[:, None] - squares - means.mean()) / 2)
    # No variance can be negative, so the most negative shows how far the distances are from any
    # points'. Directions no wider than that are artefacts, in which a cloud would fall apart.
    floor = min(-variances[0], variances[-1] / 2) + 1e-12 * variances[-1]
    kept = np.flatnonzero(variances > max(floor, 0))[::-1][:MOST_DIMENSIONS]
    axes = vectors[:, kept] / np.sqrt(variances[kept]) / 2
    share = variances[kept].sum() / np.abs(variances).sum()
    detail = (
        f"The rows were placed in {len(kept)} dimensions, at about the given distances"
        + f" from {len(means):,} landmarks" * (len(means) < sum(embedding.blocks))
        + f". That keeps {share:.0%} of the distances' spread."
    )
    is_exact = share > FAITHFUL_SHARE and len(kept) < MOST_DIMENSIONS
    notices = [] if is_exact else [Notice("distances_approximated", detail)]
    return stored.TRIANGULATION.write(Triangulation(means, axes)), notices


def embed(values: Values, embedding: Embedding, rows: np.ndarray) -> np.ndarray:
    fitted = stored.TRIANGULATION.read(values)
    return np.asarray((fitted.means - rows.astype(np.float64) ** 2) @ fitted.axes, np.float32)


def _checked(matrix: np.ndarray) -> tuple[np.ndarray, float, list[Notice]]:
    if matrix.shape[0] != matrix.shape[1]:
        raise _invalid(f"it has {matrix.shape[0]:,} rows and {matrix.shape[1]:,} columns")
    unit = float(np.max(matrix, where=np.isfinite(matrix), initial=0)) or 1.0
    distances, notices = np.empty(matrix.shape, np.float32), []
    np.divide(matrix, unit, out=distances, casting="unsafe")
    if (distances < -ROUNDING).any():
        raise _invalid(f"{_first(distances < -ROUNDING)} is negative")
    if (distances.diagonal() > ROUNDING).any():
        at = (distances.diagonal() > ROUNDING).argmax() + 1
        raise _invalid(
            f"row {at:,} is not at distance 0 from itself. If these are similarities, send 1 less "
            "each, or set input=edges"
        )
    np.fill_diagonal(distances, 0)
    if not np.triu(distances).any() or not np.tril(distances).any():
        distances += distances.T.copy()  # One triangle, with zeros for the other.
    np.copyto(distances, distances.T.copy(), where=np.isnan(distances))
    if np.isnan(distances).any():
        raise _invalid(f"{_first(np.isnan(distances))} is missing")
    if (endless := np.isinf(distances)).any():
        distances[endless] = 2
        notices.append(
            Notice("infinite_distances", "Infinite distances count as twice the largest.")
        )
    if (uneven := np.abs(distances - distances.T) > ROUNDING).any():
        detail = f"Distances differ by direction, as at {_first(uneven)}, and were averaged."
        notices.append(Notice("distances_averaged", detail))
    return np.abs(distances + distances.T) / np.float32(2), unit, notices


def _first(cells: np.ndarray) -> str:
    row, column = np.unravel_index(cells.argmax(), cells.shape)
    return f"row {row + 1:,}, column {column + 1:,}"


def _invalid(finding: str) -> InputError:
    detail = f"metric=precomputed takes a square matrix of the rows' distances, but {finding}."
    return InputError("invalid_distances", detail)


def _landmarks(distances: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Half as they come, and then always the furthest row, so that a rare group has some."""
    if len(firsts) <= MOST_LANDMARKS:
        return firsts
    chosen = firsts[: MOST_LANDMARKS // 2].tolist()
    nearest = distances[chosen].min(axis=0)[firsts]
    while len(chosen) < MOST_LANDMARKS:
        chosen.append(firsts[nearest.argmax()])
        np.minimum(nearest, distances[chosen[-1], firsts], out=nearest)
    return np.array(chosen)
