"""A preparation while it is being fitted, and the account that the user gets of it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pcut.errors import InputError, Notice, Remedy
from pcut.options import Options, Scale, Transform
from pcut.series.detection import Series
from pcut.tuning import PreparationTuning

# A fitted step is a frozen dataclass of arrays. It may change the rows that it is given.
Step = Callable[[np.ndarray], np.ndarray]
MOST_NAMED = 5
LARGEST_VALUE = 1e15  # Squared distances between points that are clipped to it fit a float32.
AS_THEY_ARE = Remedy("Take values as they are", {"transform": "none"})
WEIGH_ALIKE = Remedy("Weigh all columns alike", {"scale": "standard"})


def _none() -> np.ndarray:
    return np.empty(0, int)


@dataclass
class FitState:
    features: np.ndarray  # every row, as it came
    weights: np.ndarray | None
    order: np.ndarray  # of the features, in which the steps take them
    sample: np.ndarray  # after the steps so far
    sources: np.ndarray  # each column's feature, or n_features if it is made of many
    indicators: np.ndarray  # which columns encode a category
    names: list[str]
    options: Options
    tuning: PreparationTuning
    # What is still to be done. A step that leaves nothing to do sets these to "none".
    transform: Transform
    scale: Scale
    emphasis: np.ndarray  # how much the user wants each feature to count
    series: Series | None

    steps: list[Step] = field(default_factory=list)
    actions: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    notices: list[Notice] = field(default_factory=list)

    # What one step measures for a later one.
    holes: np.ndarray | None = None  # which of the sample's cells were filled in
    by_angle: np.ndarray = field(default_factory=_none)  # the columns of a direction,
    angle_features: np.ndarray = field(default_factory=_none)  # and the features behind them
    circles: np.ndarray = field(default_factory=_none)
    absence: Any = None
    resolution: np.ndarray = field(init=False)  # each column's step from one value to the next
    even_resolution: np.ndarray = field(init=False)  # the same before tails were compressed,
    n_even_steps: int = 0  # which was after so many steps
    center: np.ndarray = field(init=False)  # A point is (row - center) / spread.
    spread: np.ndarray = field(init=False)
    weighs: bool = False  # whether columns may yet be discounted and jittered
    relevance: Any = None
    gap: float = 0  # the widest gap between points that a neighbour graph does not notice
    discounted: np.ndarray = field(default_factory=_none)

    @property
    def numbers(self) -> np.ndarray:
        """The places of the columns that do not encode categories."""
        return np.flatnonzero(~self.indicators)

    @property
    def owners(self) -> np.ndarray:
        """A number for each column, which the indicators of one category share."""
        _, firsts, places = np.unique(self.names, return_index=True, return_inverse=True)
        return np.where(self.indicators, firsts[places], np.arange(len(places)))

    @property
    def flips(self) -> np.ndarray:
        """A change of category flips one lone indicator, but two of a set."""
        owners = self.owners
        return np.asarray(self.indicators * np.minimum(np.bincount(owners)[owners], 2))

    @property
    def emphases(self) -> np.ndarray:
        """Each column's. One that is made of many features counts as they do on average."""
        is_own = self.sources < len(self.emphasis)
        pooled = np.delete(self.emphasis, self.sources[is_own])
        usual = np.sqrt(np.mean(pooled**2)) if len(pooled) else 1
        return np.append(self.emphasis, [usual] * 2)[self.sources]

    @property
    def is_even(self) -> bool:
        """Whether the scaling keeps all proportions, but for those."""
        spread = self.spread * self.emphases
        return bool(np.ptp(spread) <= 1e-14 * spread.max())

    def points(self) -> np.ndarray:
        return np.clip((self.sample - self.center) / self.spread, -LARGEST_VALUE, LARGEST_VALUE)

    def add(self, step: Step) -> None:
        self.steps.append(step)
        self.sample = step(self.sample)

    def replace(self, step: Step, columns: np.ndarray, sources: np.ndarray | None = None) -> None:
        """Add a step that takes these columns away, and appends others: new ones, or `sources`."""
        self.add(step)
        kept = np.delete(np.arange(len(self.sources)), columns)
        n_new = self.sample.shape[1] - len(kept)
        like = np.append(kept, np.repeat(columns[0], n_new) if sources is None else sources)
        self.indicators, self.sources = self.indicators[like], self.sources[like]
        self.names = [self.names[at] for at in like]
        if sources is None:
            self.sources[len(kept) :] = self.features.shape[1]

    def refuse_negative(self) -> None:
        if len(negative := self.numbers[self.sample[:, self.numbers].min(axis=0) < 0]):
            raise InputError(
                "negative_value",
                f"transform={self.transform} takes no negative values, but there are some in "
                f"{self.named(negative)}. Use transform=arcsinh, or leave those columns out.",
            )

    def tell(self, columns: Iterable[int], action: str) -> None:
        for column in columns:
            self.actions[int(self.sources[column])].append(action)

    def note(self, code: str, summary: str, advice: str = "", remedy: Remedy | None = None) -> None:
        self.notices.append(Notice.note(code, summary, advice, remedy))

    def warn(self, code: str, summary: str, advice: str = "", remedy: Remedy | None = None) -> None:
        self.notices.append(Notice.warning(code, summary, advice, remedy))

    def named(self, columns: Iterable[int]) -> str:
        names = [self.names[at] for at in sorted(columns, key=self.sources.__getitem__)]
        names = [repr(name[:60]) for name in dict.fromkeys(names)]
        more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
        return ", ".join(names[:MOST_NAMED]) + more
