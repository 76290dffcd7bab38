"""Distances as points that lie so far apart, by landmark MDS (de Silva and Tenenbaum 2004)."""

from dataclasses import dataclass
from hashlib import blake2b
from typing import Any

import numpy as np
from scipy import linalg, sparse

from pcut.errors import InputError, Notice
from pcut.inputs.base import EMBEDDING, EmbeddedInput, Items, block_sizes, in_blocks
from pcut.neighbors.sample import stir
from pcut.options import Options
from pcut.slots import Array, Arrays, Values, Written

MOST_LANDMARKS, MOST_DIMENSIONS = 2000, 256
BLOCK_CELLS = 4_000_000
ROUNDING = 1e-3  # As a share of the largest distance.
FAITHFUL_SHARE = 0.99


@dataclass(frozen=True)
class Landmarks:
    """The rows to which distances are kept, and what the distances are divided by."""

    columns: np.ndarray
    n_columns: int
    unit: float


@dataclass(frozen=True)
class Triangulation:
    """A row's point is (means - its squared distances to the landmarks) @ axes."""

    means: np.ndarray
    axes: np.ndarray


DISTANCE_BLOCK = Array("work/embed/distances/{}")
LANDMARK_DISTANCES = Array("work/embed/landmarks")
LANDMARKS = Arrays("embed/landmarks", Landmarks)
TRIANGULATION = Arrays("embed/triangulation", Triangulation)


@dataclass(frozen=True)
class Distances(EmbeddedInput):
    kind = "distances"

    matrix: Any  # NaN stands for the value across the diagonal, so one triangle is enough.

    def items(self, options: Options) -> Items:
        matrix = self.matrix
        if sparse.issparse(matrix):
            raise sparse_distances()
        distances, unit, notices = _checked(matrix)
        # The same for a row wherever the others stand.
        keys = np.array(
            [stir(stir(row.view(np.uint32).astype(np.uint64))).sum() for row in distances]
        )
        order = np.argsort(keys, kind="stable")
        first_of: dict[bytes, int] = {}
        twins = np.array(
            [first_of.setdefault(blake2b(distances[at].tobytes()).digest(), at) for at in order]
        )
        firsts = order[twins == order]
        places = np.empty(len(order), np.int64)
        places[firsts] = np.arange(len(firsts))
        places[order] = places[twins]

        columns = _landmarks(distances, firsts)
        blocks = block_sizes(np.full(len(firsts), len(columns)), BLOCK_CELLS)
        values = LANDMARKS.write(Landmarks(columns, len(matrix), unit))
        values |= LANDMARK_DISTANCES.write(distances[np.ix_(columns, columns)])
        for at, members in enumerate(in_blocks(firsts, blocks)):
            values |= DISTANCE_BLOCK.write(distances[np.ix_(members, columns)], at)
        width, fit_bytes = min(MOST_DIMENSIONS, len(columns)), 40 * len(columns) ** 2
        return Items(
            places, blocks, values, width, fit_bytes, 8 * width * len(columns), notices=notices
        )

    def features(self, values: Values) -> np.ndarray:
        """New rows have a distance to each of the job's own."""
        rows = self.matrix.toarray() if sparse.issparse(self.matrix) else self.matrix
        landmarks = LANDMARKS.read(values)
        if rows.shape[1] != landmarks.n_columns or not (rows >= 0).all():
            raise InputError(
                "invalid_distances",
                f"Each new row needs its distance to all {landmarks.n_columns:,} rows of the job, "
                f"in their order, and none missing or negative. These have {rows.shape[1]:,} "
                "columns.",
            )
        kept = rows[:, landmarks.columns] / landmarks.unit
        return self.embed(values, np.where(kept > 1e6, 2, kept).astype(np.float32))

    @staticmethod
    def read_block(values: Values, at: int) -> np.ndarray:
        return DISTANCE_BLOCK.read(values, at)

    @staticmethod
    def fit(values: Values) -> tuple[Written, list[Notice]]:
        squares = LANDMARK_DISTANCES.read(values).astype(np.float64) ** 2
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
            + f" from {len(means):,} landmarks" * (len(means) < sum(EMBEDDING.read(values).blocks))
            + f". That keeps {share:.0%} of the distances' spread."
        )
        is_exact = share > FAITHFUL_SHARE and len(kept) < MOST_DIMENSIONS
        notices = [] if is_exact else [Notice("distances_approximated", detail)]
        return TRIANGULATION.write(Triangulation(means, axes)), notices

    @staticmethod
    def embed(values: Values, rows: np.ndarray) -> np.ndarray:
        fitted = TRIANGULATION.read(values)
        return np.asarray((fitted.means - rows.astype(np.float64) ** 2) @ fitted.axes, np.float32)


def sparse_distances() -> InputError:
    return InputError(
        "invalid_distances",
        "A sparse matrix cannot hold distances, since what it leaves out would be 0. Give all of "
        "them, or give similarities with input=edges.",
    )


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
