"""When each row of a table in long form happened."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from pcut.interface import TIME_WORDS, runs_of
from pcut_tables.base.cells import as_text, is_text
from pcut_tables.base.table import Table
from pcut_tables.columns import roles
from pcut_tables.columns.column import Reading
from pcut_tables.columns.times import time_layout
from pcut_tables.read.reshaping.group_summaries import days_of

ORDER_WORDS = TIME_WORDS | roles.DATE_WORDS | {"order", "seq", "sequence", "position", "age"}
IN_A_YEAR = {"quarter": 4, "month": 12, "week": 53}


class Clock(NamedTuple):
    name: str
    layout: str | None  # If it holds dates.
    year: str | None = None  # The column of years, if this one counts within those.

    def times(self, table: Table, reading: Reading) -> np.ndarray:
        cells = table.columns[table.find(self.name, "time_column")]
        if pa.types.is_nested(cells.type):
            return np.full(len(cells), np.nan)
        times = days_of(self.name, cells, self.layout, reading)
        if np.isnan(times).all():  # Such as Jan, Feb or week_1, week_2.
            coded = as_text(cells).combine_chunks().dictionary_encode()
            runs = runs_of(words := coded.dictionary.to_pylist())
            if len(runs) == 1 and len(runs[0].places) == len(words):
                places = np.append(np.argsort(runs[0].places) + 1, np.nan)
                times = places[coded.indices.fill_null(-1).to_numpy()]
        if self.year:
            return np.asarray(
                Clock(self.year, None).times(table, reading) * self._parts + times - 1
            )
        return times

    def labels(self, table: Table, moments: np.ndarray, rows: np.ndarray) -> list[str]:
        """For these distinct times, at which these `rows` are: words that tell a series' steps."""
        if self.year:
            mark = {4: "Q", 12: "-", 53: "W"}[self._parts]
            return [f"{at // self._parts:.0f}{mark}{at % self._parts + 1:02g}" for at in moments]
        if self.layout not in (None, "clock"):
            dates = np.rint(moments * 86_400_000).astype("datetime64[ms]")
            spelt = (np.datetime_as_string(dates, unit).tolist() for unit in ("M", "D", "m", "ms"))
            return next(
                (one for one in spelt if len(set(one)) == len(one)), list(map(str, moments))
            )
        written = as_text(
            table.columns[table.find(self.name, "time_column")].take(rows)
        ).to_pylist()
        if any(run.is_calendar for run in runs_of(written)):
            return list(written)
        unit = min((one for one in _words(self.name) & TIME_WORDS if len(one) > 2), default="time")
        return [f"{unit} {np.format_float_positional(at, trim='-')}" for at in moments]

    @property
    def _parts(self) -> int:
        return IN_A_YEAR[min(_words(self.name) & IN_A_YEAR.keys())]


def _words(name: str) -> set[str]:
    return {form for word in roles.words_of(name) for form in (word, word.removesuffix("s"))}


def clocks(table: Table, chosen: dict[str, tuple[str, Any]], given: str | None) -> Iterator[Clock]:
    """The likeliest first: dates, and then the columns whose names speak of time."""
    dates = [name for name, (how, _) in chosen.items() if how == "recency"]
    varying = [name for name in table.names if chosen.get(name, ("",))[0] != "first"]
    named = [name for name in varying if name not in dates and _words(name) & ORDER_WORDS]
    year = next((name for name in varying if roles.words_of(name) in (["year"], ["yr"])), None)
    for name in [table.names[table.find(given, "time_column")]] if given else dates + named:
        cells = table.columns[table.find(name, "time_column")]
        layout = time_layout(cells) if is_text(cells) or pa.types.is_temporal(cells.type) else None
        counts_within = not layout and _words(name) & IN_A_YEAR.keys()
        yield Clock(name, layout, year if counts_within else None)
