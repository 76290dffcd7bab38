"""A finished job with its table. Features are read again from that, so they need no copy."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from pcut.interface import Candidate, Preparation, Recall, Result
from pcut.slots import Value, Values
from pcut_tables.base.cells import as_text, unpack_vectors
from pcut_tables.base.settings import Settings
from pcut_tables.base.source import HEAD, Source
from pcut_tables.columns.column import (
    Reading,
    number_column,
    sequence_column,
    vector_column,
    word_column,
)
from pcut_tables.columns.encoding import Encoding, Feature
from pcut_tables.columns.matrix import copy_by_blocks
from pcut_tables.released.gaps import filled_as_released
from pcut_tables.released.rows import restored_rows

PLAIN_ROLES = ("numeric", "category", "vector", "path")


def plain_features(encoding: Encoding, names: Sequence[str]) -> list[Feature]:
    """Those that a column of the table holds as numbers or categories."""
    held = set(names)
    return [one for one in encoding.features if one.role in PLAIN_ROLES and one.name in held]


def without_copies(values: Mapping[str, Value]) -> dict[str, Value]:
    """A plan's values, for a job whose features are all plain. Its rows outside the sample are
    needed as points only while it runs."""
    return {
        f"work/{name}" if name.startswith("outer/") and name.endswith("/points") else name: value
        for name, value in values.items()
        if not name.startswith("rows/")
    }


class TableJob:
    """A finished job that was made from a table: its result, and the table's side of it."""

    def __init__(
        self, values: Values, names: Mapping[str, str] | None = None, recall: Recall | None = None
    ) -> None:
        """`names` are those that the user gave to clusters, by their `name_keys`."""
        self.values, self.names = values, names or {}
        self.recall: Recall = recall or (lambda name, make: make())

    @cached_property
    def result(self) -> Result:
        is_plain = self.has_source and 0 < len(self.plain_features) == len(self.encoding.features)
        return Result(self.values, self.recall, self._with_gaps if is_plain else None)

    @cached_property
    def encoding(self) -> Encoding:
        return Encoding.of(self.values)

    @cached_property
    def source(self) -> Source:
        return Source(self.values)

    @cached_property
    def has_source(self) -> bool:
        return HEAD in self.values

    @cached_property
    def plain_features(self) -> list[Feature]:
        if not self.has_source:
            return self.encoding.features
        return plain_features(self.encoding, self.source.names)

    @cached_property
    def shown_features(self) -> list[Feature]:
        """Those that clusters are described by, which include the columns of weight 0."""
        return self.plain_features + self.encoding.described

    def cluster_labels(self, candidate: Candidate) -> list[Any]:
        """As the user sees them, in the order in which the result numbers the clusters."""
        return self.encoding.classes or self.result.cluster_labels(candidate)

    def read_features(self, rows: np.ndarray, features: Sequence[Feature]) -> np.ndarray:
        """Side by side, in the user's units, and NaN where the table has no value."""
        places = [
            one.start + at if one.weight else -1 for one in features for at in range(one.width)
        ]
        if not self.has_source:
            return restored_rows(self.values, self.result.rows(rows))[:, places]
        matrix = np.empty((len(rows), len(places)), order="F")
        if not matrix.size:
            return matrix
        cells, start = self.source.cells(rows, [one.name for one in features]), 0
        for one in features:
            copy_by_blocks(self.read(one, cells[one.name]), matrix[:, start : start + one.width])
            start += one.width
        for place, code in Preparation.of(self.values).codes():
            if place in places:
                column = matrix[:, places.index(place)]
                column[column == code] = np.nan
        return matrix

    def read(self, feature: Feature, cells: pa.ChunkedArray) -> np.ndarray:
        """One column's part of the matrix."""
        name, reading = feature.name, self._reading
        if cells.null_count == len(cells) and not feature.categories:
            return np.full((len(cells), feature.width), np.nan)
        if feature.is_sequence:
            column = sequence_column(feature, cells, reading)
        elif feature.categories:
            column = word_column(feature, as_text(cells, self.encoding.missing_values))
        elif feature.role != "vector":
            column = number_column(feature, cells, reading)
        elif pa.types.is_nested((lists := unpack_vectors(cells)).type):
            column = vector_column(name, lists, feature.width, reading)
        else:  # These rows all lack their list.
            return np.full((len(cells), feature.width), np.nan)
        assert column.features is not None
        return column.features

    def _with_gaps(self, rows: np.ndarray) -> np.ndarray:
        matrix = self.read_features(rows, self.plain_features)
        filled_as_released(Preparation.of(self.values), matrix, self.encoding.indicators())
        return matrix

    @cached_property
    def _reading(self) -> Reading:
        settings = Settings(missing_values=self.encoding.missing_values)
        return Reading(settings, self.encoding.decimal, refuse_strays=False)
