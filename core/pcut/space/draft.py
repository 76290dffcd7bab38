"""A preparation in the making: the steps so far, and the account that the user gets of them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from pcut.errors import Notice

# A step is a frozen dataclass of arrays. It may change the rows that it is given.
Step = Callable[[np.ndarray], np.ndarray]
MOST_NAMED = 5
# Squared distances between clipped points still fit a float32.
LARGEST_VALUE = 1e15


class Draft:
    def __init__(self, sample: np.ndarray, indicators: np.ndarray, names: Sequence[str]) -> None:
        self.sample = sample  # as it is after the steps so far
        self.indicators = indicators
        self.names = names
        self.steps: list[Step] = []
        self.actions: dict[int, list[str]] = defaultdict(list)
        self.notices: list[Notice] = []

    @property
    def numbers(self) -> np.ndarray:
        """The places of the features that do not encode categories."""
        return np.flatnonzero(~self.indicators)

    @property
    def owners(self) -> np.ndarray:
        """A number for each feature, which the indicators of one category share."""
        names = np.array(self.names)
        continues = self.indicators[1:] & (names[1:] == names[:-1])
        return np.append(0, np.cumsum(~continues))

    def add(self, step: Step) -> None:
        self.steps.append(step)
        self.sample = step(self.sample)

    def tell(self, columns: Iterable[int], action: str) -> None:
        for column in columns:
            self.actions[int(column)].append(action)

    def warn(self, code: str, detail: str) -> None:
        self.notices.append(Notice(code, detail))

    def named(self, columns: Iterable[int]) -> str:
        names = [repr(name[:60]) for name in dict.fromkeys(self.names[at] for at in columns)]
        more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
        return ", ".join(names[:MOST_NAMED]) + more
