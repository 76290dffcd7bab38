"""Values that go round: latitude and longitude, angles, and the hours of a day."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcut.errors import InputError
from pcut.preprocessing.state import AS_THEY_ARE, FitState

LATITUDE = re.compile(r"(?i)(?:^|[\W_])lat(?:$|[\W_])|latitud")
LONGITUDE = re.compile(r"(?i)(?:^|[\W_])(?:lon|lng|long)(?:$|[\W_])|longitud(?!in)")
# The period of a column whose name matches. Values alone cannot tell a circle from a range that
# happens to end at 360.
PERIODS = {
    r"(?<!per )\b(hour|hr|hod|time of day|clock)\b|\b(time|start|end|departure|arrival)$": 24,
    r"\b(weekday|day ?of ?week|dow)\b": 7,
    r"(?<!per )\bmonth$": 12,
    r"\b(day ?of ?year|doy)\b": 366,
    r"\b(lon|lng|long|longitude|angle|azimuth|bearing|heading|direction|dir|aspect|hue|phase|deg"
    r"|degrees|ra|phi|psi|chi|omega|theta|torsion|dihedral)\b": 360,
    r"\b(angle|azimuth|bearing|heading|direction|phase|rad|radians|phi|psi|chi|omega|theta|torsion"
    r"|dihedral|yaw|roll|pitch)\b": math.tau,
}
N_CUTS = 24
ROUNDING = 0.001  # As of π to 3.142.


@dataclass(frozen=True)
class Globe:
    """Places on the unit sphere, where straight lines order pairs as great circles do."""

    columns: np.ndarray  # the latitude's and the longitude's

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        latitude, longitude = np.radians(rows[:, self.columns].T)
        radius = np.cos(latitude)
        return np.c_[radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)]


@dataclass(frozen=True)
class Seam:
    """Counts each value from a place on its circle where rows are few."""

    columns: np.ndarray
    meridians: np.ndarray
    periods: np.ndarray | int = 360

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        rows[:, self.columns] = (rows[:, self.columns] - self.meridians) % self.periods
        return rows


def place_on_globe(state: FitState) -> None:
    """If the metric asks for it, or the only two columns are a latitude and a longitude."""
    is_open = state.scale == state.transform == "auto" and state.options.metric != "cosine"
    is_open &= not np.ptp(state.emphasis)
    place = None
    if state.options.metric == "haversine":
        place = _required_place(state.sample, state.names, state.sources)
    elif is_open and len(state.numbers) == len(state.names) == 2:
        place = _named_place(state.sample, state.names)
    if place is not None:
        state.tell(place[:1], "read as a latitude, with distances along the globe")
        state.tell(place[1:], "read as a longitude, with distances along the globe")
        state.replace(Globe(place), place)
        state.transform = state.scale = "none"


def join_circles(state: FitState) -> None:
    if state.transform != "auto":
        return
    periods = {at: _period(state.names[at], state.sample[:, at]) for at in state.numbers}
    cuts = [(at, _emptiest(state.sample[:, at], one), one) for at, one in periods.items() if one]
    if cuts := [cut for cut in cuts if cut[1] is not None]:
        state.add(seam := Seam(*map(np.array, zip(*cuts, strict=True))))
        state.circles = seam.columns
        state.tell(seam.columns, "read as going round a circle")
        summary = (
            f"The values of {state.named(seam.columns)} seem to go round, as hours and angles do, "
            "and crowd up to both ends, so the ends were joined."
        )
        state.warn("circle_closed", summary, "Set transform=none if they do not.", AS_THEY_ARE)


def _named_place(sample: np.ndarray, names: Sequence[str]) -> np.ndarray | None:
    """The two columns that their names and their ranges show to be latitude and longitude."""
    found = [
        [at for at, name in enumerate(names) if pattern.search(name)]
        for pattern in (LATITUDE, LONGITUDE)
    ]
    if [len(columns) for columns in found] != [1, 1] or found[0] == found[1]:
        return None
    columns = np.concatenate(found)
    return columns if _in_degrees(sample[:, columns]) else None


def _required_place(sample: np.ndarray, names: Sequence[str], sources: np.ndarray) -> np.ndarray:
    """The columns for metric=haversine: by their names, or else latitude first."""
    if sample.shape[1] != 2:
        raise InputError(
            "not_coordinates",
            f"metric=haversine needs two features, latitude and longitude, but there are "
            f"{sample.shape[1]:,}. Name those two in columns.",
        )
    if (columns := _named_place(sample, names)) is not None:
        return columns
    if not _in_degrees(sample := sample[:, columns := np.argsort(sources)]):
        raise InputError(
            "not_coordinates",
            "metric=haversine needs a latitude from -90 to 90 and then a longitude from -180 to "
            f"360, in degrees, but the features reach {np.abs(sample[:, 0]).max():g} and "
            f"{np.abs(sample[:, 1]).max():g}. Name them latitude and longitude, in either order.",
        )
    return columns


def _in_degrees(place: np.ndarray) -> bool:
    return bool((np.abs(place).max(axis=0) <= [90, 360]).all())


def _period(name: str, column: np.ndarray) -> float:
    """0 unless the column seems to be a circle, and reaches both ends of it."""
    low, high = column.min(), column.max()
    if -180 <= low < -179 and 179 < high <= 180:
        return 360
    if -math.pi - ROUNDING <= low < -3.12 and 3.12 < high <= math.pi + ROUNDING:
        return math.tau
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    for pattern, period in PERIODS.items() if -180 <= low <= 30 else []:
        most = period + 2 * ROUNDING
        if 0.85 * period <= high - low <= most and high <= most and re.search(pattern, words):
            return period
    return 0


def _emptiest(column: np.ndarray, period: float) -> float | None:
    """Where to cut the circle, if far fewer rows lie there than where it is cut now."""
    n_cuts = N_CUTS if period % 1 else min(int(period), N_CUTS)
    cuts = np.append(
        (np.arange(n_cuts) + 0.5) * period / n_cuts, (column.min() + column.max() + period) / 2
    )
    away = ((column[:, None] - cuts) / period + 0.5) % 1 - 0.5
    *crowds, now = np.exp(-2 * (away * n_cuts) ** 2).sum(axis=0)
    return float(cuts[np.argmin(crowds)]) if now > 2 * min(crowds) + 1 else None
