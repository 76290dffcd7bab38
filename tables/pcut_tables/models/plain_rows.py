"""A short cut for a few JSON rows whose every cell is a number or a known category.

The general reader spends up to a millisecond on a column, which for one row is nearly all the work.
Whatever is not plain, or would deserve a notice, is left to it.
"""

from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from pcut.interface import Preparation, known_batches
from pcut.slots import Values
from pcut_tables.base.cells import TEXT, as_text, from_python
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.source import HEAD, Source
from pcut_tables.columns.column import word_column
from pcut_tables.columns.encoding import Encoding, Feature, as_ids
from pcut_tables.job.new_rows import NewRows

MOST_BYTES = 2**16
LARGEST = 2**53  # Up to here, an integer is the same number as a float.


def has_plain_rows(values: Values) -> bool:
    """Whether a model takes each cell as it stands."""
    encoding, head = Encoding.of(values), Source(values).head if HEAD in values else {}
    return not (
        encoding.embedded_role
        or Preparation.of(values).series  # It may come with more steps.
        or known_batches(values)
        or encoding.missing_values
        or encoding.file_settings
        or any(feature.time_layout or feature.is_sequence for feature in encoding.features)
        or head.get("summary")
        or head.get("notices")
    )


class PlainRows:
    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        self._categories = {one.name: set(one.categories or ()) for one in encoding.features}
        # Filled as they are met, since all of a column's would take the square of their number.
        self._codes: dict[tuple[str, str], list[float]] = {}
        used = [feature.name for feature in encoding.features]
        unlabelled = [name for name in encoding.names if name != encoding.label_column]
        self._names_by_width = {len(names): names for names in (used, unlabelled, encoding.names)}

    def read(self, body: bytes, limits: ReadLimits) -> NewRows | None:
        """None if they are not plain."""
        if len(body) > MOST_BYTES:
            return None
        try:
            records = self._records(orjson.loads(body))
            limits.check_shape(len(records), len(records[0]))
            rows = [
                [part for one in self._encoding.features for part in self._parts(one, record)]
                for record in records
            ]
            return NewRows(np.array(rows, np.float64), [], self._ids(records))
        except (orjson.JSONDecodeError, LookupError, TypeError):
            return None

    def _records(self, data: Any) -> list[dict[str, Any]]:
        if type(data) is dict and data.keys() == {"data"}:
            data = data["data"]
        rows = [data] if type(data) is dict else data
        if type(rows) is list and all(type(row) is list for row in rows):
            # Words in a first row might be a header.
            if len(rows) > 1 and all(type(cell) is str for cell in rows[0]):
                raise TypeError
            names = self._names_by_width[len(rows[0])]
            rows = [dict(zip(names, row, strict=True)) for row in rows if len(row) == len(names)]
            rows = rows if len(rows) == len(data) else []
        if not all(type(row) is dict and row.keys() == rows[0].keys() for row in rows):
            raise TypeError
        # A lone record with these keys or with lists is a request, or a table of columns.
        if type(data) is dict and any(
            type(cell) in (list, dict) or name in ("data", "labels", "settings") or name.isdecimal()
            for name, cell in data.items()
        ):
            raise TypeError
        return list(rows)

    def _parts(self, feature: Feature, record: dict[str, Any]) -> list[float]:
        cell = record[feature.name]
        if feature.categories:
            return self._code(feature, str(cell) if type(cell) is int else cell)
        parts = cell if feature.role == "vector" else [cell]
        if len(parts) != feature.width or not all(
            type(part) in (int, float) and -LARGEST < part < LARGEST for part in parts
        ):
            raise TypeError
        return list(parts)

    def _code(self, feature: Feature, category: str) -> list[float]:
        """A category's features, as the general reader gives them."""
        if (key := (feature.name, category)) not in self._codes:
            if category not in self._categories[feature.name]:
                raise TypeError
            column = word_column(feature, as_text(pa.chunked_array([[category]], TEXT)))
            assert column.features is not None
            if len(column.strays) or np.isnan(column.features).any():
                raise TypeError
            self._codes[key] = column.features[0].tolist()
        return self._codes[key]

    def _ids(self, records: list[dict[str, Any]]) -> pa.Array | None:
        name = self._encoding.id_column
        if name is None or name.casefold() not in {key.strip().casefold() for key in records[0]}:
            return None
        ids = [record[name] for record in records]
        if not all(type(one) in (int, float, str) for one in ids):
            raise TypeError
        return as_ids(from_python(ids))
