"""Read the rows of a job of format 1, which kept only its scaled features."""

from collections.abc import Mapping

import numpy as np

from pcut.interface import MOST_DOUBLE_CELLS
from pcut.slots import Value
from pcut_tables.columns.encoding import Encoding

CENTER, HOLES = "table/center", "table/holes"


def restored_rows(values: Mapping[str, Value], rows: np.ndarray) -> np.ndarray:
    """Rows without the noise of having been scaled and back: 41 rather than 40.9999996."""
    center = np.asarray(values[CENTER])
    # Rows are stored less the centre: a large table's in single precision, a small one's in double.
    is_single = Encoding.of(values).n_rows * len(center) > MOST_DOUBLE_CELLS
    step = np.maximum(np.abs(rows), np.abs(center)) / 1e14
    if is_single:
        step = np.maximum(step, np.abs(rows - center) / 1e6)
    exponent = np.floor(np.log10(np.maximum(step, 1e-300))) + 1
    # Powers of ten are exact only from 1 up, so multiply or divide by one of those.
    up, down = 10.0 ** np.maximum(-exponent, 0), 10.0 ** np.maximum(exponent, 0)
    return np.asarray(np.round(rows * up / down) / up * down + 0.0)


def blank_holes(values: Mapping[str, Value], indices: np.ndarray, rows: np.ndarray) -> None:
    """HOLES has one bit for each cell of the matrix, which is set if the cell was filled in."""
    if HOLES in values:
        holes = np.unpackbits(np.asarray(values[HOLES])[indices], axis=1, count=rows.shape[1])
        rows[holes.astype(bool)] = np.nan
