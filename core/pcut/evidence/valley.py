"""Whether the density falls between two groups of places on a line."""

import math
from typing import NamedTuple

import numpy as np

from pcut.compiled import compiled

STEPS = 24
# At 0 a valley is measured against the lower peak. At 1 it is measured against the line between the
# peaks' logarithms, below which no Gaussian or even density falls, but a heavy tail does.
SHOULDER = 0.6
# A valley is a gap if it is empty for so many deviations.
GAP_DEVIATIONS = 4.0


class Side(NamedTuple):
    """A group's places along the line, and the rows that each stands for."""

    places: np.ndarray
    weights: np.ndarray


class Valley:
    """The density in windows of every width between two groups' peaks."""

    def __init__(self, first: Side, second: Side) -> None:
        self.first, self.second = first, second
        self.fewest = min(len(first.places), len(second.places))
        places = np.concatenate([first.places, second.places])
        order = places.argsort()
        places, weights = places[order], np.concatenate([first.weights, second.weights])[order]
        # A window narrower than the steps between places would be empty wherever it lay.
        steps, middle = places[1:] - places[:-1], min(len(places) // 2, len(places) - 2)
        steps.partition(middle)
        is_second = order >= len(first.places)
        self._windows, self._in_peaks = _windows(places, weights, is_second, 4 * steps[middle])

    def depth(self) -> float:
        """The least density as a share of the peaks'."""
        return float(((self._windows[:, 0] + 3 / 8) / self._windows[:, 1]).min(initial=np.inf))

    def deviations_apart(self) -> float:
        """The distance between the two means, in standard deviations."""
        first, second = self.first.places, self.second.places
        return float((second.mean() - first.mean()) / np.sqrt((first.var() + second.var()) / 2))

    def is_a_gap(self) -> bool:
        """Whether it is empty for several deviations, which even a few points can show."""
        first, second = _extent(self.first.places), _extent(self.second.places)
        return second[0] - first[1] > GAP_DEVIATIONS * max(first[2], second[2])

    def errors_deep(self) -> float:
        """By how many standard errors its deepest window holds fewer points than either peak."""
        found, levels = self._windows[:, :1], self._windows[:, 2:]
        errors = np.sqrt(1 + levels / self._in_peaks) / 2
        return float(((np.sqrt(levels) - np.sqrt(found)) / errors).min(axis=1).max(initial=-np.inf))


@compiled
def _windows(
    places: np.ndarray, weights: np.ndarray, is_second: np.ndarray, grain: float
) -> tuple[np.ndarray, tuple[int, int]]:
    """A row for each window between the peaks: its points, and how many it would hold with no
    valley, at the lower peak's density, and at the higher's. Also the points in those two peaks.

    The places are sorted. There are no windows unless the second peak lies beyond the first.
    """
    low, low_width, low_usual = _peak(places, weights, ~is_second)
    high, high_width, high_usual = _peak(places, weights, is_second)
    if high <= low:
        return np.empty((0, 4)), (1, 1)
    rows, squares = np.zeros(len(places) + 1), np.zeros(len(places) + 1)
    for at in range(len(places)):
        rows[at + 1], squares[at + 1] = rows[at] + weights[at], squares[at] + weights[at] ** 2
    length, usual = high - low, min(low_usual, high_usual)
    grain = max(grain, 1e-6 * length)
    low_width, high_width = max(low_width, grain), max(high_width, grain)
    first, in_first = _density(places, rows, low, low_width)
    second, in_second = _density(places, rows, high, high_width)
    lower, higher = min(first, second), max(first, second)

    marks, shoulders = np.empty(STEPS + 1, np.int64), np.empty(2 * STEPS)
    for mark in range(STEPS + 1):
        marks[mark] = _count_below(places, low + mark * (1 / STEPS) * length)
    for middle in range(2 * STEPS):
        shoulders[middle] = (first / lower * (second / first) ** (middle / 2 / STEPS)) ** SHOULDER
    windows, count = np.empty((STEPS * (STEPS + 1) // 2, 4)), 0
    for span in range(1, STEPS + 1):
        if span / STEPS < min(low_width, high_width, length) / length / 2:
            continue
        for mark in range(STEPS + 1 - span):
            start, end = marks[mark], marks[mark + span]
            inside = rows[end] - rows[start]
            # The rows that one point stands for there. An empty window takes the lighter group's.
            unit = (squares[end] - squares[start] + usual**2) / (inside + usual)
            size = span / STEPS * length / unit
            windows[count, 0] = inside / unit
            windows[count, 1] = lower * size * shoulders[2 * mark + span]
            windows[count, 2], windows[count, 3] = lower * size, higher * size
            count += 1
    return windows[:count], (in_first, in_second) if first <= second else (in_second, in_first)


@compiled
def _peak(
    places: np.ndarray, weights: np.ndarray, is_member: np.ndarray
) -> tuple[float, float, float]:
    """The middle and width of the shortest span that holds half of a group's rows, and the group's
    mean weight."""
    members, count, total = np.empty(len(places) + 1, np.int64), 0, 0.0
    for point in range(len(places)):
        members[count] = point
        count += is_member[point]
        total += weights[point] * is_member[point]
    low, span, start, inside = 0.0, np.inf, 0, 0.0
    for end in members[:count]:
        inside += weights[end]
        while inside >= total / 2 * (1 + 1e-9):
            if places[end] - places[members[start]] < span:
                low, span = places[members[start]], places[end] - places[members[start]]
            inside -= weights[members[start]]
            start += 1
    # Among few points, the shortest span is short by luck.
    return low + span / 2, span * (1 + 3 / count), total / count


@compiled
def _density(
    places: np.ndarray, rows: np.ndarray, middle: float, width: float
) -> tuple[float, int]:
    """Of a peak, and the points in it. `rows` are the running sums of the weights."""
    start = _count_below(places, middle - 0.51 * width)
    end = _count_below(places, middle + 0.51 * width)
    return (rows[end] - rows[start]) / width, end - start


@compiled
def _count_below(places: np.ndarray, limit: float) -> int:
    """As `searchsorted`, which takes far longer to compile."""
    low, high = 0, len(places)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if places[middle] < limit else (low, middle)
    return low


@compiled
def _extent(places: np.ndarray) -> tuple[float, float, float]:
    """The least, the greatest and the standard deviation."""
    least, greatest, total, squares = np.inf, -np.inf, 0.0, 0.0
    for place in places:
        least, greatest, total = min(least, place), max(greatest, place), total + place
    for place in places:
        squares += (place - total / len(places)) ** 2
    return least, greatest, math.sqrt(squares / len(places))
