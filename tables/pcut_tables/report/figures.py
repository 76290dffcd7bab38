"""The numbers in the report, as a reader expects to see them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pcut_tables.base.wording import decimals_for, percent, show_number
from pcut_tables.explain.names.phrases import in_words
from pcut_tables.report.totals import Measure

COLUMNS_ON_A_PAGE, LONGEST_CELL = 6, 240
# A share is shaded if it is this many times the cluster's share of the rows, or so much less.
NOTABLE = 1.5


def number(value: float) -> str:
    return show_number(value, decimals_for(value, 0)) if np.isfinite(value) else "–"


def amount(value: float) -> str:
    """Unlike a year, it has a separator from 1,000."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else number(value)


def cell(value: Any) -> str:
    if isinstance(value, float):
        return show_number(value, max(2, 3 - int(np.log10(abs(value) or 1))))
    text = "missing" if value is None else show_number(value) if type(value) is int else str(value)
    return text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - 1] + "…"


def in_sentence(said: dict[str, Any]) -> str:
    """The `summary` of a column, with its `name` in words."""
    name, summary = said["name"] or "", str(said["summary"])
    if name and summary.startswith(name) and said.get("role") not in ("word", "gene"):
        words = in_words(name)
        return (words.capitalize() if words.islower() else words) + summary[len(name) :]
    return summary


def shares_of(measure: Measure) -> np.ndarray | None:
    """None if some cluster's total is a loss, of which a share would mislead."""
    is_sound = measure.sums.min() >= 0 and measure.sums.sum() > 0
    return measure.sums / measure.sums.sum() if is_sound else None


def shade(share: float, of_rows: float) -> str:
    return "more" if share >= NOTABLE * of_rows else "less" if share * NOTABLE <= of_rows else ""


def average(measure: Measure, cluster: int | None = None) -> str:
    at = slice(None) if cluster is None else cluster
    if not (count := np.sum(measure.counts[at])):
        return "–"
    return (percent if measure.is_flag else number)(float(np.sum(measure.sums[at]) / count))


def remarks(measure: Measure, n_rows: float) -> str:
    n_missing = round(n_rows - measure.counts.sum())
    missing = [f"{n_missing:,} missing"] * (n_missing > 0)
    return ", ".join(["not clustered on"] * (not measure.is_used) + missing)


def in_pages(measures: Sequence[Measure]) -> list[Sequence[Measure]]:
    n_pages = -(-len(measures) // COLUMNS_ON_A_PAGE)
    size = -(-len(measures) // max(n_pages, 1))
    return [measures[page * size : (page + 1) * size] for page in range(n_pages)]


def curve_points(curve: dict[str, Any], clusters: list[dict[str, Any]], at: int) -> tuple[str, str]:
    """Of its band and its line, in a square of 100 that holds every cluster's curve `at`."""
    bounds = [
        one["curves"][at][end] for one in clusters if one["curves"] for end in ("low", "high")
    ]
    top, height = np.max(bounds), np.ptp(bounds) or 1
    across = np.linspace(0, 100, len(curve["steps"]))
    low, middle, high = (
        [f"{x:.1f},{100 * (top - y) / height:.1f}" for x, y in zip(across, curve[one], strict=True)]
        for one in ("low", "middle", "high")
    )
    return " ".join(high + low[::-1]), " ".join(middle)
