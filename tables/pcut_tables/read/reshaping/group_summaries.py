"""One column's summaries for each group of rows."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.base.cells import as_text, from_python, mask
from pcut_tables.columns.categories import category_key
from pcut_tables.columns.column import Reading, numeric_column
from pcut_tables.columns.scales import look_up
from pcut_tables.columns.texts import joined_texts
from pcut_tables.columns.times import read_times


def summarised(
    name: str, cells: pa.ChunkedArray, groups: np.ndarray, how: str, detail: Any, reading: Reading
) -> dict[str, Any]:
    n_rows, text = np.bincount(groups), as_text(cells, reading.settings.missing_values)
    if how == "amount":
        values = numbers_of(name, cells, reading)
        rows = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]  # One order of summing.
        totals = np.bincount(groups[rows], values[rows], len(n_rows))
        counts = np.bincount(groups[rows], minlength=len(n_rows))
        return {f"{name} total": totals, f"{name} mean": totals / np.where(counts, counts, np.nan)}
    if how == "shares":
        places = category_places(text, detail)
        counts_of = {one: np.bincount(groups, places == at) for at, one in enumerate(detail)}
        return {f"{name}: {one} share": counts / n_rows for one, counts in counts_of.items()}
    if how == "recency":
        latest = np.full(len(n_rows), np.nan)
        np.fmax.at(latest, groups, days_of(name, cells, detail, reading))
        return {f"{name} recency in days": np.fmax.reduce(latest) - latest}
    if how == "text":
        texts: list[list[str]] = [[] for _ in n_rows]
        for group, one in zip(groups, joined_texts([cells]), strict=True):
            texts[group].append(one)
        return {name: from_python(["\n".join(sorted(some)) for some in texts]).combine_chunks()}
    rows = np.flatnonzero(mask(text.is_valid()))
    if how == "distinct":
        codes = text.take(rows).combine_chunks().dictionary_encode().indices.to_numpy()
        pairs = np.unique(groups[rows] * len(groups) + codes)
        return {f"{name} count": np.bincount(pairs // len(groups), minlength=len(n_rows))}
    firsts = np.full(len(n_rows), len(groups))
    np.minimum.at(firsts, groups[rows], rows)
    return {name: cells.take(pa.array(firsts, mask=firsts == len(groups))).combine_chunks()}


def numbers_of(name: str, cells: pa.ChunkedArray, reading: Reading) -> np.ndarray:
    return np.asarray(numeric_column(name, cells, reading).features, float)[:, 0]


def category_places(text: pa.ChunkedArray, categories: list[str]) -> np.ndarray:
    """Each cell's category, however it is spelled, or else their number."""
    found = look_up(text, {category_key(one): at for at, one in enumerate(categories)})
    return np.nan_to_num(found, nan=len(categories)).astype(np.int64)


def days_of(name: str, cells: pa.ChunkedArray, layout: str | None, reading: Reading) -> np.ndarray:
    """Without a layout they are numbers: a spreadsheet's days, 20240131, or a Unix time."""
    if layout:
        return read_times(cells, layout)
    values = numbers_of(name, cells, reading)
    if (largest := np.fmax.reduce(values, initial=1)) > 1e8:
        return values / 1000 ** np.floor(np.log10(largest / 1e8) / 3) / 86_400
    if largest > 1e7:
        dashed = pc.replace_substring_regex(as_text(cells), r"^(\d{4})(\d\d)", r"\1-\2-")
        return read_times(dashed, "ymd")
    return values
