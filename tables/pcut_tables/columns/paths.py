"""Cells that list events in their order, such as "home>search>cart"."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.base.cells import TEXT, as_text, is_text, spread_sample
from pcut_tables.columns.sets import MOST_FLAGS, MOST_MEMBERS, MOST_WORDS, listed_items

ARROW = "→"
ARROWS = ("->", "=>", ARROW, ">")
LEAST_REPEATING = 0.2  # Of the rows. A set or a hierarchy names nothing twice.


def path_text(
    cells: pa.ChunkedArray, missing_values: list[str] | None = None
) -> pa.ChunkedArray | None:
    """Text, or lists of words joined by arrows."""
    kind = cells.type
    if (pa.types.is_list(kind) or pa.types.is_large_list(kind)) and "string" in str(
        kind.value_type
    ):
        return pc.binary_join(cells.cast(pa.list_(pa.string())), f" {ARROW} ").cast(TEXT)
    return None if pa.types.is_nested(kind) else as_text(cells, missing_values)


def find_path(cells: pa.ChunkedArray) -> tuple[str, list[str]] | None:
    """The separator, and the commonest events and steps from one event to the next."""
    if not (is_text(cells) or pa.types.is_nested(cells.type)):
        return None
    if (some := path_text(spread_sample(cells, 500))) is None or not len(some := some.drop_null()):
        return None
    for separator in (*ARROWS, ";", "|", ","):
        if pc.mean(pc.match_substring(some, separator)).as_py() < 0.5:
            continue
        rows, items = listed_items(some, separator)
        codes = items.dictionary_encode().indices.to_numpy()
        n_kinds = np.bincount(
            np.unique(rows * len(codes) + codes) // len(codes), minlength=len(some)
        )
        repeats = np.mean(n_kinds < np.bincount(rows, minlength=len(some))) >= LEAST_REPEATING
        is_varied = separator in ARROWS and 3 * (codes.max(initial=0) + 1) < len(pc.unique(some))
        n_words = pc.mean(pc.list_value_length(pc.utf8_split_whitespace(items))).as_py()
        if (
            (repeats or is_varied)
            and codes.max(initial=0) < len(codes) / 3
            and n_words <= MOST_WORDS / 2
        ):
            counts = pc.value_counts(_terms(path_text(cells), separator)[1]).to_pylist()
            counts.sort(key=lambda one: (-one["counts"], one["values"]))
            most = int(np.clip(MOST_FLAGS / len(cells), 50, MOST_MEMBERS))
            return separator, [one["values"] for one in counts[:most] if one["counts"] > 1]
    return None


def encode_path(text: pa.ChunkedArray, terms: list[str], separator: str) -> np.ndarray:
    """The square root of each term's share in each row, so that distance is Hellinger's."""
    # New rows may come as lists, or with another arrow.
    rows, found = _terms(
        pc.replace_substring_regex(text, "|".join(ARROWS), separator)
        if separator in ARROWS
        else text,
        separator,
    )
    places = pc.index_in(found, pa.array(terms, found.type)).fill_null(-1).to_numpy()
    counts = np.zeros((len(text), len(terms)), np.float32, order="F")
    np.add.at(counts, (rows[places >= 0], places[places >= 0]), 1)
    return np.asarray(np.sqrt(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)))


def _terms(text: pa.ChunkedArray, separator: str) -> tuple[np.ndarray, pa.Array]:
    """Every event and every step, with its row."""
    rows, events = listed_items(text, separator)
    at = np.flatnonzero(rows[1:] == rows[:-1])
    mark = pa.scalar(f" {ARROW} ", events.type)
    steps = pc.binary_join_element_wise(events.take(at), events.take(at + 1), mark)
    return np.r_[rows, rows[at]], pa.concat_arrays([events, steps])
