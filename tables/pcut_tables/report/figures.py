"""The report's tables of totals and averages."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pcut_tables.base.wording import decimals_for, percent, show_number
from pcut_tables.report.markup import Markup, table, tag
from pcut_tables.report.totals import Measure

COLUMNS_ON_A_PAGE = 6
PARTS = re.compile(r"(?<=[a-z])(?=[A-Z])")  # where a name such as NumWebVisits may break
# A share is shaded if it is this many times the cluster's share of the rows, or so much less.
NOTABLE = 1.5


def number(value: float) -> str:
    return show_number(value, decimals_for(value, 0)) if np.isfinite(value) else "–"


def amount(value: float) -> str:
    """Unlike a year, it has a separator from 1,000."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else number(value)


def shares_of(measure: Measure) -> np.ndarray | None:
    """None if some cluster's total is a loss, of which a share would mislead."""
    is_sound = measure.sums.min() >= 0 and measure.sums.sum() > 0
    return measure.sums / measure.sums.sum() if is_sound else None


def _title(measure: Measure, n_rows: float) -> list[Any]:
    n_missing = round(n_rows - measure.counts.sum())
    remarks = ["not clustered on"] * (not measure.is_used) + [f"{n_missing:,} missing"] * (
        n_missing > 0
    )
    return [heading(measure.name), tag("small", ", ".join(remarks))]


def heading(name: str) -> list[Any]:
    """A column's name, which may break between its words."""
    return [[part, Markup("<wbr>")] for part in PARTS.split(name.replace("_", " "))]


def _in_pages(measures: Sequence[Measure]) -> list[Sequence[Measure]]:
    n_pages = -(-len(measures) // COLUMNS_ON_A_PAGE)
    size = -(-len(measures) // max(n_pages, 1))
    return [measures[page * size : (page + 1) * size] for page in range(n_pages)]


def totals_tables(
    measures: Sequence[Measure], titles: list[Any], sizes: np.ndarray
) -> list[Markup]:
    def cell(measure: Measure, at: int) -> Markup:
        if (shares := shares_of(measure)) is None:
            return tag("td", amount(measure.sums[at]))
        ratio = shares[at] * sizes.sum() / max(sizes[at], 1)
        shade = "more" if ratio >= NOTABLE else "less" if ratio <= 1 / NOTABLE else None
        return tag("td", percent(shares[at]), tag("small", amount(measure.sums[at])), class_=shade)

    return [
        table(
            ["", "Rows", *(_title(one, sizes.sum()) for one in page)],
            [
                *(
                    [title, percent(sizes[at] / sizes.sum()), *(cell(one, at) for one in page)]
                    for at, title in enumerate(titles)
                ),
                ["All rows", amount(sizes.sum()), *(amount(one.sums.sum()) for one in page)],
            ],
        )
        for page in _in_pages(measures)
    ]


def averages_tables(
    measures: Sequence[Measure], titles: list[Any], sizes: np.ndarray
) -> list[Markup]:
    def cell(measure: Measure, at: int | slice) -> str:
        if not (count := np.sum(measure.counts[at])):
            return "–"
        return (percent if measure.is_flag else number)(float(np.sum(measure.sums[at]) / count))

    lines: list[tuple[int | slice, Any]] = [*enumerate(titles), (slice(None), "All rows")]
    return [
        table(
            ["", *(_title(one, sizes.sum()) for one in page)],
            [[title, *(cell(one, at) for one in page)] for at, title in lines],
        )
        for page in _in_pages(measures)
    ]
