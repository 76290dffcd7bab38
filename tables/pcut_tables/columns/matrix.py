"""Put the columns' features side by side, and find what is missing."""

import numpy as np

from pcut.errors import InputError, Notice, Remedy
from pcut_tables.base.wording import count, listed, name_rows, quote
from pcut_tables.columns.column import Column

LARGEST_VALUE = 1e300  # beyond this, differences overflow
# Up to this share of a column, filling it in is routine, and leaving it out would lose far more.
FEW_MISSING = 0.05
BLOCK_CELLS = 2**18  # a block that fits the processor's cache


def copy_by_blocks(source: np.ndarray, target: np.ndarray) -> None:
    """From row-major to column-major, several times faster than in one go."""
    step = len(source) if source.flags.f_contiguous else max(256, BLOCK_CELLS // source.shape[1])
    for start in range(0, len(source), step):
        target[start : start + step] = source[start : start + step]


def assemble(columns: list[Column], n_rows: int) -> np.ndarray:
    """A column-major matrix with NaN where missing; float32 if that changes no value."""
    blocks = [column.features for column in columns if column.features is not None]
    if not blocks:
        return np.empty((n_rows, 0))
    dtype = np.float32 if all(map(_fits_float32, blocks)) else np.float64
    matrix = np.empty((n_rows, sum(block.shape[1] for block in blocks)), dtype, order="F")
    start = 0
    for block in blocks:
        copy_by_blocks(block, matrix[:, start : start + block.shape[1]])
        start += block.shape[1]
    return matrix


def _fits_float32(block: np.ndarray) -> bool:
    if np.can_cast(block.dtype, np.float32):
        return True
    with np.errstate(over="ignore"):
        changed = block.astype(np.float32) != block
    return not changed.any() or bool(np.isnan(block[changed]).all())


def check_values(column: Column, refuse_missing: bool) -> np.ndarray:
    """Refuse what cannot be clustered. Returns the rows where the column is missing."""
    features = column.features
    assert features is not None
    if features.dtype.kind != "f" or (
        float(features.min()) >= -LARGEST_VALUE and float(features.max()) <= LARGEST_VALUE
    ):
        return np.empty(0, int)
    too_large = np.abs(features) > np.float64(LARGEST_VALUE)
    if len(rows := np.flatnonzero(too_large.any(axis=1))):
        kind = "an infinite value" if np.isinf(features[rows[0]]).any() else "a value beyond 1e300"
        raise InputError(
            "infinite_value",
            f"Column {quote(column.name)} has {kind} in {name_rows(rows)}. Correct it, or set "
            "missing_values=inf,-inf to have it filled in.",
        )
    rows = np.flatnonzero(np.isnan(features).any(axis=1))
    if refuse_missing:
        raise InputError(
            "missing_value",
            f"Column {quote(column.name)} has no value in {name_rows(rows)}. Supply it, or set "
            "missing=fill to have it filled in.",
        )
    return rows


def report_filled(missing: list[tuple[Column, np.ndarray]], few: float = 0) -> list[Notice]:
    """Up to the share `few` it is only noted. In new rows, each gap may decide a label."""
    places, sparse = [], []
    for column, rows in missing:
        if len(rows):
            column.actions.append(f"{count(len(rows), 'missing value')} filled in")
            places.append(f"column {quote(column.name)} ({name_rows(rows)})")
            is_few = column.features is not None and len(rows) <= few * len(column.features)
            sparse += [] if is_few else [column.name]
    if not places:
        return []
    summary = (
        f"Filled in {count(sum(len(rows) for _, rows in missing), 'missing value')} from the most "
        f"similar rows: {listed(places)}."
    )
    advice = "Set missing=refuse to forbid this."
    if not sparse:
        summary += f" No column lacks more than {few:.0%} of its values."
        return [Notice.note("missing_values_filled", summary, advice)]
    return [Notice.warning("missing_values_filled", summary, advice, Remedy.leave_out(sparse))]
