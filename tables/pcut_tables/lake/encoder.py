"""Read a table's rows as the features of a job on its sample."""

from collections.abc import Sequence

import pyarrow as pa

from pcut.interface import known_batches
from pcut.slots import Values
from pcut_tables.base.cells import simplify
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.columns.encoding import Encoding
from pcut_tables.job.new_points import MOST_NEW_TEXTS
from pcut_tables.job.new_rows import NewRows, in_job_shape, new_rows_of
from pcut_tables.lake.parts import MOST_CHUNK_ROWS, Chunk, Parts

MOST_CHUNK_CELLS = 2**22


class Encoder:
    def __init__(self, parts: Parts, values: Values) -> None:
        self._parts, self._values = parts, values
        encoding, batches = Encoding.of(values), known_batches(values)
        self._settings = Settings(
            missing=encoding.missing,
            missing_values=encoding.missing_values,
            decimal=encoding.decimal,
        )
        # The job knows each column by a tidied name. Its table had them in the same order.
        wanted = {*(one.name for one in encoding.features), batches and batches.column}
        pairs = zip(parts.schema.names, encoding.names, strict=False)
        self._names = {stored: known for stored, known in pairs if known in wanted}
        self.most_rows = min(
            MOST_CHUNK_ROWS, MOST_CHUNK_CELLS // max(len(encoding.indicators()), 1)
        )
        if encoding.text_columns:
            self.most_rows = min(self.most_rows, MOST_NEW_TEXTS // 5)

    @property
    def columns(self) -> Sequence[str]:
        return list(self._names)

    def read(self, table: pa.Table) -> NewRows:
        limits, settings, values = self._parts.limits, self._settings, self._values
        columns = simplify([table[name] for name in self._names], limits)
        plain = Table("parquet", columns, list(self._names.values()))
        return new_rows_of(in_job_shape(plain, settings, limits, values), settings, limits, values)

    def read_chunk(self, chunk: Chunk) -> NewRows:
        with self._parts.blaming(chunk):
            return self.read(chunk.table)
