"""A table's preparation: what turns its rows into the points between which distance is measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcut.errors import Notice
from pcut.options import Options, Scale
from pcut.space.scaling import fit_scaling

# Larger tables are held as float32, which halves what goes through Redis.
MOST_DOUBLE_CELLS = 2_000_000
# Squared distances between clipped points still fit a float32.
LARGEST_VALUE = 1e15
CHUNK_CELLS = 250_000


@dataclass(frozen=True)
class Preparation:
    """A point is (row - center) / spread. Both have shape (n_features,)."""

    center: np.ndarray
    spread: np.ndarray
    # These two are for the job's description, and are not stored.
    scale: Scale = "none"  # "none" if all columns keep their proportions
    notices: tuple[Notice, ...] = ()

    @classmethod
    def fit(
        cls, features: np.ndarray, options: Options, indicators: np.ndarray | None = None
    ) -> "Preparation":
        """`indicators` marks the columns that encode categories as 0 or 1."""
        scaling = fit_scaling(features, options.scale, options.metric, indicators)
        return cls(scaling.center, scaling.spread, scaling.mode, scaling.notices)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Preparation":
        """The one among a job's stored values."""
        center, spread = values["scaling"]
        return cls(center, spread)

    def stored(self) -> dict[str, Any]:
        """The values that a job must keep for `of`."""
        return {"scaling": np.array([self.center, self.spread])}

    @property
    def n_features(self) -> int:
        return len(self.center)

    def apply(self, features: np.ndarray, dtype: np.dtype | None = None) -> np.ndarray:
        """Rows as points, worked out in double precision a few at a time."""
        if dtype is None:
            dtype = np.dtype(np.float64 if features.size <= MOST_DOUBLE_CELLS else np.float32)
        points = np.empty(features.shape, dtype)
        step = max(1, CHUNK_CELLS // features.shape[1])
        for start in range(0, len(features), step):
            with np.errstate(over="ignore"):
                chunk = np.subtract(features[start : start + step], self.center, dtype=np.float64)
                chunk /= self.spread
            np.clip(chunk, -LARGEST_VALUE, LARGEST_VALUE, out=points[start : start + step])
        return points

    def restore(self, points: np.ndarray) -> np.ndarray:
        """Points as rows, in the user's units."""
        return np.asarray(points * self.spread + self.center)
