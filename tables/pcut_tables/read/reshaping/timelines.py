"""Long form: each group's rows, in the order of time, as a series or as a path of events."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError
from pcut.interface import row_hashes
from pcut_tables.base.cells import as_text
from pcut_tables.base.table import Table
from pcut_tables.base.wording import quote
from pcut_tables.columns.column import Reading
from pcut_tables.columns.lists import MOST_STEPS
from pcut_tables.columns.paths import ARROW
from pcut_tables.read.reshaping.clocks import Clock, clocks
from pcut_tables.read.reshaping.group_summaries import numbers_of

LEAST_ROWS, LEAST_STEPS = 4, 8
# In time's order, a measure's steps are at most so long, or the same events follow each other so
# many times as often, as in any order. Otherwise the order says nothing, as with purchases.
SMOOTHER, LIKELIER = 0.8, 1.2
SHARED = 0.7  # Groups that have this share of each other's times are compared time by time.


def with_timelines(
    table: Table, groups: np.ndarray, chosen: dict[str, tuple[str, Any]], reading: Reading
) -> dict[str, Any]:
    """A job's summary, in which amounts or else categories are followed over time, if they are."""
    settings = reading.settings
    is_asked = bool(settings.time_column) or settings.compare_by in ("profile", "shape", "changes")
    if settings.compare_by == "values" and not is_asked:
        return {"columns": chosen}
    if not is_asked and np.median(np.bincount(groups)) < LEAST_ROWS:
        return {"columns": chosen}
    for clock in clocks(table, chosen, settings.time_column):
        line = Timeline(table, groups, clock, reading)
        if not settings.time_column and not line.is_plain:
            continue
        others = {one: how for one, how in chosen.items() if one not in (clock.name, clock.year)}
        for how, becomes in (("amount", "series"), ("shares", "path")):
            names = [one for one, (kind, _) in others.items() if kind == how]
            if names and (is_asked or any(line.orders(name, how) for name in names)):
                kept = {one: kind for one, kind in others.items() if kind[0] in ("first", "text")}
                followed = dict.fromkeys(names, (becomes, line.n_steps))
                return {
                    "columns": kept | followed,
                    "clock": list(clock),
                    "is_shared": line.is_shared,
                }
    return {"columns": chosen}


class Timeline:
    """The rows that have a time, by group and then by time."""

    def __init__(self, table: Table, groups: np.ndarray, clock: Clock, reading: Reading) -> None:
        self.table, self.clock, self.reading = table, clock, reading
        times, self.n_groups = clock.times(table, reading), int(groups.max()) + 1
        self.rows = np.lexsort((times, groups))
        self.rows = self.rows[np.isfinite(times[self.rows])]
        self.groups, self.times = groups[self.rows], times[self.rows]
        self.follows = self.groups[1:] == self.groups[:-1]
        self.moments, self.firsts = np.unique(self.times, return_index=True)
        self.share_timed = len(self.rows) / len(groups)

    @property
    def is_plain(self) -> bool:
        """Whether it tells a group's rows apart."""
        n_ties = np.sum(self.follows & (np.diff(self.times) == 0))
        return bool(self.share_timed > 0.9 and n_ties < 0.1 * len(self.rows))

    @property
    def is_shared(self) -> bool:
        filled = len(self.rows) / max(self.n_groups * len(self.moments), 1)
        return filled >= SHARED and LEAST_ROWS < len(self.moments) <= MOST_STEPS

    @property
    def n_steps(self) -> int:
        longest = (
            len(self.moments) if self.is_shared else np.bincount(self.groups, minlength=1).max()
        )
        return int(np.clip(longest, LEAST_STEPS, MOST_STEPS))

    def orders(self, name: str, how: str) -> bool:
        """Whether a column's values depend on those before them."""
        if not self.follows.any():
            return False
        cells = self.table.columns[self.table.find(name, "group_by")]
        values = numbers_of(name, cells, self.reading) if how == "amount" else _codes(cells)[0]
        values = values[self.rows]
        shuffled = values[np.lexsort((row_hashes(np.c_[self.times, values]), self.groups))]
        if how == "amount":
            # By the means of steps' logarithms, so that large groups and wild values do not decide.
            floor = np.nanstd(values) / 100 + 1e-300
            own, any_order = (
                np.nanmean(np.log(np.abs(np.diff(at))[self.follows] + floor))
                for at in (values, shuffled)
            )
            return bool(own < any_order + np.log(SMOOTHER) or self.is_shared)
        pairs = [(at[:-1] * (at.max() + 1) + at[1:])[self.follows] for at in (values, shuffled)]
        own, any_order = (np.sum(np.unique(at, return_counts=True)[1] ** 2.0) for at in pairs)
        return bool(own > LIKELIER * any_order)

    def columns(self, name: str, how: str, n_steps: int, is_shared: bool) -> dict[str, Any]:
        """One of paths, or one for each step of the shared times or of each group's own span."""
        if not len(self.rows):
            detail = (
                f"Column {quote(self.clock.name)} holds no times, dates or numbers to order by."
            )
            raise InputError("unusable_column", detail)
        cells = self.table.columns[self.table.find(name, "group_by")]
        if how == "path":
            return {name: self._paths(cells)}
        steps = [f"step {at + 1}" for at in range(n_steps)]
        if is_shared := is_shared and 1 < len(self.moments) <= MOST_STEPS:
            steps = self.clock.labels(self.table, self.moments, self.rows[self.firsts])
        values = numbers_of(name, cells, self.reading)[self.rows]
        rows = np.full((self.n_groups, len(steps)), np.nan)
        for group, own in enumerate(
            np.split(np.c_[self.times, values], self._ends(self.groups)[1:-1])
        ):
            if len(own := own[~np.isnan(own[:, 1])]):
                own = own[np.lexsort(own.T[::-1])]  # One order of summing.
                times, places, counts = np.unique(
                    own[:, 0], return_inverse=True, return_counts=True
                )
                grid = self.moments if is_shared else np.linspace(times[0], times[-1], n_steps)
                rows[group] = np.interp(grid, times, np.bincount(places, own[:, 1]) / counts)
        return {f"{name} {step}": column for step, column in zip(steps, rows.T, strict=True)}

    def _ends(self, groups: np.ndarray) -> np.ndarray:
        return np.searchsorted(groups, np.arange(self.n_groups + 1)).astype(np.int32)

    def _paths(self, cells: pa.ChunkedArray) -> pa.Array:
        codes, words = _codes(cells)
        rows = self.rows[np.lexsort((codes[self.rows], self.times, self.groups))]
        groups, rows = self.groups[codes[rows] < len(words)], rows[codes[rows] < len(words)]
        lists = pa.ListArray.from_arrays(
            self._ends(groups), words.cast(pa.string()).take(codes[rows])
        )
        return pc.binary_join(lists, f" {ARROW} ")


def _codes(cells: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """Each cell's place among the sorted words, or their number."""
    words = pc.unique(text := as_text(cells)).drop_null().sort()
    return pc.index_in(text, words).fill_null(len(words)).to_numpy().astype(np.int64), words
