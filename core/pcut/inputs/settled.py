"""Rows to be prepared as an earlier table's were, so that its points and theirs compare."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pcut.inputs.rows import Rows
from pcut.options import Options
from pcut.preprocessing.preparation import Preparation

Correct = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class _Settled(Preparation):
    correct: Correct = field(kw_only=True)

    def for_clustering(
        self, features: np.ndarray, weights: np.ndarray | None
    ) -> tuple[Preparation, np.ndarray]:
        """The coordinates keep their order too."""
        return self, self.correct(self.apply(features))


@dataclass(frozen=True)
class SettledRows(Rows):
    settled: Preparation = field(kw_only=True)
    correct: Correct = field(kw_only=True)  # Takes the batches out of their points.

    def preparation(self, options: Options, weights: np.ndarray | None) -> Preparation:
        return _Settled(**vars(self.settled), correct=self.correct)
