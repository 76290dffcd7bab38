"""Whether the density falls between two groups, seen along the line that best separates them."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from pcut.compiled import compiled

MOST_FITTED = 150
# The covariance is shrunk by this share of its mean variance, plus this per column and point.
SHRINKAGE, SHRINKAGE_PER_COLUMN = 0.15, 2.0
STEPS = 24
# At 0 a valley is measured against the lower peak. At 1 it is measured against the line between the
# peaks' logarithms, below which no Gaussian or even density falls, but a heavy tail does.
SHOULDER = 0.6
# A valley is certain at so many standard errors, or if it is empty for so many deviations.
CERTAIN_ERRORS, CERTAIN_GAP = 3.0, 4.0
# A small group was picked from many chance clumps. At this size it needs one error more.
FEW_POINTS = 20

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


def unbinned(values: np.ndarray, rows: np.ndarray, width: float, unit: float) -> Side:
    """Bins of one column as a point for each `unit` of their rows, spread evenly over each bin."""
    counts = np.maximum(np.rint(rows / unit), 1).astype(int)
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    offsets = width * ((within + 0.5) / np.repeat(counts, counts) - 0.5)
    return Side(np.repeat(values, counts) + offsets, np.repeat(rows / counts, counts))


def discriminant(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both groups' places on Fisher's line, from the first towards the second.

    Any few points in many columns can be separated. So no point helps to draw the line on which
    it is placed: each is left out in turn, in closed form.
    """
    strides = [-(-len(points) // MOST_FITTED) for points in (first, second)]
    fitted = first[:: strides[0]], second[:: strides[1]]
    counts = [len(points) for points in fitted]
    means = fitted[0].sum(axis=0) / counts[0], fitted[1].sum(axis=0) / counts[1]
    residuals = np.concatenate([fitted[0] - means[0], fitted[1] - means[1]])
    sizes, signs = np.array([counts, [-1.0, 1.0]]).repeat(counts, axis=1)
    shares = 1 / np.sqrt(sizes) / (counts[0] ** 0.5 + counts[1] ** 0.5)
    covariance = (residuals.T * shares) @ residuals
    gap, n_columns = means[1] - means[0], len(covariance)
    shrinkage = SHRINKAGE + SHRINKAGE_PER_COLUMN * n_columns * (shares @ shares)
    ridge = covariance.trace() / n_columns * shrinkage + 1e-12 * (gap @ gap) + 1e-200
    covariance.flat[:: n_columns + 1] += ridge
    # LAPACK is called directly: a job needs thousands of these, and `inv` is five times slower.
    whitening = lapack.dtrtri(lapack.dpotrf(covariance)[0])[0]
    line, middle = whitening @ (gap @ whitening), (means[0] + means[1]) / 2

    # Without a point, its group's mean recoils, and the covariance loses a term of rank one.
    whitened = residuals @ whitening
    leverage, along = np.einsum("ij,ij->i", whitened, whitened), residuals @ line
    recoil = 1 / np.maximum(sizes - 1, 1)
    reach, lost = 1 + recoil / 2, shares * sizes * recoil
    of_gap = along - signs * recoil * leverage
    left_out = signs * (gap @ line) / 2 - recoil * along / 2 + reach * of_gap
    of_point = signs * along / 2 + reach * leverage
    left_out += lost / np.maximum(1 - lost * leverage, 1e-3) * of_point * of_gap

    places = first @ line - middle @ line, second @ line - middle @ line
    places[0][:: strides[0]], places[1][:: strides[1]] = (
        left_out[: counts[0]],
        left_out[counts[0] :],
    )
    return places


class Valley:
    """The density in windows of every width between two groups' peaks."""

    def __init__(self, first: Side, second: Side) -> None:
        sides = self.first, self.second = first, second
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
        self.fewest = min(len(first.places), len(second.places))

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

    def is_a_gap(self) -> bool:
        """Whether it is empty for several deviations, which even a few points can show."""
        gap = self.second.places.min() - self.first.places.max()
        return bool(
            gap > 0 and gap > CERTAIN_GAP * max(self.first.places.std(), self.second.places.std())
        )

    def is_certain(self) -> bool:
        """Whether it is more than the best that chance digs in a cloud with one mode."""
        if not self.exists:
            return False
        if self.is_a_gap():
            return True
        errors = np.sqrt(1 + self.levels / self.in_peaks[:, None]) / 2
        wanted = CERTAIN_ERRORS + FEW_POINTS / self.fewest
        are_low = np.sqrt(self.levels) - np.sqrt(self.found) > wanted * errors
        return bool(are_low.all(axis=0).any())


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
