"""Cells that hold a whole series of numbers, of any length."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.base.cells import as_text, is_text, is_vector, spread_sample

LEAST_STEPS, MOST_STEPS = 8, 1000
NUMBER = r"(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan|NaN)"
LIST = rf"^[\[({{\s]*{NUMBER}(?:[\s,;|]+{NUMBER})*[\])}}\s]*$"


def number_lists(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Lists of numbers, also from text such as "3 1 4" or "[3, 1, 4]". None if there are others."""
    if is_vector(cells.type):
        return cells
    if not is_text(cells):
        return None
    text = pc.replace_substring_regex(as_text(cells), r"^\[\s*\]$", "nan")
    if pc.all(pc.match_substring_regex(text, LIST)).as_py() is False:
        return None
    items = pc.utf8_trim_whitespace(pc.replace_substring_regex(text, r"[][(){},;|]", " "))
    return pc.ascii_split_whitespace(items).cast(pa.large_list(pa.float64()))


def series_width(cells: pa.ChunkedArray) -> int | None:
    """The steps to keep, if the cells are lists in which each number is like the one before."""
    if is_text(cells) and all(len(one or "") < 2 * LEAST_STEPS for one in cells[:20].to_pylist()):
        return None
    if (some := number_lists(spread_sample(cells, 200).drop_null())) is None or not len(some):
        return None
    if np.median(list_lengths(some)) < LEAST_STEPS:
        return None
    rows = (np.array(one, float) for one in some.to_pylist())
    # Von Neumann's ratio, which is 2 for numbers in no order. Sorted ones may be a set of ids.
    ratios = [
        np.mean(np.diff(row) ** 2) / row.var()
        for row in (row[np.isfinite(row)].clip(-1e100, 1e100) for row in rows)
        if len(row) > 2 and row.var() and not ((np.diff(row) > 0).all() and not (row % 1).any())
    ]
    if len(ratios) < len(some) / 2 or np.median(ratios) > 1.2:
        return None
    lists = number_lists(cells)
    return None if lists is None else min(int(list_lengths(lists).max()), MOST_STEPS)


def list_lengths(lists: pa.ChunkedArray) -> np.ndarray:
    return np.asarray(pc.list_value_length(lists).fill_null(0).to_numpy())
