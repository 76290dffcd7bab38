"""Find rows by words, or by their likeness to one row."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError
from pcut.interface import PLACES, in_metric, words_of
from pcut_tables.base.cells import TEXT, is_text, mask
from pcut_tables.explain.meanings import meanings, row_meanings
from pcut_tables.job.table_job import TableJob

BLOCK_ROWS, MOST_WORDS, N_ALIKE = 10_000, 12, 100
# A text's score is its cosine with the query, and up to this much for having the query's words.
FOR_WORDS = 0.1
# The query is then drawn towards its best few matches (Rocchio 1971), if they have this cosine.
N_BEST, FEEDBACK, LEAST_COSINE = 10, 2, 0.35
OF_BEST = 0.72  # A text matches from this share of the best ones' score.


class Found(NamedTuple):
    rows: np.ndarray  # The best first.
    scores: np.ndarray


def find_rows(job: TableJob, query: str | None, row: int | None) -> Found | None:
    if row is None:
        return _search(job, query) if query and query.strip() else None
    if query:
        raise InputError("invalid_parameter", "Give either search or like.")
    return _like(job, row)


def _search(job: TableJob, query: str) -> Found:
    texts = job.encoding.text_columns
    scores = held_shares(job, query, [name for name in job.source.names if name not in texts])
    is_match = scores >= 1
    if texts:
        words = " ".join(map(_stem, words_of(query))) or query
        shares = np.minimum(held_shares(job, words, texts, r"\b" * words.isascii()), 1)
        alike = _cosines(job, query, shares) + FOR_WORDS * shares
        least = max(LEAST_COSINE, OF_BEST * np.sort(alike)[-5:].mean())
        scores = np.maximum(alike, is_match * scores)
        is_match |= (alike >= least) | (shares == 1)
    rows = np.flatnonzero(is_match)
    rows = rows[np.argsort(-scores[rows].round(5), kind="stable")]
    return Found(rows, scores[rows] / (1 + FOR_WORDS))


def _cosines(job: TableJob, query: str, shares: np.ndarray) -> np.ndarray:
    def cosines(meaning: np.ndarray) -> np.ndarray:
        return _by_block(job, lambda rows: row_meanings(job, rows, len(meaning)) @ meaning)

    first = cosines(meaning := meanings(job, [query])[0])
    best = np.argsort(-first - FOR_WORDS * shares, kind="stable")[:N_BEST]
    if not len(best := best[first[best] >= max(LEAST_COSINE, OF_BEST * first.max())]):
        return first
    meaning = meaning + FEEDBACK * row_meanings(job, best, len(meaning)).mean(axis=0)
    return cosines(meaning / np.linalg.norm(meaning))


def _stem(word: str) -> str:
    """So that "close" is found in "closing"."""
    return word[: max(4, len(word) - 2 - word.endswith("ing"))] if word.isalpha() else word


def held_shares(job: TableJob, query: str, names: list[str], start: str = "") -> np.ndarray:
    """The share of the query's words that each row's cells hold, and more if a cell is the query.
    A number must be held whole."""
    words, found = query.split()[:MOST_WORDS], []
    for block in job.source.blocks(names) if names and words else []:
        has, is_whole = np.zeros((len(words), len(block)), bool), np.zeros(len(block), bool)
        for cells in block.columns:
            if pa.types.is_nested(cells.type) or "binary" in str(cells.type):
                continue
            if pa.types.is_floating(cells.type) and not any(map(str.isdigit, query)):
                continue
            text = cells if is_text(cells) else cells.cast(TEXT)
            is_whole |= _has(text, rf"^\s*{_literal(query.strip())}\s*$")
            for at, word in enumerate(words):
                is_number = word.lstrip("-").replace(".", "", 1).isdecimal()
                whole = rf"(?:^|[^\d.]){_literal(word)}(?:\.0+)?(?:$|[^\d.]|\.(?:\D|$))"
                has[at] |= _has(text, whole if is_number else start + _literal(word))
        found.append(has.mean(axis=0) + FOR_WORDS * is_whole)
    return np.concatenate(found) if found else np.zeros(job.encoding.n_rows)


def _literal(text: str) -> str:
    return "".join(one if one.isalnum() else rf"\x{{{ord(one):x}}}" for one in text)


def _has(text: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(text, pattern, ignore_case=True).fill_null(False))


def _like(job: TableJob, row: int) -> Found:
    """A score is 1 at no distance, and 0 at the usual distance between this row and any other."""
    if not 0 <= row < (n_rows := job.encoding.n_rows):
        detail = f"There is no row {row}: rows count from 0 to {n_rows - 1:,}."
        raise InputError("invalid_parameter", detail)

    def points(rows: np.ndarray) -> np.ndarray:
        return in_metric(job.result.points(rows), job.result.problem.options.metric)

    point = points(np.array([row]))
    distances = _by_block(job, lambda rows: np.linalg.norm(points(rows) - point, axis=1))
    rows = np.argsort(distances, kind="stable")
    rows = rows[rows != row][:N_ALIKE]
    return Found(rows, np.maximum(1 - distances[rows] / (np.median(distances) or 1), 0))


def _by_block(job: TableJob, measure: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Of every row, a few at a time. Stored points are taken in their own order."""
    found = np.empty(n_rows := job.encoding.n_rows)
    order = np.argsort(PLACES.read(job.values)) if job.encoding.embedded_role else np.arange(n_rows)
    for rows in np.split(order, range(BLOCK_ROWS, n_rows, BLOCK_ROWS)):
        found[rows] = measure(rows)
    return found
