"""Rows of numbers. Their preparation makes them points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcut.inputs.base import Input
from pcut.options import Options
from pcut.preprocessing.fitting import fit_preparation
from pcut.preprocessing.preparation import Preparation
from pcut.preprocessing.scaling import Scaling
from pcut.series.detection import Series
from pcut.slots import Values
from pcut.tuning import TUNING


@dataclass(frozen=True)
class Rows(Input):
    kind = "rows"

    matrix: np.ndarray  # (n_rows, n_features), NaN where a value is missing
    indicators: np.ndarray | None = None  # Which features encode a category.
    names: Sequence[str] | None = None
    is_measured: bool = False  # By an instrument, so that no value is a code or an angle.
    emphasis: np.ndarray | None = None  # How much each feature counts, if not 1.
    series: Series | None = None

    def preparation(self, options: Options, weights: np.ndarray | None) -> Preparation:
        tuning = TUNING.preparation
        if self.is_measured:
            tuning = replace(tuning, skipped=(*tuning.skipped, "blank_codes", "join_circles"))
        return fit_preparation(
            self.matrix,
            options,
            self.indicators,
            self.names,
            weights,
            tuning,
            self.emphasis,
            self.series,
        )

    def features(self, values: Values) -> np.ndarray:
        return self.matrix


def no_preparation(width: int) -> Preparation:
    scaling = Scaling(np.zeros(width), np.ones(width))
    return Preparation((), scaling, scaling)
