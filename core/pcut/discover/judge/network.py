"""The judge's small feed-forward networks, which `python -m benchmarks.judge` fits."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

# A measure counts as at most so many standard deviations from what the fitting saw.
FURTHEST = 5
Measures = dict[str, np.ndarray]


@dataclass(frozen=True)
class Network:
    center: np.ndarray
    spread: np.ndarray
    layers: list[np.ndarray]  # The last row of each is its bias.

    def standardized(self, measures: np.ndarray) -> np.ndarray:
        return np.clip((measures - self.center) / self.spread, -FURTHEST, FURTHEST, dtype="f4")

    def __call__(self, measures: np.ndarray) -> np.ndarray:
        """Log odds, with a row for each row of measures."""
        values = self.standardized(measures)
        for layer in self.layers[:-1]:
            values = np.maximum(values @ layer[:-1] + layer[-1], 0)
        return np.asarray(values @ self.layers[-1][:-1] + self.layers[-1][-1])


@cache
def networks(path: Path) -> dict[str, Network]:
    """The file has the arrays NAME.0, NAME.1 and so on: centre, spread, and then the layers."""
    parts: dict[str, list[np.ndarray]] = {}
    with np.load(path) as arrays:
        for key in sorted(arrays):
            parts.setdefault(key.partition(".")[0], []).append(arrays[key].astype(np.float32))
    return {name: Network(own[0], own[1], own[2:]) for name, own in parts.items()}


def stacked(*parts: Measures) -> np.ndarray:
    """With a column for each measure. One that is a single number holds for every row."""
    values = [value for part in parts for value in part.values()]
    columns = np.empty((len(values), max(map(np.size, values))), np.float32)
    for column, value in zip(columns, values, strict=True):
        column[:] = value
    return np.nan_to_num(columns, copy=False).T


def logit(chances: np.ndarray) -> np.ndarray:
    return np.asarray(np.log((chances + 1e-3) / (1 - chances + 1e-3)))
