"""What the names of columns say of their order: 2024-03, sales_Mar, week 12, nm_1040."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

MONTHS = "January February March April May June July August September October November December"
DAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
NAMED = {
    spelling.lower(): (at, name)
    for names in (MONTHS, DAYS)
    for at, name in enumerate(names.split())
    for spelling in (name, name[:3], name[:4])
}
PART = re.compile(
    rf"(?i)(?:(?<!\w)-)?\d{{1,18}}(?:\.\d{{1,18}}(?![.\d]))?|(?<![a-z])(?:{'|'.join(NAMED)})(?![a-z])"
)
TIME_WORDS = {
    *("t", "time", "tp", "timepoint", "step", "lag", "frame", "period", "visit", "wave"),
    *("d", "day", "w", "wk", "week", "m", "month", "quarter", "y", "yr", "year"),
    *("h", "hr", "hour", "min", "minute", "sec", "second", "ms"),
    *("nm", "cm", "wavelength", "wavenumber", "hz", "khz", "freq", "ppm"),
}
YEARS = range(1800, 2101)


class Run(NamedTuple):
    """Columns whose names differ only in their numbers, months or days."""

    pattern: str  # With # for each of those.
    places: list[int]  # In the order of time.
    is_calendar: bool = False  # Whether a column is the same moment in every row.
    unit: str = ""  # The word for a time or a wavelength that stands beside the number.


def pattern_of(name: str) -> str:
    return PART.sub("#", name.strip())


def runs_of(names: Sequence[str]) -> list[Run]:
    """The parts of a list share its name, and are a run too."""
    found, repeated = (
        defaultdict(list),
        {one for at, one in enumerate(names[1:]) if one == names[at]},
    )
    for at, name in enumerate(names):
        found[name if name in repeated else pattern_of(name)].append(at)
    return [
        Run(pattern, places)
        if pattern in repeated
        else _ordered(pattern, places, [PART.findall(names[at]) for at in places])
        for pattern, places in found.items()
        if len(places) > 1
    ]


def _ordered(pattern: str, places: list[int], parts: list[list[str]]) -> Run:
    if not parts[0] or len(set(map(len, parts))) > 1:  # A name has a # of its own.
        return Run(pattern, places)
    keys = np.array([[NAMED.get(one.lower(), [one])[0] for one in some] for some in parts], float)
    is_named = np.array([one.lower() in NAMED for one in parts[0]])
    is_year = np.isin(keys, YEARS).all(axis=0) & (np.ptp(keys, axis=0) <= 5 * len(keys))
    varies = np.ptp(keys, axis=0) > 0
    is_dated = re.search(r"#\W?[MWQ]?#" if is_year[0] else "#:#|#[-/.]#[-/.]#", pattern)
    is_calendar = bool(is_dated or ((is_named | is_year) & varies).any())
    words, at = [re.findall(r"[a-z]+", one) for one in pattern.lower().split("#")], varies.argmax()
    unit = next((one for one in words[at][-1:] + words[at + 1][:1] if one in TIME_WORDS), "")
    if (varies & is_named).sum() == varies.sum() == 1:  # A year may start in April.
        strides = np.diff(keys[:, varies][:, 0]) % (keys[:, varies].max() + 1)
        is_sortable = (strides != 1).any()
    else:  # Of 3/4/21, only the table's order tells which number is the day.
        is_sortable = varies.sum() == 1 or is_year[0] or (is_year.any() and len(is_year) == 2)
    order = np.lexsort(keys.T[np.argsort(~is_year, kind="stable")][::-1])
    return Run(pattern, [places[at] for at in order] if is_sortable else places, is_calendar, unit)


def step_names(names: Sequence[str]) -> tuple[str, list[str]]:
    """What a run of columns is called, if anything, and what each of its steps is."""
    if names[0] == names[-1]:
        return names[0], [f"step {at + 1}" for at in range(len(names))]
    words = re.findall(r"[^\W\d_]+", pattern_of(names[0]))
    title = " ".join(one for one in words if one.lower() not in TIME_WORDS and len(one) > 1)
    title = title or (words[0] if len(words) > 1 else "")
    steps = [re.sub(rf"^{re.escape(title)}[\W_]*", "", one) if title else one for one in names]
    return title, [NAMED.get(one.lower(), (0, one))[1] for one in steps]
