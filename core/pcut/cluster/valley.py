"""Whether the density falls between two groups of places on a line."""

from dataclasses import dataclass

import numpy as np

from pcut.compiled import compiled

STEPS = 24
# At 0 a valley is measured against the lower peak. At 1 it is measured against the line between the
# peaks' logarithms, below which no Gaussian or even density falls, but a heavy tail does.
SHOULDER = 0.6
# A valley is a gap if it is empty for so many deviations.
GAP_DEVIATIONS = 4.0

# Every window between two marks, the narrowest first.
_STARTS, _ENDS = np.array(
    [(at, at + span) for span in range(1, STEPS + 1) for at in range(STEPS + 1 - span)]
).T
_MARKS = np.linspace(0, 1, STEPS + 1)
_SPANS, _MIDDLES = (_ENDS - _STARTS) / STEPS, (_STARTS + _ENDS) / (2 * STEPS)
_PEAK_REACH = np.array([[-0.51], [0.51]])


@dataclass(frozen=True)
class Side:
    """A group's places along the line, and the rows that each stands for."""

    places: np.ndarray
    weights: np.ndarray


class Valley:
    """The density in windows of every width between two groups' peaks."""

    def __init__(self, first: Side, second: Side) -> None:
        sides = self.first, self.second = first, second
        self.fewest = min(len(first.places), len(second.places))
        (low, low_width), (high, high_width) = (
            _peak(side.places, side.weights, side.places.argsort()) for side in sides
        )
        self.exists = high > low
        if not self.exists:
            return
        places = np.concatenate([first.places, second.places])
        order = places.argsort()
        places, weights = places[order], np.concatenate([first.weights, second.weights])[order]
        rows, squares = np.zeros((2, len(places) + 1))
        rows[1:], squares[1:] = weights.cumsum(), (weights**2).cumsum()

        # A window narrower than the steps between places would be empty wherever it lay.
        grain = 4 * np.partition(places[1:] - places[:-1], len(places) // 2)[len(places) // 2]
        widths = np.maximum([low_width, high_width], max(grain, 1e-6 * (high - low)))
        starts, ends = places.searchsorted(_PEAK_REACH * widths + [low, high])
        peaks = (rows[ends] - rows[starts]) / widths
        self.in_peaks = ends - starts
        self.in_lower_peak = self.in_peaks[peaks.argmin()]

        marks = places.searchsorted(low + _MARKS * (high - low))
        wide = slice(_SPANS.searchsorted(min(*(widths / (high - low)), 1) / 2), None)
        starts, ends = marks[_STARTS[wide]], marks[_ENDS[wide]]
        inside = rows[ends] - rows[starts]
        # The rows that one point stands for there. An empty window takes the lighter group's.
        usual = min(side.weights.sum() / len(side.weights) for side in sides)
        unit = (squares[ends] - squares[starts] + usual**2) / (inside + usual)
        # For each window: its points, and how many it would hold at the density of each peak.
        self.found = inside / unit
        self.levels = peaks[:, None] * (_SPANS[wide] * (high - low) / unit)
        lower = peaks.argmin()
        slope = peaks[0] / peaks[lower] * (peaks[1] / peaks[0]) ** _MIDDLES[wide]
        self.expected = self.levels[lower] * slope**SHOULDER

    def depth(self, errors: float) -> float:
        """The least density as a share of the peaks', so many standard errors high."""
        if not self.exists:
            return np.inf
        # The root of a Poisson count has a standard error of a half, whatever its mean.
        error = np.sqrt(1 + self.found / self.in_lower_peak) / 2
        return float(((np.sqrt(self.found + 3 / 8) + errors * error) ** 2 / self.expected).min())

    def deviations_apart(self) -> float:
        """The distance between the two means, in standard deviations."""
        first, second = self.first.places, self.second.places
        return float((second.mean() - first.mean()) / np.sqrt((first.var() + second.var()) / 2))

    def is_a_gap(self) -> bool:
        """Whether it is empty for several deviations, which even a few points can show."""
        gap = self.second.places.min() - self.first.places.max()
        return bool(
            gap > 0
            and gap > GAP_DEVIATIONS * max(self.first.places.std(), self.second.places.std())
        )

    def errors_deep(self) -> float:
        """By how many standard errors its deepest window holds fewer points than either peak."""
        if not self.exists:
            return -np.inf
        errors = np.sqrt(1 + self.levels / self.in_peaks[:, None]) / 2
        return float(((np.sqrt(self.levels) - np.sqrt(self.found)) / errors).min(axis=0).max())


@compiled
def _peak(places: np.ndarray, weights: np.ndarray, order: np.ndarray) -> tuple[float, float]:
    """The middle and width of the shortest span that holds half of the rows."""
    half = 0.0
    for point in order:
        half += weights[point] / 2 * (1 + 1e-9)
    low, span, start, inside = 0.0, np.inf, 0, 0.0
    for end in order:
        inside += weights[end]
        while inside >= half:
            if places[end] - places[order[start]] < span:
                low, span = places[order[start]], places[end] - places[order[start]]
            inside -= weights[order[start]]
            start += 1
    # Among few points, the shortest span is short by luck.
    return low + span / 2, span * (1 + 3 / len(order))
