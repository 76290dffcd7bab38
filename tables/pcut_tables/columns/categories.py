"""Columns of words that repeat, as one indicator per category."""

import re
import unicodedata
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.base.cells import mask

MOST_CATEGORIES = 50  # rarer ones get no indicator of their own
MOST_CODED = 1000  # of a column that numbers its categories
MOST_SPELLINGS = 5_000
# Beyond this share of the rows, being missing is a category rather than a gap to fill.
MISSING_AS_CATEGORY = 0.25
MISSING = "(missing)"


def category_key(spelling: str) -> str:
    """What the spellings of one category share, such as Paris and PARIS, or 1 and 1.0."""
    key = " ".join(unicodedata.normalize("NFKC", spelling).split())
    key = re.sub(r"(?<=\d)\.0+$|(?<=\w\w)\.$", "", key)
    # In codes as short as Aa and aa, case can be the whole difference.
    return key.casefold() if len(key) > 2 or key.lower() == "no" else key


def find_categories(text: pa.ChunkedArray, forced: bool) -> list[str] | None:
    """The categories, each in its commonest spelling, or None if the column is free text."""
    lone_remark = text.null_count == len(text) - 1 > 0
    if (lone_remark or pc.count_distinct(text).as_py() > MOST_SPELLINGS) and not forced:
        return None
    counts = tally_spellings(text)
    *kept, (_, cutoff) = [*counts.most_common(), ("", 0)][: MOST_CATEGORIES + 1]
    if not forced and not _repeats_enough(counts, kept):
        return None
    # Between equally common ones only their spelling could choose, so they are pooled together.
    kept = [(spelling, amount) for spelling, amount in kept if amount > cutoff] or kept
    categories = sorted((spelling for spelling, _ in kept), key=category_key)
    if text.null_count > MISSING_AS_CATEGORY * len(text) and MISSING not in categories:
        categories.append(MISSING)
    return categories


def many_categories(text: pa.ChunkedArray) -> list[str] | None:
    """The commonest, if the cells are names that recur."""
    if not 0 < pc.count_distinct(text).as_py() <= MOST_SPELLINGS:
        return None
    counts = tally_spellings(text)
    kept = {spelling: count for spelling, count in counts.most_common(MOST_CODED) if count > 1}
    if sum(kept.values()) < max(3 * len(kept), counts.total() / 2):
        return None
    return list(kept) if np.mean([len(spelling.split()) for spelling in kept]) <= 4 else None


def tally_spellings(text: pa.ChunkedArray | pa.Array) -> Counter[str]:
    """How often each category occurs, under its commonest spelling."""
    tally = pa.Table.from_struct_array(pc.value_counts(text.drop_null()))
    commonest = tally.sort_by([("counts", "descending"), ("values", "ascending")])[:MOST_SPELLINGS]
    counts: Counter[str] = Counter()
    spellings: dict[str, str] = {}
    for one in commonest.to_pylist():
        counts[spellings.setdefault(category_key(one["values"]), one["values"])] += one["counts"]
    return counts


def _repeats_enough(counts: Counter[str], kept: list[tuple[str, int]]) -> bool:
    n_present = counts.total()
    if len(counts) > max(n_present / 2, min(3, n_present - 1), 1):
        return False
    if len(counts) > 10 and np.mean([len(spelling.split()) for spelling, _ in kept]) > 4:
        return False  # stock sentences
    return len(counts) <= 5 * MOST_CATEGORIES or sum(amount for _, amount in kept) >= n_present / 2


def n_indicators(categories: list[str]) -> int:
    """Two categories need one indicator, which is 1 for the second."""
    return 1 if len(categories) == 2 else len(categories)


def encode_categories(
    text: pa.ChunkedArray, categories: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Indicators (n_rows, n_indicators), NaN where missing, and the rows of no category."""
    known = {category_key(category): code for code, category in enumerate(categories)}
    spellings = pc.unique(text).drop_null()
    lookup = [known.get(category_key(spelling), -1) for spelling in spellings.to_pylist()]
    lookup.append(known.get(MISSING, -2))
    codes = np.array(lookup)[pc.index_in(text, spellings).fill_null(len(spellings)).to_numpy()]
    wanted = np.arange(len(categories))[-n_indicators(categories) :]
    indicators = (wanted[:, None] == codes).astype(np.float32).T
    if len(categories) == 2:
        indicators[codes == -1] = 0.5  # as far from one as from the other
    indicators[codes == -2] = np.nan
    return indicators, np.flatnonzero(codes == -1)


def other_spellings(text: pa.ChunkedArray, categories: list[str]) -> list[str]:
    """The spellings that were counted as a category written otherwise."""
    keys = set(map(category_key, categories))
    spellings = pc.unique(text).drop_null()
    others = spellings.filter(~mask(pc.is_in(spellings, pa.array(categories, text.type))))
    return sorted(
        word for word in others[:MOST_SPELLINGS].to_pylist() if category_key(word) in keys
    )
