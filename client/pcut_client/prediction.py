"""The labels of new rows, from a job or from a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Prediction:
    labels: np.ndarray
    warnings: list[dict[str, str]]
    # These two only if they were asked for.
    confidence: np.ndarray | None = None
    outlier: np.ndarray | None = None
    names: np.ndarray | None = None  # Of each row's cluster, from a model that has names.


def as_prediction(answer: dict[str, Any]) -> Prediction:
    further = ("confidence", "outlier", "names")
    extras = {name: np.array(answer[name]) for name in further if name in answer}
    return Prediction(np.array(answer["labels"]), answer["warnings"], **extras)
