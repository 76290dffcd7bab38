"""Dates and times as numbers, and whether they hold groups.

Most dates only say when a row was entered. One counts if its rows come in bursts that differ in
other columns too.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.stats import rankdata

from pcut_tables.base.cells import TEXT, as_text, mask

WRITTEN = (
    r"(?i)^(?:(?P<a>\d{1,4})[-/.](?P<b>\d\d?)[-/.](?P<c>\d{1,4})[t, ]*)?"
    r"(?:(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?)?$"
)
LEAST_DISTINCT = 20
LEAST_EXPLAINED = 0.4  # of another column's variance, beyond chance


def time_layout(cells: pa.ChunkedArray) -> str | None:
    """The order of a date's parts, such as "dmy", or "clock". None if they cannot be read."""
    text = as_text(cells).drop_null()
    parts = _parts(text)
    first, second = _numbers(parts["a"]), _numbers(parts["b"])
    if not len(text) or parts["a"].null_count > len(text) / 5:
        return None
    if not first.any() or first.max() > 31:
        return "ymd" if first.any() else "clock"
    has_slashes = pc.any(pc.match_substring(text, "/")).as_py()
    return "mdy" if second.max() > 12 or (first.max() <= 12 and has_slashes) else "dmy"


def read_times(cells: pa.ChunkedArray, layout: str) -> np.ndarray:
    """Days since 1970 or, of a clock, hours since midnight. NaN where a cell is neither."""
    parts = _parts(as_text(cells))
    hour, minute, second = (_numbers(parts[name]) for name in ("hour", "minute", "second"))
    half = pc.utf8_lower(parts["half"])
    hour = np.where(mask(pc.equal(half, "")), hour, hour % 12 + 12 * mask(pc.equal(half, "pm")))
    hours = hour + minute / 60 + second / 3600
    if layout == "clock":
        return np.where(mask(pc.not_equal(parts["hour"], "")), hours, np.nan)
    zone = _numbers(parts["hours"]) + _numbers(parts["minutes"]) / 60
    hours -= np.where(mask(pc.equal(parts["sign"], "-")), -zone, zone)
    year, month, day = (_numbers(parts["abc"[layout.index(one)]]).astype(int) for one in "ymd")
    year += np.select([year < 69, year < 100], [2000, 1900])
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]").astype(int) + day - 1 + hours / 24
    return np.where((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31), days, np.nan)


def _parts(text: pa.ChunkedArray) -> dict[str, pa.ChunkedArray]:
    parts = pc.extract_regex(text.cast(TEXT), WRITTEN)
    return dict(zip(parts.type.names, parts.flatten(), strict=True))


def _numbers(digits: pa.ChunkedArray) -> np.ndarray:
    digits = pc.if_else(pc.equal(digits, ""), None, digits)
    return np.asarray(digits.cast(pa.float64()).fill_null(0).to_numpy())


def bursts(times: np.ndarray) -> np.ndarray | None:
    """Each time's burst, if most of their span lies in gaps that are too long for chance."""
    inner = np.sort(times)[len(times) // 100 : len(times) - len(times) // 100]
    gaps = np.diff(inner)
    if np.count_nonzero(gaps) < LEAST_DISTINCT:
        return None
    is_long = gaps > max(0.02, 8 / len(gaps)) * gaps.sum()
    if gaps[is_long].sum() < gaps.sum() / 2:
        return None
    return np.searchsorted(inner[:-1][is_long], times)


def explains_others(periods: np.ndarray, others: np.ndarray) -> bool:
    """By the correlation ratio between the rows' periods and each other column's ranks."""
    ranks = rankdata(others, axis=0, nan_policy="omit")
    ranks = np.nan_to_num(ranks - (np.sum(~np.isnan(others), axis=0) + 1) / 2)
    sizes = np.bincount(periods)
    between = (np.eye(len(sizes))[periods].T @ ranks) ** 2 / np.maximum(sizes, 1)[:, None]
    explained = between.sum(axis=0) / np.maximum((ranks**2).sum(axis=0), 1)
    return bool(explained.max(initial=0) > LEAST_EXPLAINED + 2 * len(sizes) / len(periods))
