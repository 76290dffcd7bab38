"""Bring series to one number of steps, and take out their level and size."""

import numpy as np

from pcut.compiled import compiled


def stretched(rows: np.ndarray, keeps_times: bool = False) -> np.ndarray:
    """Each row from its first value to its last, over the whole width, or else with those two held
    to the ends. Gaps are bridged by straight lines. A row with no value stays empty."""
    rows = np.array(rows, np.float64, order="C")
    if len(holed := np.flatnonzero(np.isnan(rows).any(axis=1))):
        _stretch(rows, holed, keeps_times)
    return rows


@compiled
def _stretch(rows: np.ndarray, holed: np.ndarray, keeps_times: bool) -> None:
    width = rows.shape[1]
    places, values = np.empty(width), np.empty(width)
    for row in holed:
        count = 0
        for step in range(width):
            if not np.isnan(rows[row, step]):
                places[count], values[count], count = step, rows[row, step], count + 1
        if count < 2:
            rows[row] = values[0] if count else np.nan
            continue
        at, stride = 0, (places[count - 1] - places[0]) / (width - 1)
        for step in range(width):
            place = step if keeps_times else places[0] + step * stride
            while at < count - 2 and places[at + 1] < place:
                at += 1
            share = min(max((place - places[at]) / (places[at + 1] - places[at]), 0.0), 1.0)
            rows[row, step] = values[at] + share * (values[at + 1] - values[at])


def resampled(values: np.ndarray, lengths: np.ndarray, width: int) -> np.ndarray:
    """Series of these lengths, which follow each other in `values`, each at `width` even steps."""
    rows, has_some = np.full((len(lengths), width), np.nan), lengths > 0
    places = np.outer(lengths[has_some] - 1, np.arange(width)) / max(width - 1, 1)
    places += (lengths.cumsum() - lengths)[has_some, None]
    before, after = values[np.floor(places).astype(int)], values[np.ceil(places).astype(int)]
    rows[has_some] = before + places % 1 * (after - before)
    return rows


def pooled(rows: np.ndarray, most: int) -> np.ndarray:
    """The means over at most so many equal stretches (piecewise aggregate approximation)."""
    if (width := rows.shape[1]) <= most:
        return rows
    edges = np.arange(most + 1) * width / most
    whole = np.minimum(edges.astype(int), width - 1)
    sums = rows.cumsum(axis=1)[:, whole] - rows[:, whole] * (whole + 1 - edges)
    return np.asarray(np.diff(sums) * (most / width))


def standardized(rows: np.ndarray) -> np.ndarray:
    """Each row with mean 0 and variance 1. A flat one is zero."""
    rows = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), np.finfo(rows.dtype).tiny)
    offsets = rows - rows.mean(axis=1, keepdims=True)
    sizes = offsets.std(axis=1, keepdims=True)
    return np.asarray(offsets / np.where(sizes > 1e-9, sizes, np.inf))
