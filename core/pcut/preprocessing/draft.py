"""A preparation in the making: the steps so far, and the account that the user gets of them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from pcut.errors import Notice, Remedy
from pcut.preprocessing.jitter import Blur, busiest_step, measure_grains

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
        self._plain_grains: np.ndarray | None = None  # from before the tails were compressed
        self._compressed = np.empty(0, int)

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

    def compress(self, step: Step, columns: np.ndarray) -> None:
        """Add the last step before scaling: one that shortens these columns' steps as they rise."""
        self._plain_grains, self._compressed = measure_grains(self.sample), columns
        self.add(step)

    def grains(self) -> np.ndarray:
        if self._plain_grains is None:
            return measure_grains(self.sample)
        grains = self._plain_grains.copy()
        for column in self._compressed[grains[self._compressed] > 0]:
            grains[column] = busiest_step(self.sample[:, column])
        return grains

    def blur(self, shares: np.ndarray) -> None:
        """Blur each column by a share of its grain, while its steps are still even."""
        if self._plain_grains is None:
            self.steps.append(Blur(shares * self.grains()))
        else:
            self.steps.insert(-1, Blur(shares * self._plain_grains))

    def tell(self, columns: Iterable[int], action: str) -> None:
        for column in columns:
            self.actions[int(column)].append(action)

    def note(self, code: str, summary: str, advice: str = "", remedy: Remedy | None = None) -> None:
        self.notices.append(Notice.note(code, summary, advice, remedy))

    def warn(self, code: str, summary: str, advice: str = "", remedy: Remedy | None = None) -> None:
        self.notices.append(Notice.warning(code, summary, advice, remedy))

    def named(self, columns: Iterable[int]) -> str:
        names = [repr(name[:60]) for name in dict.fromkeys(self.names[at] for at in columns)]
        more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
        return ", ".join(names[:MOST_NAMED]) + more
