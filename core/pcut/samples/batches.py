"""Which batch each row is in, and what a job keeps to correct new rows."""

import re
from dataclasses import dataclass

import numpy as np

from pcut.errors import InputError
from pcut.neighbors.search import in_metric
from pcut.options import Metric
from pcut.samples.harmony import Correction
from pcut.slots import Arrays, Document, Values

MOST_BATCHES = 1000
NO_VALUE = "(none)"


@dataclass(frozen=True)
class Batches:
    names: list[str]  # Each is in use.
    codes: np.ndarray  # (n_rows,): each row's place among them.
    column: str | None = None

    @classmethod
    def of(cls, names: list[str], codes: np.ndarray, column: str | None = None) -> "Batches":
        """In their natural order, with week 9 before week 10, and with no value last."""
        padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in names]
        order = sorted(
            range(len(names)), key=lambda at: (names[at] == NO_VALUE, padded[at], names[at])
        )
        return cls([names[at] for at in order], np.argsort(order)[codes], column)

    def check(self) -> None:
        if len(self.names) > min(MOST_BATCHES, len(self.codes) // 2):
            raise InputError(
                "too_many_batches",
                f"There are {len(self.names):,} batches in {len(self.codes):,} rows. Each needs "
                f"several rows, and there can be at most {MOST_BATCHES:,}. Name a coarser "
                "batch_column, such as the run or the week.",
            )


@dataclass(frozen=True)
class KnownBatches:
    names: list[str]
    column: str | None
    metric: Metric


KNOWN_BATCHES = Document("batches/facts", KnownBatches)
CORRECTION = Arrays("batches/correction", Correction)


def known_batches(values: Values) -> KnownBatches | None:
    """None unless the job was corrected."""
    return KNOWN_BATCHES.read(values) if KNOWN_BATCHES.name in values else None


def corrected(values: Values, points: np.ndarray, batches: Batches | None) -> np.ndarray:
    """New prepared rows, corrected as the job's were. With no `batches`, they are one new batch."""
    if (known := known_batches(values)) is None:
        return points
    batches = batches or Batches([""], np.zeros(len(points), int))
    places = {name: at for at, name in enumerate(known.names)}
    numbers = [places.get(name, len(places) + at) for at, name in enumerate(batches.names)]
    return CORRECTION.read(values)(
        in_metric(points, known.metric), np.array(numbers)[batches.codes]
    )
