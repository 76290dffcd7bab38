"""Long form: each group's rows, in the order of time, as a series or as a path of events."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError
from pcut.interface import TIME_WORDS, row_hashes, runs_of
from pcut_tables.base.cells import as_text, is_text
from pcut_tables.base.table import Table
from pcut_tables.base.wording import quote
from pcut_tables.columns import roles
from pcut_tables.columns.column import Reading
from pcut_tables.columns.lists import MOST_STEPS
from pcut_tables.columns.paths import ARROW
from pcut_tables.columns.times import time_layout
from pcut_tables.read.reshaping.group_summaries import days_of, numbers_of

LEAST_ROWS, LEAST_STEPS = 4, 8
# In time's order, a measure's steps are at most so long, or the same events follow each other so
# many times as often, as in any order. Otherwise the order says nothing, as with purchases.
SMOOTHER, LIKELIER = 0.8, 1.2
SHARED = 0.7  # Groups that have this share of each other's dates are compared date by date.
ORDER_WORDS = TIME_WORDS | roles.DATE_WORDS | {"order", "seq", "sequence", "position", "age"}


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
    for name in _candidates(table, chosen, settings.time_column):
        cells = table.columns[table.find(name, "time_column")]
        layout = time_layout(cells) if is_text(cells) or pa.types.is_temporal(cells.type) else None
        line = Timeline(groups, times_of(name, cells, layout, reading), name)
        if not settings.time_column and not line.is_plain:
            continue
        others = {one: how for one, how in chosen.items() if one != name}
        for how, becomes in (("amount", "series"), ("shares", "path")):
            names = [one for one, (kind, _) in others.items() if kind == how]
            columns = [table.columns[table.find(one, "")] for one in names]
            shows = [line.orders(*pair, how, reading) for pair in zip(names, columns, strict=True)]
            if any(shows) or (is_asked and names):
                kept = {one: kind for one, kind in others.items() if kind[0] in ("first", "text")}
                followed = dict.fromkeys(names, (becomes, line.n_steps))
                is_dated = layout not in (None, "clock") and line.is_shared
                return {"columns": kept | followed, "time": [name, layout, is_dated]}
    return {"columns": chosen}


def _candidates(table: Table, chosen: dict[str, tuple[str, Any]], given: str | None) -> list[str]:
    """Dates first, and then the columns whose names speak of time."""
    if given:
        return [table.names[table.find(given, "time_column")]]
    dates = [name for name, (how, _) in chosen.items() if how == "recency"]
    return dates + [
        name
        for name in table.names
        if name not in dates and chosen.get(name, ("",))[0] != "first"
        if any({word, word.removesuffix("s")} & ORDER_WORDS for word in roles.words_of(name))
    ]


def times_of(name: str, cells: pa.ChunkedArray, layout: str | None, reading: Reading) -> np.ndarray:
    if pa.types.is_nested(cells.type):
        return np.full(len(cells), np.nan)
    times = days_of(name, cells, layout, reading)
    if np.isnan(times).all():  # Such as Jan, Feb or week_1, week_2.
        coded = as_text(cells).combine_chunks().dictionary_encode()
        runs = runs_of(words := coded.dictionary.to_pylist())
        if len(runs) == 1 and len(runs[0].places) == len(words):
            places = np.append(np.argsort(runs[0].places), np.nan)
            times = places[coded.indices.fill_null(-1).to_numpy()]
    return times


class Timeline:
    """The rows that have a time, by group and then by time."""

    def __init__(self, groups: np.ndarray, times: np.ndarray, name: str) -> None:
        self.name, self.n_groups = name, int(groups.max()) + 1
        self.rows = np.lexsort((times, groups))
        self.rows = self.rows[np.isfinite(times[self.rows])]
        self.groups, self.times = groups[self.rows], times[self.rows]
        self.follows = self.groups[1:] == self.groups[:-1]
        self.moments = np.unique(self.times)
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

    def orders(self, name: str, cells: pa.ChunkedArray, how: str, reading: Reading) -> bool:
        """Whether a column's values depend on those before them."""
        if not self.follows.any():
            return False
        values = numbers_of(name, cells, reading) if how == "amount" else _codes(cells)[0]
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

    def columns(
        self,
        name: str,
        cells: pa.ChunkedArray,
        how: str,
        n_steps: int,
        is_dated: bool,
        reading: Reading,
    ) -> dict[str, Any]:
        if not len(self.rows):
            detail = f"Column {quote(self.name)} holds no times, dates or numbers to order rows by."
            raise InputError("unusable_column", detail)
        if how == "path":
            return {name: self._paths(cells)}
        values = numbers_of(name, cells, reading)[self.rows]
        rows, is_known = np.full((self.n_groups, n_steps), np.nan), ~np.isnan(values)
        steps = [f"step {at + 1}" for at in range(n_steps)]
        if is_dated and 1 < len(self.moments) <= MOST_STEPS:
            steps, rows = _dates(self.moments), np.full((self.n_groups, len(self.moments)), np.nan)
        # Rows at one time count by their mean.
        order = np.lexsort((values, self.times, self.groups))
        groups, times, values = (
            at[order][is_known[order]] for at in (self.groups, self.times, values)
        )
        firsts = np.flatnonzero(
            np.r_[True, (np.diff(groups) != 0) | (np.diff(times) != 0)][: len(groups)]
        )
        values = (
            np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))
            if len(firsts)
            else values
        )
        groups, times = groups[firsts], times[firsts]
        ends = np.searchsorted(groups, np.arange(self.n_groups + 1))
        for group in np.unique(groups):
            own = slice(ends[group], ends[group + 1])
            grid = np.linspace(times[own][0], times[own][-1], n_steps)
            rows[group] = np.interp(
                grid if steps[0] == "step 1" else self.moments, times[own], values[own]
            )
        return {f"{name} {step}": column for step, column in zip(steps, rows.T, strict=True)}

    def _paths(self, cells: pa.ChunkedArray) -> pa.Array:
        codes, words = _codes(cells)
        rows = self.rows[np.lexsort((codes[self.rows], self.times, self.groups))]
        groups, rows = self.groups[codes[rows] < len(words)], rows[codes[rows] < len(words)]
        ends = np.searchsorted(groups, np.arange(self.n_groups + 1)).astype(np.int32)
        lists = pa.ListArray.from_arrays(ends, words.cast(pa.string()).take(codes[rows]))
        return pc.binary_join(lists, f" {ARROW} ")


def _codes(cells: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """Each cell's place among the sorted words, or their number."""
    words = pc.unique(text := as_text(cells)).drop_null().sort()
    return pc.index_in(text, words).fill_null(len(words)).to_numpy().astype(np.int64), words


def _dates(days: np.ndarray) -> list[str]:
    """As briefly as tells them apart."""
    moments = np.rint(days * 86_400_000).astype("datetime64[ms]")
    written = (np.datetime_as_string(moments, unit).tolist() for unit in ("M", "D", "m", "s", "ms"))
    return next((one for one in written if len(set(one)) == len(one)), list(map(str, days)))
