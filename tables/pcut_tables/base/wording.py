"""Users' names, values and rows, as they appear in messages."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MOST_LISTED = 5


def quote(value: object) -> str:
    """Short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}" + ("" if amount == 1 else "s")


def listed(items: Sequence[str], total: int | None = None) -> str:
    rest = (len(items) if total is None else total) - MOST_LISTED
    return ", ".join(items[:MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def name_all(names: Sequence[object]) -> str:
    return listed([quote(name) for name in names[:MOST_LISTED]], len(names))


def name_rows(indices: np.ndarray) -> str:
    """Messages count the rows of data from 1, as people do."""
    numbers = [str(index + 1) for index in indices[:MOST_LISTED]]
    return ("row " if len(indices) == 1 else "rows ") + listed(numbers, len(indices))


def plain_number(value: float) -> float | int | None:
    """As it was probably written: 41 rather than 41.0, and a float32's 0.1 as 0.1."""
    if math.isnan(value):
        return None
    if value.is_integer() and abs(value) < 2**53:
        return int(value)
    is_long = len(repr(value)) > 14 and abs(value) < 1e38
    if is_long and math.isclose(value, single := np.float32(value), rel_tol=1e-11):
        return float(str(single))
    return value


def plain_numbers(values: np.ndarray) -> list[Any]:
    """The same for an array of them, as lists."""
    with np.errstate(over="ignore", invalid="ignore"):
        flat = values.astype(float).ravel()
        singles = flat.astype(np.float32)
        is_single = np.abs(flat - singles) <= 1e-11 * np.abs(flat)
    is_single &= pc.binary_length(pa.array(flat).cast(pa.string())).to_numpy() > 14
    shortest = pa.array(singles).cast(pa.string()).cast(pa.float64()).to_numpy()
    plain = np.where(is_single, shortest, flat).astype(object)
    is_whole = (flat == np.floor(flat)) & (np.abs(flat) < 2**53)
    plain[is_whole], plain[np.isnan(flat)] = flat[is_whole].astype(np.int64), None
    return list(plain.reshape(values.shape).tolist())


def decimals_for(value: float, gap: float) -> int:
    """Enough for three digits of the value and two of a gap. Whole digits are never rounded."""
    sizes = [(abs(value), 2), (abs(gap), 1)]
    wanted = [more - math.floor(math.log10(size)) for size, more in sizes if 0 < size < math.inf]
    return max([*wanted, -300 if abs(value) >= 1e15 else 0])


def show_number(value: float, decimals: int | None = None) -> str:
    """As people write it. Below 10,000 it has no separator, since it may be a year."""
    value = float(value if decimals is None else round(value, decimals)) + 0.0
    if decimals is None:
        value = plain_number(value) or 0
    if 0 < abs(value) < 1e-4 and abs(value) >= 1e-9:
        return np.format_float_positional(value, trim="-")
    return f"{value:,.15g}" if abs(value) >= 1e4 else f"{value:.15g}"


def percent(share: float) -> str:
    """Never none or all, unless it is."""
    shown = f"{abs(share):.0%}"
    if shown == "0%" and share > 1e-9:
        return "under 1%"
    return "over 99%" if shown == "100%" and share < 1 - 1e-9 else shown
