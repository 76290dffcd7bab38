"""Each cluster's part of the table's amounts, such as revenue, and its averages. Columns that were
not clustered on count too."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcut.errors import InputError
from pcut_tables.base.wording import quote
from pcut_tables.explain.names.cytometry import marker_names
from pcut_tables.explain.values import column_values
from pcut_tables.report.anonymous import AnonymousDescription
from pcut_tables.report.personal import numbers_are_personal

MONEY = re.compile(
    r"revenues?|sales|turnover|spend(ing)?|spent|amounts?|amt|mnt|monetary|profits?|costs?|"
    r"charges|payments?|paid|gmv|mrr|arr|c?ltv|clv|umsatz|betrag|montant|importe|ventas|total"
)
COUNTS = re.compile(r"num|count|quantity|qty|units|orders|purchases|visits|frequency|transactions")
# These do not add up, whatever else the name says.
NO_AMOUNT = re.compile(
    r"avg|average|mean|median|m(in|ax)|per|rate|ratio|pct|percent(age)?|share|score|rating|index|"
    r"rank|age|year|month|days?|date|time|recency|tenure|since|last|price|id|code|zip|lat|lon|income"
)
SPELT_OUT = {"mnt": "amount", "amt": "amount", "spent": "spend"}
MOST_LOOKED_AT, MOST_SAMPLED, MOST_AMOUNTS, MOST_AVERAGES = 200, 2000, 8, 12
LEAST_SKEW = 1.3  # the mean over the median, in a column that is an amount by its shape alone


@dataclass(frozen=True)
class Measure:
    name: str
    sums: np.ndarray  # for each cluster
    counts: np.ndarray  # the rows that have a value
    is_used: bool  # whether it was clustered on
    is_flag: bool = False
    parts: tuple[str, ...] = ()  # the columns that were added up, if several


def name_words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][a-z]*", name)]


def _says(pattern: re.Pattern[str], name: str) -> bool:
    return any(map(pattern.fullmatch, name_words(name)))


class Totals:
    def __init__(self, about: AnonymousDescription, columns: Sequence[Mapping[str, Any]]) -> None:
        """`columns` are those of the job's `dataset`."""
        self.about, job, self._rows = about, about.job, np.arange(len(about.labels))
        self._weights = about.job.result.problem.count_rows(self._rows, len(self._rows))
        self._used = {feature.name for feature in job.encoding.features}
        held = set(job.source.names) - marker_names(job) if job.has_source else set()
        held -= {one.name for one in job.encoding.features if one.time_layout}
        held = set(filter(about.may_name, held)) - {job.encoding.id_column}
        roles = ("numeric", "excluded")
        names = [one["name"] for one in columns if one["role"] in roles and one["name"] in held]
        names.sort(key=lambda name: (not _says(MONEY, name), name in self._used))
        some = self._rows[:: len(self._rows) // MOST_SAMPLED + 1]
        self._samples = {
            name: values[~np.isnan(values)]
            for name in names[:MOST_LOOKED_AT]
            if (values := self._numbers(name, some)) is not None
            and np.fmin.reduce(values) < np.fmax.reduce(values)
            and not numbers_are_personal(name, values.copy)
        }

    def _numbers(self, name: str, rows: np.ndarray) -> np.ndarray | None:
        try:
            column = column_values(self.about.job, name, rows)
        except InputError as error:
            if error.code != "unusable_column":
                raise
            return None
        return None if column.categories else column.values

    def _measure(self, name: str) -> Measure:
        if (values := self._numbers(name, self._rows)) is None:
            raise InputError("unusable_column", f"Column {quote(name)} has no numbers to add up.")
        weights, labels = self._weights * ~np.isnan(values), self.about.labels
        values, n_clusters = np.nan_to_num(values), len(self.about.totals)
        sums, counts = (np.bincount(labels, one, n_clusters) for one in (weights * values, weights))
        return Measure(name, sums, counts, name in self._used, bool(np.isin(values, (0, 1)).all()))

    def amounts(self, asked: Sequence[str] | None = None) -> list[Measure]:
        """Those asked for. Or else those that are named as amounts, money first, and failing
        money those that are shaped like it: never negative, with a long tail."""
        if asked:
            return [self._measure(name) for name in dict.fromkeys(asked)]
        able = [name for name in self._samples if not _says(NO_AMOUNT, name)]
        money = [name for name in able if _says(MONEY, name)]
        shaped = [
            name
            for name in able
            if (values := self._samples[name]).min() >= 0
            and values.mean() > LEAST_SKEW * np.median(values) > 0
            and len(np.unique(values)) > 20
            and np.allclose(values, values.round(2), rtol=1e-7)
        ]
        counts = [name for name in able if _says(COUNTS, name)]
        names = list(dict.fromkeys([*(money or shaped), *counts]))
        return [*self._sums(money), *map(self._measure, names)][:MOST_AMOUNTS]

    def _sums(self, money: list[str]) -> list[Measure]:
        """Columns such as spend_wine, spend_meat and spend_fish are the parts of one amount."""
        if any("total" in name_words(name) for name in money):
            return []
        families = defaultdict(list)
        for name in money:
            word = next(filter(MONEY.fullmatch, name_words(name)))
            families[name[name.lower().find(word) :][: len(word)]].append(name)
        found = []
        for word, names in families.items():
            if len(names) >= 3:
                parts = [self._measure(name) for name in names]
                sums, counts = (
                    sum(one.sums for one in parts),
                    np.max([one.counts for one in parts], 0),
                )
                title, is_used = (
                    f"Total {SPELT_OUT.get(word.lower(), word.lower())}",
                    any(one.is_used for one in parts),
                )
                found.append(Measure(title, np.asarray(sums), counts, is_used, parts=tuple(names)))
        return found

    def averages(self, without: Sequence[Measure]) -> list[Measure]:
        """Columns that were not clustered on come first, and then those that differ most."""
        telling = {
            one["name"].partition(" = ")[0]: at for at, one in enumerate(self.about.profile(60))
        }
        names = [name for name in self._samples if name not in {one.name for one in without}]
        names.sort(key=lambda name: (name in self._used, telling.get(name, len(telling))))
        return [self._measure(name) for name in names[:MOST_AVERAGES]]
