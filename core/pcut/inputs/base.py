"""What every kind of input offers to the pipeline."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from pcut.errors import Notice
from pcut.options import Options
from pcut.preprocessing.reduction import Recipe
from pcut.slots import Array, Document, Values, Written


class Input(ABC):
    """The things to be labelled: a job's own, or new ones for a finished job."""

    kind: ClassVar[str]  # Stored jobs name it.

    @abstractmethod
    def features(self, values: Values) -> np.ndarray:
        """These as new rows of the job that left `values`, of shape (n_rows, n_features)."""


@dataclass(frozen=True)
class Items:
    """An input's distinct rows. They are ordered by their content and lie in blocks, so that
    nothing depends on the order of the rows or on the number of workers."""

    places: np.ndarray  # (n_rows,): each row's item.
    blocks: list[int]  # The number of items in each.
    values: Written
    most_dimensions: int
    fit_bytes: int  # About what fitting takes of a worker's memory.
    fitted_bytes: int  # The most that it stores.
    recipe: Recipe = field(default_factory=Recipe)
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class Embedding:
    """What the plan settled for the `embed` stage."""

    kind: str
    blocks: list[int]
    recipe: Recipe
    options: Options  # For the plan of the points.


class EmbeddedInput(Input):
    """One that is too costly to turn into points at once. Workers do that, block by block."""

    # Whether equal rows show a denser place. Equal texts do not: they were copied.
    counts_copies: ClassVar[bool] = True

    @abstractmethod
    def items(self, options: Options) -> Items: ...

    @staticmethod
    @abstractmethod
    def fit(values: Values) -> tuple[Written, list[Notice]]:
        """Learn from the stored items whatever `embed` needs."""

    @staticmethod
    @abstractmethod
    def read_block(values: Values, at: int) -> Any: ...

    @staticmethod
    @abstractmethod
    def embed(values: Values, block: Any) -> np.ndarray:
        """A point for each of the block's items."""


EMBEDDING = Document("embed/facts", Embedding)
ITEM_PLACES = Array("embed/rows/places")


def block_sizes(costs: np.ndarray, block_cost: float) -> list[int]:
    """The number of items in each block, so that the blocks cost about as much as asked."""
    counts = np.bincount(((np.cumsum(costs) - costs) // block_cost).astype(np.int64))
    return counts[counts > 0].tolist()


def in_blocks(items: np.ndarray, blocks: list[int]) -> list[np.ndarray]:
    return np.split(items, np.cumsum(blocks)[:-1])
