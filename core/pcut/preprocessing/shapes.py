"""Turn series into points that lie close if the series are alike. docs/series.md has the views."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from pcut.linalg.components import principal_axes
from pcut.preprocessing.state import FitState
from pcut.series.steps import stretched
from pcut.series.views import VIEWS, Viewer

N_COMPONENTS, MOST_FITTED = 32, 1000
# The views that each value of `compare_by` sets side by side. They count alike.
BLENDS = {
    "profile": ("profile",),
    "changes": ("changes",),
    "shape": ("warps", "patterns", "frequencies"),
}


@dataclass(frozen=True)
class Stretch:
    """Bridges the gaps in series, and brings those that end early to the full length."""

    columns: np.ndarray  # (n_channels, n_steps)
    keeps_times: np.ndarray  # (1,): if so, a series holds its last value instead

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        for channel in self.columns:
            rows[:, channel] = stretched(rows[:, channel], bool(self.keeps_times[0]))
        return rows


@dataclass(frozen=True)
class Shapes:
    """Takes the series away, and appends the principal components of some views of them."""

    columns: np.ndarray  # (n_channels, n_steps)
    views: np.ndarray  # Places in `VIEWS`.
    n_changes: np.ndarray  # These three hold a `Viewer` for each channel.
    landmarks: np.ndarray
    biases: np.ndarray
    center: np.ndarray
    axes: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        viewers = map(Viewer, self.n_changes.tolist(), self.landmarks, self.biases)
        seen = [
            viewer(VIEWS[view], rows[:, channel])
            for viewer, channel in zip(viewers, self.columns, strict=True)
            for view in self.views
        ]
        points = (np.hstack(seen) - self.center) @ self.axes
        # Rounded, so that equal rows get equal points wherever they stand in the product.
        return np.hstack([np.delete(rows, self.columns.ravel(), axis=1), points.astype(np.float32)])


def stretch_series(state: FitState) -> None:
    if state.series:
        columns = np.argsort(state.order)[state.series.places]
        state.add(Stretch(columns, np.array([state.series.is_calendar])))
        state.tell(columns.ravel(), "read as a step of a series")


def view_series(state: FitState) -> None:
    if not state.series or state.options.compare_by == "values":
        return
    blend = BLENDS.get(state.options.compare_by, BLENDS["shape"])
    columns = np.argsort(state.order)[state.series.places]
    # A large table's sample ends with its extremes, which are no series.
    rows = state.sample[: -2 if len(state.sample) > MOST_FITTED else None]
    rows = rows[:: -(-len(rows) // MOST_FITTED)]
    viewers = [Viewer.fit(rows[:, channel]) for channel in columns]
    seen, axes = [], []
    for viewer, channel in zip(viewers, columns, strict=True):
        for view in blend:
            seen.append(values := viewer(view, rows[:, channel]).astype(float))
            own = _scaling_axes(viewer) if view == "warps" else _components(values)
            axes.append(own / (np.sqrt((values @ own).var(axis=0).sum()) or 1))
    values, both = np.hstack(seen), block_diag(*axes)
    both = both @ _components(values @ both)
    both = np.pad(both, [(0, 0), (0, both.shape[1] < 2)])  # A picture needs two coordinates.
    views = np.array([VIEWS.index(view) for view in blend])
    n_changes, landmarks, biases = map(np.array, zip(*viewers, strict=True))
    center, both = values.mean(axis=0), both.astype(np.float32)
    step = Shapes(columns, views, n_changes, landmarks, biases, center, both)
    state.replace(step, columns.ravel())
    state.by_angle = np.arange(len(state.sources))[-both.shape[1] :]  # They keep their proportions.
    state.transform, state.scale = "none", "none" if state.scale == "none" else "auto"


def _components(values: np.ndarray) -> np.ndarray:
    return principal_axes(values, values.mean(axis=0), N_COMPONENTS)


def _scaling_axes(viewer: Viewer) -> np.ndarray:
    """From the distances to the landmarks to coordinates (de Silva and Tenenbaum 2004)."""
    between = viewer("warps", viewer.landmarks).astype(float)
    between -= between.mean(axis=0) + between.mean(axis=1, keepdims=True) - between.mean()
    sizes, axes = np.linalg.eigh(-between)
    is_kept = sizes > max(1e-3 * sizes[-1], sizes[-N_COMPONENTS:][0] * 0.999, 0)
    return np.asarray(axes[:, is_kept] / np.sqrt(sizes[is_kept]))
