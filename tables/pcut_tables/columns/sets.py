"""Cells that list several things, such as "tea;milk", as one flag for each thing."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.columns.categories import MOST_CATEGORIES, category_key, tally_spellings

SEPARATORS = ";|,"
MOST_MEMBERS, MOST_FLAGS = 1000, 50_000_000
MOST_WORDS = 6  # of a member, on average
PADDING = " []{}'\""  # as around a list that a program printed


def find_set(text: pa.ChunkedArray) -> tuple[str, list[str]] | None:
    """The separator and the members, if the cells are lists of varying length from one stock."""
    text = text.drop_null()
    for separator in SEPARATORS:
        if pc.mean(pc.match_substring(text, separator)).as_py() < 0.1:
            continue
        rows, items = listed_items(text, separator)
        most = int(np.clip(MOST_FLAGS / len(text), MOST_CATEGORIES, MOST_MEMBERS))
        counts = tally_spellings(items)
        members = [member for member, count in counts.most_common(most) if count > 1]
        # In "Paris, France" and "Smith, Ann" each place has a stock of its own.
        firsts = items.filter(np.diff(rows, prepend=-1) > 0)
        later = items.filter(np.diff(rows, prepend=-1) == 0)
        if (
            3 <= len(members) < pc.count_distinct(text).as_py()
            and sum(counts[member] for member in members) > len(items) / 2
            and np.mean([len(member.split()) for member in members]) <= MOST_WORDS
            and (pc.mean(pc.is_in(later, pc.unique(firsts))).as_py() or 0) > 0.2
        ):
            return separator, members
    return None


def encode_set(
    text: pa.ChunkedArray, members: list[str], separator: str
) -> tuple[np.ndarray, np.ndarray]:
    """Flags (n_rows, n_members), and the rows that list something else. An empty cell has none."""
    rows, items = listed_items(text, separator)
    known, spellings = {category_key(one): at for at, one in enumerate(members)}, pc.unique(items)
    places = np.array([known.get(category_key(one), -1) for one in spellings.to_pylist()], int)
    places = places[pc.index_in(items, spellings).to_numpy()]
    flags = np.zeros((len(text), len(members)), np.float32, order="F")
    flags[rows[places >= 0], places[places >= 0]] = 1
    return flags, np.unique(rows[places < 0])


def listed_items(text: pa.ChunkedArray, separator: str) -> tuple[np.ndarray, pa.Array]:
    """Every listed thing, and its row."""
    lists = pc.split_pattern(text.combine_chunks(), separator)
    items = pc.utf8_trim(lists.flatten(), PADDING)
    is_given = pc.not_equal(items, "")
    return pc.list_parent_indices(lists).filter(is_given).to_numpy(), items.filter(is_given)
