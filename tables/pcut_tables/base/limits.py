"""Bounds on what one file may cost, checked before the memory is spent."""

from dataclasses import dataclass

from pcut.errors import InputError

# A value is held as read, in the matrix and once more when scaled.
BYTES_PER_CELL = 24
# From a library that gives Python's own objects, each is first held as one, in a list.
BYTES_PER_PYTHON_CELL = 64
# With its position: as read, by rows, and in the blocks that are stored.
BYTES_PER_SPARSE_VALUE, SPARSE_COLUMNS = 20, 100


@dataclass(frozen=True)
class ReadLimits:
    """The defaults let a million rows by 100 columns through, in any format."""

    max_decompressed_bytes: int = 4 * 2**30
    max_rows: int = 10_000_000
    max_columns: int = 50_000
    max_json_depth: int = 32
    max_memory_bytes: int = 8 * 2**30

    def check_shape(self, n_rows: int, n_columns: int) -> None:
        self._check("max_rows", n_rows, "The table has at least {:,} rows")
        self._check("max_columns", n_columns, "The table has at least {:,} columns")
        self.check_memory(n_rows * n_columns * BYTES_PER_CELL)

    def check_python_cells(self, n_rows: int, n_columns: int) -> None:
        self.check_shape(n_rows, n_columns)
        self.check_memory(n_rows * n_columns * BYTES_PER_PYTHON_CELL)

    def check_sparse(self, n_rows: int, n_columns: int, n_values: int) -> None:
        self._check("max_rows", n_rows, "The matrix has at least {:,} rows")
        finding = f"A sparse matrix counts {SPARSE_COLUMNS} columns as one, and so has {{:,}}"
        self._check("max_columns", n_columns // SPARSE_COLUMNS, finding)
        self.check_memory(n_values * BYTES_PER_SPARSE_VALUE + (n_rows + n_columns) * 60)

    def check_memory(self, n_bytes: int) -> None:
        self._check("max_memory_bytes", n_bytes, "Reading the table needs about {:,} bytes or more")

    def check_decompressed(self, n_bytes: int) -> None:
        self.check_unpacked(n_bytes)
        self.check_memory(n_bytes)

    def check_unpacked(self, n_bytes: int) -> None:
        """For bytes that are never all held at once."""
        self._check("max_decompressed_bytes", n_bytes, "The file unpacks to at least {:,} bytes")

    def check_json_depth(self, depth: int) -> None:
        self._check("max_json_depth", depth, "The JSON is nested at least {:,} deep")

    def parsed(self) -> None:
        """Called once the file has become features, for whoever manages the process's memory."""

    def _check(self, name: str, amount: int, finding: str) -> None:
        limit = getattr(self, name)
        if amount > limit:
            raise InputError(
                "limit_exceeded",
                f"{finding.format(amount)}, and the limit is {limit:,}. "
                f"Send less, or raise PCUT_{name.upper()}.",
            )
