"""What the `embed` stage starts from, and the names under which that is stored.

Equal rows are one *item*. Items are ordered by their content and lie in blocks, so that nothing
depends on the order of the rows or on the number of workers.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pcut.errors import Notice
from pcut.options import Options
from pcut.pipeline.schedule import Stage
from pcut.pipeline.storage import Array, Arrays, Document, Written

Kind = Literal["matrix", "texts", "distances"]


@dataclass(frozen=True)
class Recipe:
    """What is done to a sparse matrix before it is reduced."""

    of_cells: bool = False
    transform: Literal["none", "counts", "log", "arcsinh"] = "none"
    cofactor: float = 1.0
    scale: Literal["auto", "none", "standard"] = "none"
    directions: bool = False  # Whether rows are compared by their angle.


@dataclass(frozen=True)
class Items:
    """An input as a plan takes it."""

    kind: Kind
    places: np.ndarray  # (n_rows,): each row's item.
    blocks: list[int]  # The items in each.
    values: Written
    most_dimensions: int
    fit_bytes: int  # About what fitting takes of a worker's memory.
    fitted_bytes: int  # The most that it stores.
    recipe: Recipe = Recipe()
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class Embedding:
    """What the plan settled."""

    kind: Kind
    blocks: list[int]
    recipe: Recipe
    options: Options  # For the plan of the points.
    stages: list[Stage]  # Those that were listed for after `embed`.


@dataclass(frozen=True)
class SparseBlock:
    data: np.ndarray
    indices: np.ndarray
    indptr: np.ndarray
    width: int


@dataclass(frozen=True)
class TextBlock:
    letters: np.ndarray  # UTF-8.
    ends: np.ndarray


@dataclass(frozen=True)
class Reduction:
    """A row's point is min(values[columns] × factors, caps) @ axes - center."""

    columns: np.ndarray
    factors: np.ndarray
    caps: np.ndarray
    axes: np.ndarray
    center: np.ndarray


@dataclass(frozen=True)
class Landmarks:
    """The rows to which distances are kept, and what the distances are divided by."""

    columns: np.ndarray
    n_columns: int
    unit: float


@dataclass(frozen=True)
class Triangulation:
    """A row's point is (means - its squared distances to the landmarks) @ axes."""

    means: np.ndarray
    axes: np.ndarray


@dataclass(frozen=True)
class TextModel:
    """With no digest, texts are compared by their words."""

    name: str
    digest: str | None


@dataclass(frozen=True)
class Remarks:
    notices: list[Notice]


# From the plan. A matrix's rows stay, for the summaries.
EMBEDDING = Document("embed/facts", Embedding)
ITEM_PLACES = Array("embed/rows/places")
BLOCK_SIZES = Array("embed/rows/sizes")
SPARSE_BLOCK = Arrays("embed/rows/{}", SparseBlock)
TEXT_BLOCK = Arrays("work/embed/texts/{}", TextBlock)
DISTANCE_BLOCK = Array("work/embed/distances/{}")
LANDMARK_DISTANCES = Array("work/embed/landmarks")
LANDMARKS = Arrays("embed/landmarks", Landmarks)
GIVEN_CLASSES = Array("work/embed/known")
GIVEN_WEIGHTS = Array("work/embed/weights")
SIDE_POINTS = Array("work/embed/side")  # Of the ordinary columns that count beside a text.
SIDE_PREPARATION = "embed/side/"  # Before the names under which a `Preparation` stores itself.
CHOSEN_COLUMNS = Array("work/embed/chosen")  # Whether each of a matrix's columns may count.

# From the stage.
REDUCTION = Arrays("embed/reduction", Reduction)
TRIANGULATION = Arrays("embed/triangulation", Triangulation)
TEXT_MODEL = Document("embed/model", TextModel)
FIT_REMARKS = Document("work/embed/remarks", Remarks)
BLOCK_POINTS = Array("work/embed/points/{}")
SIDE_FACTOR = Array("embed/side_factor")
REMARKS = Document("embed/remarks", Remarks)


def block_sizes(costs: np.ndarray, block_cost: float) -> list[int]:
    """The number of items in each block, so that the blocks cost about as much as asked."""
    counts = np.bincount(((np.cumsum(costs) - costs) // block_cost).astype(np.int64))
    return counts[counts > 0].tolist()


def in_blocks(items: np.ndarray, blocks: list[int]) -> list[np.ndarray]:
    return np.split(items, np.cumsum(blocks)[:-1])
