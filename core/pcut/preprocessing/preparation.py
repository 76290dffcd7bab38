"""A table's preparation: what turns its rows into the points between which distance is measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from pcut.errors import Notice
from pcut.options import Scale
from pcut.preprocessing.codes import Codes, coded_cells
from pcut.preprocessing.counts import EmptyRows, Shares
from pcut.preprocessing.globe import Globe, Seam
from pcut.preprocessing.jitter import Jitter
from pcut.preprocessing.scaling import Scaling
from pcut.preprocessing.state import LARGEST_VALUE, Step
from pcut.preprocessing.tails import Arcsinh, Logarithm

# Larger tables are held as float32, which halves what goes through Redis.
MOST_DOUBLE_CELLS = 2_000_000
CHUNK_CELLS = 250_000
# Stored jobs name these classes and their fields, so a name must keep its meaning.
STEP_KINDS = (Codes, Seam, Globe, Shares, Logarithm, Arcsinh, Jitter, EmptyRows)


@dataclass(frozen=True)
class Preparation:
    """Rows pass through the steps, and are then scaled. `fit_preparation` chooses both.

    Scaling alone can be undone. A job with steps keeps its rows as well as its points.
    """

    steps: tuple[Step, ...]
    scaling: Scaling
    row_scaling: Scaling  # of the rows that are kept, so that single precision serves
    # The rest is for the job's description, and is not stored.
    scale: Scale = "none"  # "none" if all columns keep their proportions
    actions: Mapping[int, list[str]] = field(default_factory=dict)  # for each feature, in words
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Preparation":
        """The one among a job's stored values."""
        scaling = Scaling(*values["scaling"])
        if "preparation" not in values:
            return cls((), scaling, scaling)
        kinds: dict[str, Any] = {kind.__name__: kind for kind in STEP_KINDS} | {"Blur": Jitter}
        steps = []
        for name in values["preparation"]["steps"]:
            parts = [values[f"preparation/{name}/{part.name}"] for part in fields(kinds[name])]
            steps.append(kinds[name](*parts))
        return cls(tuple(steps), scaling, Scaling(*values["preparation/row_scaling"]))

    def stored(self, features: np.ndarray) -> dict[str, Any]:
        """The values that a job on these rows must keep, for `of` and `kept_rows`."""
        values: dict[str, Any] = {"scaling": np.array([self.scaling.center, self.scaling.spread])}
        if not self.steps:
            return values
        values["preparation"] = {"steps": [type(step).__name__ for step in self.steps]}
        values["preparation/row_scaling"] = np.array(list(vars(self.row_scaling).values()))
        for step in self.steps:
            for part, array in vars(step).items():
                values[f"preparation/{type(step).__name__}/{part}"] = array
        filling = [step for step in self.steps if isinstance(step, Codes)]
        rows = _through([*filling, self.row_scaling], features, None, np.inf)
        for block, start in enumerate(range(0, len(rows), self._block_rows)):
            values[f"rows/{block}"] = rows[start : start + self._block_rows]
        return values

    @property
    def n_features(self) -> int:
        """Of a row. A point may have more."""
        return len(self.row_scaling.center)

    def point_names(self, names: list[str]) -> list[str]:
        """For a point's coordinates, given those of a row's features."""
        kinds = set(map(type, self.steps))
        if Globe in kinds:
            return ["globe x", "globe y", "globe z"]
        return [*names, "all zero"] if EmptyRows in kinds else names

    def apply(self, features: np.ndarray, dtype: np.dtype | None = None) -> np.ndarray:
        """Rows as points."""
        return _through([*self.steps, self.scaling], features, dtype, LARGEST_VALUE)

    def restore(self, scaled: np.ndarray) -> np.ndarray:
        """In the user's units: the kept rows or, if there are no steps, the points."""
        return np.asarray(scaled * self.row_scaling.spread + self.row_scaling.center)

    def kept_rows(self, values: Mapping[str, Any], indices: np.ndarray) -> np.ndarray:
        """Some rows of a job with steps, in the user's units."""
        blocks, places = np.divmod(indices, self._block_rows)
        rows = np.empty((len(indices), self.n_features))
        for block in np.unique(blocks):
            rows[blocks == block] = values[f"rows/{block}"][places[blocks == block]]
        return self.restore(rows)

    def codes(self) -> list[tuple[int, float]]:
        """Each feature that has a code for a missing value, with that code."""
        steps = [step for step in self.steps if isinstance(step, Codes)]
        return [pair for step in steps for pair in zip(step.columns, step.values, strict=True)]

    def coded_cells(self, features: np.ndarray) -> np.ndarray | None:
        """Which cells hold a code for a missing value, if there are such codes."""
        for step in self.steps:
            if isinstance(step, Codes):
                return coded_cells(features, step.columns, step.values)
        return None

    @property
    def _block_rows(self) -> int:
        return max(1, MOST_DOUBLE_CELLS // self.n_features)


def _through(
    steps: list[Step], features: np.ndarray, dtype: np.dtype | None, largest: float
) -> np.ndarray:
    """Works in double precision, a few rows at a time."""
    if dtype is None:
        dtype = np.dtype(np.float64 if features.size <= MOST_DOUBLE_CELLS else np.float32)
    largest, last = min(largest, float(np.finfo(dtype).max)), steps[-1]
    assert isinstance(last, Scaling)
    points = np.empty((len(features), len(last.center)), dtype)
    size = max(1, CHUNK_CELLS // features.shape[1])
    for start in range(0, len(features), size):
        chunk = np.array(features[start : start + size], np.float64, order="C")
        with np.errstate(over="ignore"):
            for step in steps:
                chunk = step(chunk)
        np.clip(chunk, -largest, largest, out=points[start : start + size])
    return points
