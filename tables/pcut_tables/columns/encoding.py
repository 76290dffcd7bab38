"""What a job keeps of its table, to read new rows and to answer in the user's terms."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.interface import CHANGES
from pcut.slots import Value
from pcut_tables.base.cells import PADDING, TEXT
from pcut_tables.base.source import pack, unpack

ENCODING, IDS = "table/encoding", "table/ids"
OF_FEATURES = ("features", "described")


@dataclass(frozen=True)
class Feature:
    """A column that was clustered on, and its place in the matrix."""

    name: str
    role: str
    start: int
    width: int
    categories: list[str] | None
    is_scale: bool = False  # whether the categories are in order, and the feature counts along them
    numbered_words: dict[str, float] | None = None
    is_coded: bool = False  # whether the feature numbers many categories that have no order
    separator: str | None = None  # set if a cell lists any number of the categories
    has_limits: bool = False  # whether "<0.5" is read as a number
    time_layout: str | None = None  # set for dates and times
    allows_flags: bool = False  # whether "3.8 p" is read as a number with a footnote
    weight: float = 1  # how much it counts
    is_series: bool = False  # whether a list of any length is brought to the width

    @property
    def is_embedded(self) -> bool:
        """Whether it is texts or a whole matrix, and so has no place in the matrix of features."""
        return not self.width

    @property
    def is_sequence(self) -> bool:
        return self.is_series or self.role == "path"

    @property
    def has_indicators(self) -> bool:
        return self.role == "category" and not (self.is_scale or self.is_coded or self.separator)

    def part_names(self) -> list[str]:
        """One for each of its columns in the matrix."""
        if self.categories and (self.has_indicators or self.separator):
            return [f"{self.name} = {name}" for name in self.categories[-self.width :]]
        if self.role == "vector":
            return [f"{self.name}[{at}]" for at in range(self.width)]
        return [self.name]

    def members(self, rows: np.ndarray) -> np.ndarray:
        """Whether each row of the matrix is in each category."""
        return self.members_of(rows[:, self.start : self.start + self.width])

    def members_of(self, block: np.ndarray) -> np.ndarray:
        """The same, from its own columns of the matrix."""
        assert self.categories is not None
        if self.role == "path":
            return np.asarray(block > 0)
        if self.is_coded:
            return np.asarray(block == np.arange(len(self.categories)))
        if self.is_scale or len(self.categories) == 2:
            return np.asarray(np.abs(block - np.arange(len(self.categories))) < 0.25)
        return np.asarray(block > 0.75)


@dataclass(frozen=True)
class Encoding:
    features: list[Feature]
    names: list[str]  # of all the table's columns, in order
    id_column: str | None
    label_column: str | None
    classes: list[Any] | None
    decimal: str
    missing: str
    missing_values: list[str] | None
    n_rows: int
    has_holes: bool  # whether any cell of the matrix was filled in
    file_settings: dict[str, Any] = field(default_factory=dict)  # those that new rows inherit
    follows: bool = False  # whether its job follows a model, whose numbers are then its classes
    described: list[Feature] = field(default_factory=list)  # those of weight 0, outside the matrix

    @property
    def text_columns(self) -> list[str]:
        return [feature.name for feature in self.features if feature.role == "text"]

    @property
    def embedded_role(self) -> str | None:
        return next((feature.role for feature in self.features if feature.is_embedded), None)

    def to_value(self) -> dict[str, Any]:
        return vars(self) | {name: list(map(vars, getattr(self, name))) for name in OF_FEATURES}

    @classmethod
    def of(cls, values: Mapping[str, Value]) -> "Encoding":
        stored = values[ENCODING]
        assert isinstance(stored, dict)
        if stored.get("follows") and CHANGES.name in values:
            stored = stored | {"classes": [one.label for one in CHANGES.read(values).present]}
        lists: dict[str, Any] = {
            name: [Feature(**item) for item in stored.get(name, [])] for name in OF_FEATURES
        }
        return cls(**{**stored, **lists})

    def feature_names(self) -> list[str]:
        """For each column of the matrix, the name of the table's column that it comes from."""
        return [feature.name for feature in self.features for _ in range(feature.width)]

    def emphasis(self) -> np.ndarray:
        """For each column of the matrix, its weight."""
        return np.repeat(
            [float(one.weight) for one in self.features], [one.width for one in self.features]
        )

    def text_weights(self) -> np.ndarray | None:
        """Those of the columns of texts, if they differ."""
        weights = np.array([one.weight for one in self.features if one.role == "text"], float)
        return weights if len(set(weights)) > 1 else None

    def indicators(self) -> np.ndarray:
        """Which columns of the matrix encode categories."""
        is_category = [one.has_indicators or one.is_coded for one in self.features]
        return np.repeat(is_category, [feature.width for feature in self.features])


def as_ids(cells: pa.ChunkedArray) -> pa.Array:
    """Integers stay integers, and all else is text, as typed but for its padding."""
    if pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.is_nan(cells), None, cells)
        with suppress(pa.ArrowInvalid):
            cells = cells.cast(pa.int64())  # spreadsheets hold every number as a float
    if not pa.types.is_integer(cells.type):
        cells = pc.utf8_trim(cells.cast(TEXT), PADDING)
    return cells.combine_chunks()


def pack_ids(ids: pa.Array) -> np.ndarray:
    """Apart from the table, so that labels are answered without unpacking that."""
    return pack(pa.table({"id": ids}))


def stored_ids(values: Mapping[str, Value], encoding: Encoding) -> pa.Array | None:
    if encoding.id_column is None:
        return None
    return unpack(values[IDS])["id"].combine_chunks()
