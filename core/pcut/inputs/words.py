"""Texts as counts of their words, or of their character n-grams."""

import re
import unicodedata
import zlib
from array import array
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

HASHED_COLUMNS = 2**20
MOST_LETTERS = 20_000
NGRAM_LETTERS = 5
# Chinese, Japanese and Thai leave no spaces, so there every two neighbouring signs are a word.
UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff"
# The vowel signs of the Indian scripts are no letters to Python.
WORD = re.compile(rf"[{UNSPACED}]+|(?:[^\W_{UNSPACED}]|[\u0900-\u0963\u0966-\u0dff]|['’](?=\w))+")
IS_UNSPACED = re.compile(f"[{UNSPACED}]")
LINK = re.compile(r"https?://\S+")
# Words that English needs in any sentence.
FILLER_TEXT = """
a about after all also am an and any are as at be because been before being but by can can't could
did didn't do does doesn't don't for from get got had has hasn't have haven't he her here him his
how i i'd i'll i'm i've if in into is isn't it it's its just me my no not of on or our please rt she
should so some than that that's the their them then there these they this those to too us very was
wasn't we were what what's when where which who why will with won't would you you're your
"""
FILLERS = frozenset(FILLER_TEXT.split())


def words_of(text: str) -> list[str]:
    text = LINK.sub(" ", unicodedata.normalize("NFKC", text[:MOST_LETTERS])).lower()
    words = []
    for word in WORD.findall(text):
        if IS_UNSPACED.match(word):
            words += [word[at : at + 2] for at in range(max(1, len(word) - 1))]
        elif (word := word.replace("’", "'").lstrip("'")) not in FILLERS:
            words.append(word)
    return words


def ngrams_of(text: str) -> list[str]:
    """Runs of letters within words, which join inflections and compounds in any language."""
    padded = (f" {word} " for word in words_of(text))
    return [
        word[at : at + NGRAM_LETTERS]
        for word in padded
        for at in range(max(1, len(word) - NGRAM_LETTERS + 1))
    ]


def term_counts(texts: Sequence[str], terms_of: Callable[[str], list[str]]) -> sparse.csr_array:
    """A term's column is its checksum, so blocks need no common vocabulary."""
    columns, ends = array("i"), [0]
    for text in texts:
        columns.extend(zlib.crc32(term.encode()) % HASHED_COLUMNS for term in terms_of(text))
        ends.append(len(columns))
    parts = np.ones(len(columns), np.float32), np.array(columns, np.int32), ends
    counts = sparse.csr_array(parts, shape=(len(texts), HASHED_COLUMNS))
    counts.sum_duplicates()
    return counts
