"""A curve in a few words: "Peaks in December", "Rises, then levels off"."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from pcut_tables.explain.curves import Curves
from pcut_tables.explain.differences.sentences import in_share
from pcut_tables.explain.names.phrases import short

# A turn counts if it is this share of the curve's range. A peak is narrower than this share of it.
LEAST_TURN, WIDEST_PEAK = 0.3, 0.42
# A curve is level if its range is under this share of the widest cluster's, or of its own spread.
LEVEL, WITHIN_SPREAD = 0.15, 0.5
COUNTS = {1: "one", 2: "two", 3: "three", 4: "four"}


def shape_names(channels: list[Curves], phrases: list[list[str]]) -> list[str]:
    """For each cluster, by the one or two quantities that set it apart most."""
    if len(channels) < 2:
        return phrases[0] if channels else []
    separations = np.transpose([one.separations for one in channels])
    best = [
        [at for at in np.argsort(-own, kind="stable")[:2] if own[at] >= 0.7 * own.max()]
        for own in separations
    ]
    return [
        "; ".join(f"{short(channels[at].name)} {phrases[at][label]}".strip() for at in sorted(some))
        for label, some in enumerate(best)
    ]


def shape_phrases(curves: Curves) -> list[str]:
    """One for each cluster. Those of one shape are told apart by where they differ most."""
    middles = curves.bands[:, 1]
    if not curves.series:
        return [_favourites(middle, curves.steps) for middle in middles]
    middles = gaussian_filter1d(middles, len(curves.steps) / 100, mode="nearest")
    ranges, spreads = (
        np.ptp(middles, axis=1),
        (curves.bands[:, 2] - curves.bands[:, 0]).mean(axis=1),
    )
    is_level = ranges <= np.maximum(
        LEVEL * ranges.max(), WITHIN_SPREAD * spreads * curves.is_relative
    )
    phrases, alike = [], defaultdict(list)
    for label, middle in enumerate(middles):
        steps = None if curves.are_shifted[label] else curves.steps
        phrases.append(
            "stays level" if is_level[label] else _shape(middle, steps, curves.series.is_calendar)
        )
        alike[phrases[-1]].append(label)
    for labels in (some for some in alike.values() if len(some) > 1):
        for label, gaps in zip(labels, middles[labels] - middles[labels].mean(axis=0), strict=True):
            at = int(np.abs(gaps).argmax() if gaps.max() < -gaps.min() / 2 else gaps.argmax())
            where = "throughout" if gaps.min() > 0 or gaps.max() < 0 else _when([curves.steps[at]])
            shared = f"{phrases[label]}, " * (len(alike) > 1)
            phrases[label] = f"{shared}{'higher' if gaps[at] > 0 else 'lower'} {where}"
    return phrases


def shape_column(curves: Curves, label: int, phrase: str) -> dict[str, Any]:
    """As one of a cluster's `distinguishing_columns`."""
    name = curves.name or ("The series" if curves.series else "The profile")
    ours, theirs = curves.shares[label]
    word, shares = ("high", (ours, theirs)) if ours > theirs else ("low", (1 - ours, 1 - theirs))
    verb = "has " if phrase.startswith(("a ", "many", *COUNTS.values())) else ""
    verb = "is " if phrase.startswith(("rel", "av", "higher", "lower")) else verb
    summary = f"{name} {verb}{phrase}"
    if not curves.are_shifted[label]:
        where = _when([curves.steps[curves.telling[label]]])
        said = in_share(word, *shares, "", "elsewhere")
        is_said = phrase.endswith(where)
        summary += f", where it {said}" if is_said else f"; {where} it {said}"
    separation = round(float(curves.separations[label]), 3)
    return {"name": name, "role": "series", "separation": separation, "summary": summary}


def _favourites(middle: np.ndarray, steps: list[str]) -> str:
    sign = 1 if middle.max() > -middle.min() / 2 else -1
    best = np.argsort(-sign * middle, kind="stable")[:3]
    names = [short(steps[at]) for at in sorted(best) if middle[at] / (middle[best[0]] or 1) > 0.5]
    return f"relatively {'high' if sign > 0 else 'low'} {', '.join(names)}" if names else "average"


def _when(steps: list[str]) -> str:
    is_period = steps[0].isalpha() or (steps[0][:2] in ("19", "20") and len(steps[0]) in (4, 6, 7))
    is_day = steps[0].endswith("day") or re.fullmatch(r"\d+([-/.])\d+\1\d+", steps[0])
    word = "on" if is_day else "in" if is_period else "at"
    return f"{word} {' and '.join(map(short, steps))}"


def _shape(curve: np.ndarray, steps: list[str] | None, is_calendar: bool) -> str:
    """Without `steps`, it does not say when."""
    curve = (curve - curve.min()) / np.ptp(curve)
    peaks, dips = (_narrow_peaks(one, is_calendar) for one in (curve, 1 - curve))
    base = float(np.median(curve))
    if (
        abs(base - 0.5) < 0.2
        and len(peaks) == len(dips) == 1
        and 0 < min(*peaks, *dips) < max(*peaks, *dips) < len(curve) - 1
    ):
        return "a peak, then a dip" if peaks[0] < dips[0] else "a dip, then a peak"
    word, places = ("peak", peaks) if base < 0.6 else ("dip", dips)
    turns = _turns(curve)
    if len(places) and (len(turns) > 1 or abs(base - 0.5) > 0.3):
        if steps and len(places) <= 2:
            return f"{word}s {_when([steps[at] for at in places])}"
        return f"{COUNTS.get(len(places), 'many')} {word}{'s' * (len(places) > 1)}"
    if len(turns) > 3:
        return "swings up and down"
    phrase = ", then ".join(["rises" if one > 0 else "falls" for one in turns][-2:])
    if len(turns) == 3:
        return f"{'rises' if turns[0] > 0 else 'falls'}, {phrase} again"
    early, late = np.ptp(np.array_split(curve, 3)[0]), np.ptp(np.array_split(curve, 3)[2])
    if late < 0.15 and early > 2 * late:
        return f"{phrase}, then levels off"
    return f"stays level, then {phrase}" if early < 0.1 and len(turns) == 1 else phrase


def _narrow_peaks(curve: np.ndarray, is_calendar: bool) -> np.ndarray:
    """In a calendar, a narrow rise at either end is one too."""
    padded = np.pad(curve, 1, constant_values=np.median(curve))
    places, found = find_peaks(
        padded, np.median(curve) + LEAST_TURN / 2, prominence=LEAST_TURN, width=0
    )
    is_inner = (places > 0.05 * len(curve) + 1) & (places < 0.95 * len(curve))
    widest = np.where(
        is_inner, WIDEST_PEAK, WIDEST_PEAK / 2 * (is_calendar and np.median(curve) < 0.2)
    ) * len(curve)
    return np.asarray(places[found["widths"] < widest] - 1)


def _turns(curve: np.ndarray) -> list[int]:
    """1 for each rise and -1 for each fall, in their order."""
    signs, low, high = [0], curve[0], curve[0]
    for value in curve:
        low, high = min(low, value), max(high, value)
        for sign, moved in ((1, value - low), (-1, high - value)):
            if signs[-1] != sign and moved >= LEAST_TURN:
                signs, low, high = [*signs, sign], value, value
                break
    return signs[1:]
