"""Latitude and longitude."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcut.errors import InputError
from pcut.preprocessing.state import AS_THEY_ARE, FitState

LATITUDE = re.compile(r"(?i)(?:^|[\W_])lat(?:$|[\W_])|latitud")
LONGITUDE = re.compile(r"(?i)(?:^|[\W_])(?:lon|lng|long)(?:$|[\W_])|longitud(?!in)")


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
    """Counts longitudes from a meridian where there are no rows."""

    columns: np.ndarray
    meridians: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        rows[:, self.columns] = (rows[:, self.columns] - self.meridians) % 360
        return rows


def place_on_globe(state: FitState) -> None:
    """If the metric asks for it, or the only two columns are a latitude and a longitude."""
    is_open = state.scale == state.transform == "auto" and state.options.metric != "cosine"
    place = None
    if state.options.metric == "haversine":
        place = _required_place(state.sample, state.names)
    elif is_open and len(state.numbers) == len(state.names) == 2:
        place = _named_place(state.sample, state.names)
    if place is not None:
        state.add(Globe(place))
        state.tell(place[:1], "read as a latitude, with distances along the globe")
        state.tell(place[1:], "read as a longitude, with distances along the globe")
        state.transform = state.scale = "none"


def join_circles(state: FitState) -> None:
    if state.transform != "auto":
        return
    meridians = {at: empty_meridian(state.sample[:, at]) for at in state.numbers}
    if cut := {at: meridian for at, meridian in meridians.items() if meridian is not None}:
        state.add(Seam(np.array(list(cut)), np.array(list(cut.values()))))
        state.tell(cut, "read as degrees around a circle")
        summary = (
            f"The values of {state.named(cut)} crowd up to both ends of a circle, so they were "
            "read as degrees, and the ends were joined."
        )
        state.warn("circle_closed", summary, "Set transform=none if they are not.", AS_THEY_ARE)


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


def _required_place(sample: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """The columns for metric=haversine: by their names, or else latitude first."""
    if sample.shape[1] != 2:
        raise InputError(
            "not_coordinates",
            f"metric=haversine needs two features, latitude and longitude, but there are "
            f"{sample.shape[1]:,}. Name those two in columns.",
        )
    if (columns := _named_place(sample, names)) is not None:
        return columns
    if not _in_degrees(sample):
        raise InputError(
            "not_coordinates",
            "metric=haversine needs a latitude from -90 to 90 and then a longitude from -180 to "
            f"360, in degrees, but the features reach {np.abs(sample[:, 0]).max():g} and "
            f"{np.abs(sample[:, 1]).max():g}. Name them latitude and longitude, in either order.",
        )
    return np.arange(2)


def _in_degrees(place: np.ndarray) -> bool:
    return bool((np.abs(place).max(axis=0) <= [90, 360]).all())


def empty_meridian(column: np.ndarray) -> float | None:
    """Where to cut the circle, if values crowd up to both its ends and leave a gap elsewhere."""
    low, high = column.min(), column.max()
    start = -180 if low < 0 else 0
    if not (start <= low < start + 1 and start + 359 < high <= start + 360):
        return None
    ordered = np.sort(column)
    widest = int(np.diff(ordered).argmax())
    before, after = ordered[widest : widest + 2]
    return float(before + after) / 2 if after - before > 10 else None
