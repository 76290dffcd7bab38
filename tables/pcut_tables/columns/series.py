"""Which of a table's columns are the steps of a series."""

from dataclasses import dataclass

import numpy as np

from pcut.interface import Series, find_series
from pcut_tables.base.settings import Settings
from pcut_tables.columns.column import Column
from pcut_tables.columns.encoding import Feature


@dataclass(frozen=True)
class SeriesColumns:
    found: Series | None
    parts: list[tuple[str, int]]  # At each of its places: the column, and the part of that.

    @classmethod
    def among(
        cls, columns: list[Column], settings: Settings, weights: np.ndarray | None
    ) -> "SeriesColumns":
        numeric = [one for one in columns if one.role in ("numeric", "vector")]
        blocks = [(one.name, one.features) for one in numeric if one.features is not None]
        parts = [(name, at) for name, block in blocks for at in range(block.shape[1])]
        values = [part for _, block in blocks for part in block.T]
        lists = {one.name for one in numeric if one.is_series}
        names = [name for name, _ in parts]
        return cls(find_series(values, names, settings.options(), weights, lists), parts)

    @property
    def names(self) -> set[str]:
        return {self.parts[at][0] for at in self.found.places.flat} if self.found else set()

    def in_matrix(self, features: list[Feature]) -> Series | None:
        if not self.found:
            return None
        starts = {one.name: one.start for one in features}
        places = np.array([starts.get(name, 0) + at for name, at in self.parts])
        return self.found._replace(places=places[self.found.places])
