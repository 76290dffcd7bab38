"""A table's preparation: what turns its rows into the points between which distance is measured."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from pcut.errors import Notice
from pcut.options import Scale
from pcut.preprocessing.absence import Absence
from pcut.preprocessing.codes import MissingCodes
from pcut.preprocessing.column_order import column_order
from pcut.preprocessing.correspondence import Correspondence
from pcut.preprocessing.counts import Counts, EmptyRows
from pcut.preprocessing.globe import Globe, Seam
from pcut.preprocessing.imputation import Imputation
from pcut.preprocessing.jitter import Jitter, Noise
from pcut.preprocessing.levels import Levels
from pcut.preprocessing.scaling import Scaling
from pcut.preprocessing.shapes import Shapes, Stretch
from pcut.preprocessing.state import LARGEST_VALUE, Step
from pcut.preprocessing.tails import Arcsinh, Logarithm
from pcut.released.steps import KINDS as RELEASED_KINDS
from pcut.series.detection import Series

# Larger tables are held as float32, which halves what goes through Redis.
MOST_DOUBLE_CELLS = 2_000_000
CHUNK_CELLS = 250_000
# Stored jobs name these classes and their fields, so a name must keep its meaning.
KINDS: dict[str, Any] = RELEASED_KINDS | {
    kind.__name__: kind
    for kind in (
        *(MissingCodes, Imputation, Globe, Correspondence, Counts, Seam, Jitter, Logarithm),
        *(Arcsinh, Noise, EmptyRows, Absence, Stretch, Shapes, Levels),
    )
}
ORDERS = ("order", "sources", "point_order")
T = TypeVar("T")


@dataclass(frozen=True)
class Preparation:
    """Rows pass through the steps, and are then scaled. `fit_preparation` chooses both.

    Scaling alone can be undone. A job with steps keeps its rows as well as its points.
    """

    steps: tuple[Step, ...]
    scaling: Scaling
    row_scaling: Scaling  # of the rows that are kept, so that single precision serves
    # These three are for the job's description, and are not stored.
    scale: Scale = "none"  # "none" if all columns keep their proportions
    actions: Mapping[int, list[str]] = field(default_factory=dict)  # for each feature, in words
    notices: tuple[Notice, ...] = ()
    order: np.ndarray | None = None  # in which the steps take the features
    sources: np.ndarray | None = None  # as `FitState.sources`, after the last step
    absence: Absence | None = None
    point_order: np.ndarray | None = None  # of the coordinates, if not that of their features

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Preparation":
        """The one among a job's stored values."""

        def read(kind: str) -> Any:
            names = (f"preparation/{kind}/{part.name}" for part in fields(KINDS[kind]))
            return KINDS[kind](*(values[name] for name in names if name in values))

        scaling = Scaling(*values["scaling"])
        if "preparation" not in values:
            return cls((), scaling, scaling)
        steps = list(map(read, values["preparation"]["steps"]))
        absence = steps.pop() if steps and isinstance(steps[-1], Absence) else None
        orders: dict[str, Any] = {name: values.get(f"preparation/{name}") for name in ORDERS}
        of_rows = Scaling(*values["preparation/row_scaling"])
        return cls(tuple(steps), scaling, of_rows, absence=absence, **orders)

    def stored(self, features: np.ndarray) -> dict[str, Any]:
        """The values that a job on these rows must keep, for `of` and `kept_rows`."""
        steps = [*self.steps, *filter(None, [self.absence])]
        values: dict[str, Any] = {
            "scaling": np.array([self.scaling.center, self.scaling.spread]),
            "preparation": {"steps": [type(step).__name__ for step in steps]},
            "preparation/row_scaling": np.array(list(vars(self.row_scaling).values())),
        }
        for name in ORDERS:
            if (order := getattr(self, name)) is not None:
                values[f"preparation/{name}"] = order
        for step in steps:
            for part, array in vars(step).items():
                values[f"preparation/{type(step).__name__}/{part}"] = array
        if self.steps:
            rows = _in_chunks(lambda some: self.row_scaling(self.blanked(some)), features, None)
            for block, start in enumerate(range(0, len(rows), self._block_rows)):
                values[f"rows/{block}"] = rows[start : start + self._block_rows]
        return values

    @property
    def n_features(self) -> int:
        """Of a row. A point may have more or fewer."""
        return len(self.row_scaling.center)

    def apply(self, features: np.ndarray, dtype: np.dtype | None = None) -> np.ndarray:
        """Rows as points."""
        return _in_chunks(self._points, features, dtype, LARGEST_VALUE)

    def _points(self, rows: np.ndarray) -> np.ndarray:
        points = rows if self.order is None else rows.take(self.order, axis=1)
        for step in self.steps:
            points = step(points)
        points = self.scaling(points)
        places = np.arange(points.shape[1])
        if self.sources is not None:
            places = np.argsort(self.sources, kind="stable")
            if self.absence:
                points = self.absence(self.blanked(rows), points, self.sources)
                places = np.append(places, np.arange(len(places), points.shape[1]))
        if self.point_order is not None:
            places = places[self.point_order]
        return points.take(places, axis=1) if (np.diff(places) < 0).any() else points

    def for_clustering(
        self, features: np.ndarray, weights: np.ndarray | None
    ) -> tuple["Preparation", np.ndarray]:
        """One whose points have their coordinates in `column_order`, and these rows' points."""
        if not self.steps:  # Scaling does not change that order.
            ordered = replace(self, point_order=self.order)
            return ordered, ordered.apply(features)
        points = self.apply(features)
        order = column_order(points, weights)
        return replace(self, point_order=order), points.take(order, axis=1)

    def by_feature(self, points: np.ndarray) -> np.ndarray:
        """Points with their coordinates in the order of the features that they come from."""
        return points if self.point_order is None else points[:, np.argsort(self.point_order)]

    def point_sources(self) -> np.ndarray:
        """For each coordinate in that order, its feature, or a later number if it has none."""
        sources = np.arange(len(self.scaling.center)) if self.sources is None else self.sources
        n_blocks = len(self.absence.features) if self.absence else 0
        return np.append(np.sort(sources), np.full(n_blocks, self.n_features + 2))

    def point_names(self, names: list[str]) -> list[str]:
        """For a point's coordinates, given those of a row's features."""
        kinds = set(map(type, self.steps))
        if Globe in kinds:
            return ["globe x", "globe y", "globe z"]
        own = [names[at] for at in self.point_sources() if at < len(names)]
        n_axes = len(self.scaling.center) - len(own) - (EmptyRows in kinds)
        blocks = self.absence.features.argmax(axis=1) if self.absence else []
        return [
            *own,
            *(f"component {at + 1}" for at in range(n_axes)),
            *["all zero"] * (EmptyRows in kinds),
            *(f"no {names[at]}" for at in blocks),
        ]

    def restore(self, scaled: np.ndarray) -> np.ndarray:
        """In the user's units: the kept rows or, if there are no steps, the points."""
        return np.asarray(scaled * self.row_scaling.spread + self.row_scaling.center)

    def kept_rows(self, values: Mapping[str, Any], indices: np.ndarray) -> np.ndarray:
        """Some rows of a job with steps, in the user's units."""
        blocks, places = np.divmod(indices, self._block_rows)
        rows = np.empty((len(indices), self.n_features))
        for block in np.unique(blocks):
            rows[blocks == block] = values[f"rows/{block}"][places[blocks == block]]
        return self.filled(self.restore(rows))

    def codes(self) -> list[tuple[int, float]]:
        """Each feature that has a code for a missing value, with that code."""
        order = np.arange(self.n_features) if self.order is None else self.order
        steps = [step for step in self.steps if isinstance(step, MissingCodes)]
        return [pair for one in steps for pair in zip(order[one.columns], one.values, strict=True)]

    def blanked(self, rows: np.ndarray) -> np.ndarray:
        """With NaN in place of those codes."""
        for column, code in self.codes():
            rows[rows[:, column] == code, column] = np.nan
        return rows

    def step(self, kind: type[T]) -> T | None:
        return next((step for step in self.steps if isinstance(step, kind)), None)

    @property
    def imputation(self) -> Imputation | None:
        """None if the fitted rows had no gaps."""
        return self.step(Imputation)

    @property
    def series(self) -> Series | None:
        if not (stretch := self.step(Stretch)) or self.order is None:
            return None
        return Series(self.order[stretch.columns], bool(stretch.keeps_times[0]))

    @property
    def levels(self) -> Levels | None:
        return self.step(Levels)

    @property
    def is_relative(self) -> bool:
        """Whether rows are compared by more than their values."""
        return bool(self.levels or self.step(Shapes))

    def filled(self, rows: np.ndarray) -> np.ndarray:
        if self.order is not None and (imputation := self.imputation):
            return imputation(rows.take(self.order, axis=1))[:, np.argsort(self.order)]
        return rows

    @property
    def _block_rows(self) -> int:
        return max(1, MOST_DOUBLE_CELLS // self.n_features)


def _in_chunks(
    change: Callable[[np.ndarray], np.ndarray],
    features: np.ndarray,
    dtype: np.dtype | None,
    largest: float = np.inf,
) -> np.ndarray:
    """Works in double precision, a few rows at a time."""
    if dtype is None:
        dtype = np.dtype(np.float64 if features.size <= MOST_DOUBLE_CELLS else np.float32)
    largest = min(largest, float(np.finfo(dtype).max))
    size = max(64, CHUNK_CELLS // features.shape[1])
    for start in range(0, max(len(features), 1), size):
        with np.errstate(over="ignore"):
            chunk = change(np.array(features[start : start + size], np.float64, order="C"))
        if not start:
            changed = np.empty((len(features), chunk.shape[1]), dtype)
        np.clip(chunk, -largest, largest, out=changed[start : start + size])
    return changed
