"""Ordinary columns that count beside an embedded input, such as a rating beside a review."""

from dataclasses import dataclass

import numpy as np

from pcut.inputs.base import EmbeddedInput, Input
from pcut.inputs.rows import Rows, no_preparation
from pcut.neighbors.points import distinct
from pcut.options import Options
from pcut.preprocessing.preparation import Preparation
from pcut.slots import Array, Values, Written

SIDE_POINTS = Array("work/embed/side")
SIDE_SHARE = Array("work/embed/side_share")
SIDE_FACTOR = Array("embed/side_factor")
PREFIX = "embed/side/"  # Before the names under which their `Preparation` stores itself.


@dataclass(frozen=True)
class WithColumns(Input):
    main: EmbeddedInput
    side: Rows
    share: float = 1  # How much the columns count together, if the main input counts 1.

    def prepared(self, options: Options, weights: np.ndarray | None) -> tuple[Preparation, Written]:
        plain = options.model_copy(update={"metric": "euclidean"})
        preparation = self.side.preparation(plain, weights)
        kept = preparation.stored(self.side.matrix[:1])
        values = SIDE_POINTS.write(preparation.apply(self.side.matrix))
        values |= SIDE_SHARE.write(np.array([self.share]))
        return preparation, values | {PREFIX + name: value for name, value in kept.items()}

    def features(self, values: Values) -> np.ndarray:
        side = side_preparation(values).apply(self.side.matrix) * SIDE_FACTOR.read(values)
        return np.hstack([self.main.features(values), side], dtype=np.float32)


def side_preparation(values: Values) -> Preparation:
    kept = {name[len(PREFIX) :]: values[name] for name in values if name.startswith(PREFIX)}
    return Preparation.of(kept) if kept else no_preparation(0)


def n_side_columns(values: Values) -> int:
    """Of a point."""
    return len(side_preparation(values).point_sources())


def row_points(
    values: Values, of_items: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, Written]:
    """Each row's item, beside any columns of its own."""
    if SIDE_POINTS.name not in values:
        return of_items[places], {}
    side = SIDE_POINTS.read(values)
    factor = np.array([_radius(of_items) / _radius(side[distinct(side)[0]])])
    factor *= SIDE_SHARE.read(values) if SIDE_SHARE.name in values else 1
    if SIDE_FACTOR.name in values:  # From a model that the job follows.
        factor = SIDE_FACTOR.read(values)
    return np.hstack([of_items[places], side * factor], dtype=np.float32), SIDE_FACTOR.write(factor)


def _radius(points: np.ndarray) -> float:
    return float(np.sqrt(points.var(axis=0, dtype=np.float64).sum())) or 1.0
