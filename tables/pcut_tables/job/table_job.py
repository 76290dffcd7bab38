"""A job's features, read again from its stored table, so that they need no copy of their own."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from pcut.pipeline import storage
from pcut.released import steps as released
from pcut.result.result import Candidate, Result
from pcut.samples.batches import known_batches
from pcut.slots import Value
from pcut_tables.base.cells import as_text, unpack_vectors
from pcut_tables.base.settings import Settings
from pcut_tables.base.source import HEAD, Source
from pcut_tables.columns.column import (
    Reading,
    number_column,
    vector_column,
    word_column,
)
from pcut_tables.columns.encoding import Encoding, Feature
from pcut_tables.columns.matrix import copy_by_blocks
from pcut_tables.released.rows import restored_rows

PLAIN_ROLES = ("numeric", "category", "vector")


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


class TableResult(Result):
    """The result of a job that was made from a table."""

    def __init__(self, values: Mapping[str, Value], names: Mapping[str, str] | None = None) -> None:
        """`names` are those that the user gave to clusters, by their `name_keys`."""
        super().__init__(values)
        self.names = names or {}

    @cached_property
    def encoding(self) -> Encoding:
        return Encoding.of(self._values)

    @cached_property
    def source(self) -> Source:
        return Source(self._values)

    @cached_property
    def has_source(self) -> bool:
        return HEAD in self._values

    @cached_property
    def plain_features(self) -> list[Feature]:
        if not self.has_source:
            return self.encoding.features
        return plain_features(self.encoding, self.source.names)

    def labels(self, candidate: Candidate) -> np.ndarray:
        """Worked out once, since one answer may ask for them several times."""
        if candidate.id not in self._labels:
            self._labels[candidate.id] = super().labels(candidate)
        return self._labels[candidate.id]

    @cached_property
    def _labels(self) -> dict[str, np.ndarray]:
        return {}

    def read_features(self, rows: np.ndarray, features: Sequence[Feature]) -> np.ndarray:
        """Side by side, in the user's units, and NaN where the table has no value."""
        places = [at for one in features for at in range(one.start, one.start + one.width)]
        if not self.has_source:
            return restored_rows(self._values, super().rows(rows))[:, places]
        matrix = np.empty((len(rows), len(places)), order="F")
        if not matrix.size:
            return matrix
        cells, start = self.source.cells(rows, [one.name for one in features]), 0
        for one in features:
            copy_by_blocks(self.read(one, cells[one.name]), matrix[:, start : start + one.width])
            start += one.width
        for place, code in self._problem.preparation.codes():
            if place in places:
                column = matrix[:, places.index(place)]
                column[column == code] = np.nan
        return matrix

    def read(self, feature: Feature, cells: pa.ChunkedArray) -> np.ndarray:
        """One column's part of the matrix."""
        name, reading = feature.name, self._reading
        if cells.null_count == len(cells) and not feature.categories:
            return np.full((len(cells), feature.width), np.nan)
        if feature.categories:
            column = word_column(feature, as_text(cells, self.encoding.missing_values))
        elif feature.role != "vector":
            column = number_column(feature, cells, reading)
        elif pa.types.is_nested((lists := unpack_vectors(cells)).type):
            column = vector_column(name, lists, feature.width, reading)
        else:  # These rows all lack their list.
            return np.full((len(cells), feature.width), np.nan)
        assert column.features is not None
        return column.features

    def rows(self, indices: np.ndarray | None = None) -> np.ndarray:
        if not self._reads_source:
            return super().rows(indices)
        return self._problem.preparation.filled(self._with_gaps(indices))

    def _with_gaps(self, indices: np.ndarray | None) -> np.ndarray:
        indices = np.arange(self.encoding.n_rows) if indices is None else indices
        matrix = self.read_features(indices, self.plain_features)
        if self._problem.preparation.order is None and np.isnan(matrix).any():
            released.fill(matrix, released.pick_donors(matrix), self.encoding.indicators())
        return matrix

    def points(self, indices: np.ndarray | None = None) -> np.ndarray:
        if known_batches(self._values) or not (self._reads_source and self._problem.n_blocks):
            return super().points(indices)
        kind = storage.SAMPLE_POINTS.read(self._values).dtype
        preparation = self._problem.preparation
        return preparation.by_feature(preparation.apply(self._with_gaps(indices), kind)).astype(
            float
        )

    @cached_property
    def _reads_source(self) -> bool:
        return self.has_source and 0 < len(self.plain_features) == len(self.encoding.features)

    @cached_property
    def _reading(self) -> Reading:
        settings = Settings(missing_values=self.encoding.missing_values)
        return Reading(settings, self.encoding.decimal, refuse_strays=False)
