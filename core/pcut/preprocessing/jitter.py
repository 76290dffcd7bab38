"""Jitter: move values within the steps of their column, so that the steps are no gaps.

Whole numbers, scores and years lie on parallel sheets. Where the step between sheets is longer
than the way to a row's neighbours, each sheet would pass for a cluster.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pcut.neighbors.sample import row_hashes, stir
from pcut.preprocessing.state import WEIGH_ALIKE, FitState

N_NEIGHBORS, N_PROBES = 15, 200
MOST_COLUMNS = 1000  # among more, neighbours are always many steps away


@dataclass(frozen=True)
class Jitter:
    """Moves each value within its step, by an amount that depends on its row's values alone."""

    widths: np.ndarray  # (n_features,), 0 for a column that stays sharp

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        columns = np.flatnonzero(self.widths)
        values, shifts = rows[:, columns], jitters(rows, columns) * self.widths[columns]
        # A positive value stays so, since its logarithm may be taken.
        rows[:, columns] = values + np.where(values > 0, np.maximum(shifts, -values / 2), shifts)
        return rows


@dataclass(frozen=True)
class Noise:
    """Adds Gaussian noise that depends on a row's values alone."""

    deviations: np.ndarray  # (n_features,)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        columns = np.flatnonzero(self.deviations)
        rows[:, columns] += normal_jitters(rows, columns) * self.deviations[columns]
        return rows


def measure_resolution(state: FitState) -> None:
    """Before tails are compressed, while a column's steps are still even."""
    is_needed = state.scale == "auto"
    state.resolution = resolutions(state.sample) if is_needed else np.zeros(state.sample.shape[1])
    state.even_resolution, state.n_even_steps = state.resolution.copy(), len(state.steps)


def jitter_steps(state: FitState) -> None:
    if not (state.weighs and state.resolution.any()):
        return
    is_wide = 0.9 * state.resolution / state.spread > state.gap
    # Several categories have no order to move along. With no other sign of groups, a yes or
    # no is taken for one. So is one that the user has given more weight.
    is_pair = np.ptp(state.sample, axis=0) == state.resolution
    is_wide &= ~(
        (state.flips > 1) | (is_pair & (not (state.relevance and state.relevance.has_signal)))
    )
    is_wide &= ~(is_pair & (state.emphases > 1))
    if len(columns := np.flatnonzero(is_wide)):
        state.steps.insert(state.n_even_steps, Jitter(is_wide * state.even_resolution))
        state.tell(columns, "slightly blurred, so that its steps are not taken for groups")
        summary = (
            f"The values of {state.named(columns)} come in steps, which were blurred so that no "
            "step passes for a gap between groups."
        )
        state.note("steps_blurred", summary, "Set scale=standard to blur nothing.", WEIGH_ALIKE)


def jitters(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For these cells, numbers within ±0.5 that are as if random, but equal in equal rows."""
    bits = stir(stir(row_hashes(rows)[:, None] + stir(columns.astype(np.uint64))))
    return np.asarray(bits / 2.0**64 - 0.5)


def normal_jitters(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.asarray(special.ndtri(0.5 + 0.9999 * jitters(rows, columns)))


def resolutions(sample: np.ndarray) -> np.ndarray:
    """Each column's usual step from one value to the next, or 0 if no step recurs."""
    if sample.shape[1] > MOST_COLUMNS:
        return np.zeros(sample.shape[1])
    return np.array([_resolution(column) for column in sample.T])


def _resolution(column: np.ndarray) -> float:
    steps, rows_beside = _steps(column)
    if rows_beside.max(initial=0) < 2:
        return 0
    order = np.argsort(steps)
    rows = np.cumsum(rows_beside[order])
    step = float(steps[order[np.searchsorted(rows, rows[-1] / 2)]])
    # A lone step counts only between whole numbers, or between a flag's two values, however they
    # are coded. Any other may be a gap between groups.
    recurs = np.count_nonzero(np.abs(steps - step) < step / 100) > 1
    return step if recurs or step == 1 or len(steps) == 1 else 0


def busiest_step(column: np.ndarray) -> float:
    """The usual step among those with the most rows beside them, once steps are unequal."""
    steps, rows_beside = _steps(column)
    return float(np.median(steps[rows_beside > 0.8 * rows_beside.max()]))


def _steps(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each value to the next: how far it is, and the fewer of the rows at its two ends."""
    rises = np.diff(np.sort(column))
    ends = np.flatnonzero(rises)
    counts = np.diff(np.concatenate([[-1], ends, [len(rises)]]))
    return rises[ends], np.minimum(counts[1:], counts[:-1])


def neighbor_radius(points: np.ndarray) -> float:
    """The usual distance from one of these shuffled points to the last of its neighbours."""
    points = points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]
    if len(points) <= N_NEIGHBORS:
        return np.inf
    probes, squares = points[:N_PROBES], np.einsum("ij,ij->i", points, points)
    distances = squares[:N_PROBES, None] - 2 * probes @ points.T + squares
    radii = np.partition(distances, N_NEIGHBORS, axis=1)[:, N_NEIGHBORS]
    # In single precision, to drop the last digits, which depend on the number of threads.
    return float(np.float32(np.sqrt(max(np.median(radii), 0))))
