"""Numbers as people write them: 1.234,5 and $1,200 and 12 % and (300)."""

import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.base.cells import TEXT, mask

CURRENCY = (
    r"(?:[A-Z]{0,2}[$¢£¥₠-₿฿]|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|CNY|SEK|NOK|DKK|PLN|kr\.?|zł|Kč)"
)
WRITTEN = (
    rf"^(?P<sign>[-+(]?) ?(?P<before>{CURRENCY}?) ?(?P<inner>[-+(]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?(?:[eE][-+]?\d+)?)"
    rf"(?P<after> ?{CURRENCY}| ?[%‰]| ?°[CF]?| [a-zA-Zµμ][a-zA-Z/\d]{{0,7}})?(?P<end>[-)]?)$"
)
SIGN_ONLY = rf"^ ?(?:{CURRENCY}|[%‰])?$"
# Eurostat's footnotes on a value, in the order of the alphabet: p is provisional, e estimated.
FLAGS = r"b?c?d?e?f?i?n?p?r?s?u?z?"
UNAVAILABLE = r"^:(?: ?[@a-zA-Z]{1,5})?$"  # its missing value, which may have flags too
# Digits with each decimal mark, their thousands grouped or not.
STYLES = {
    mark: rf"^(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}' ]\d{{2,3}})*[{other}' ]\d{{3}})"
    rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?$"
    for mark, other in (".,", ",.")
}
PLAIN = r"(?i)^[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|infinity)$"
# Arrow compiles a pattern on every call, which for a few cells costs more than Python does.
_is_plain, _split, _is_styled = (
    re.compile(pattern, re.ASCII).match for pattern in (PLAIN, WRITTEN, "|".join(STYLES.values()))
)
TYPOGRAPHIC = {ord("−"): "-", ord("–"): "-", ord("’"): "'"}


@dataclass(frozen=True)
class Numbers:
    values: np.ndarray  # NaN where a cell is null or is no number
    units: list[str] = field(default_factory=list)  # the signs that were taken off
    are_flags: bool = False  # whether those are footnotes, and no units


def plain_numbers(text: pa.ChunkedArray, mark: str) -> np.ndarray | None:
    """The quick way, for a column that holds nothing but digits and the decimal mark."""
    try:
        # A failing cast is slow on every cell, so a few go first.
        for part in (text[:20], text) if len(text) > 1000 else (text,):
            numbers = (_swap_marks(part) if mark == "," else part).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return np.asarray(numbers.to_numpy())


def _swap_marks(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Commas for points and points for commas, in all of a chunk's bytes at once."""
    chunks = []
    for chunk in text.chunks:
        valid, offsets, letters = chunk.buffers()
        swapped = pa.py_buffer(bytes(letters or b"").translate(bytes.maketrans(b",.", b".,")))
        buffers = [valid, offsets, swapped]
        chunks.append(pa.Array.from_buffers(text.type, len(chunk), buffers, offset=chunk.offset))
    return pa.chunked_array(chunks, text.type)


def parse_numbers(text: pa.ChunkedArray, mark: str, allow_flags: bool = True) -> Numbers:
    """Read trimmed text. `mark` settles only what the column itself leaves open."""
    if (plain := plain_numbers(text, mark)) is not None:
        return Numbers(plain)
    values = np.full(len(text), np.nan)
    is_plain = mask(pc.match_substring_regex(text, PLAIN))
    values[is_plain] = text.filter(is_plain).cast(pa.float64()).to_numpy()
    rest = np.flatnonzero(mask(text.is_valid()) & ~is_plain)
    if mark == "." and not (len(rest) and split_numbers(text.take(rest))["digits"].drop_null()):
        return Numbers(values)

    parts = split_numbers(text)
    digits = parts["digits"]
    mark = evident_mark(digits) or mark
    for style in sorted(STYLES, key=lambda style: style == mark):  # the column's own style wins
        fits = mask(pc.match_substring_regex(digits, STYLES[style]))
        bare = digits.filter(fits)
        for separator in ".,' ".replace(style, ""):
            bare = pc.replace_substring(bare, separator, "")
        values[fits] = pc.replace_substring(bare, ",", ".").cast(pa.float64()).to_numpy()
    found = mask(digits.is_valid())
    signs = pc.binary_join_element_wise(parts["sign"], parts["inner"], parts["end"], _NOTHING)
    values[found] *= np.where(mask(pc.is_in(signs, _NEGATIVE)), -1, 1)[found]
    values[found & ~mask(pc.is_in(signs, _SIGNS))] = np.nan
    return _take_off_units(values, parts, allow_flags)


_NOTHING = pa.scalar("", TEXT)
_NEGATIVE = pa.array(["-", "()"], TEXT)
_SIGNS = pa.array(["", "+", "-", "()"], TEXT)


def split_numbers(text: pa.ChunkedArray) -> dict[str, pa.ChunkedArray]:
    """Each group of WRITTEN, null where a cell does not match."""
    text = pa.chunked_array([text.cast(TEXT).combine_chunks()])  # a pattern is compiled per chunk
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.utf8_normalize(text, "NFKC")  # full-width digits, no-break spaces
        for sign, plain in TYPOGRAPHIC.items():
            text = pc.replace_substring(text, chr(sign), plain)
    parts = pc.extract_regex(text, WRITTEN)
    return dict(zip(parts.type.names, parts.flatten(), strict=True))


def _take_off_units(
    values: np.ndarray, parts: dict[str, pa.ChunkedArray], allow_flags: bool
) -> Numbers:
    """A word after a number is a unit only if most of the column has it."""
    units = pc.binary_join_element_wise(parts["before"], parts["after"], _NOTHING)
    tally = pc.value_counts(units.drop_null())
    seen, counts = tally.field("values"), tally.field("counts").to_numpy()
    words = set(seen.to_pylist())
    if allow_flags and "" in words and all(re.fullmatch(f" ?{FLAGS}", word) for word in words):
        return Numbers(values, sorted(word.strip() for word in words if word), are_flags=True)
    accepted = seen.filter(
        mask(pc.match_substring_regex(seen, SIGN_ONLY)) | (2 * counts > counts.sum())
    )
    values[mask(units.is_valid()) & ~mask(pc.is_in(units, accepted))] = np.nan
    return Numbers(values, sorted({unit.strip() for unit in accepted.to_pylist()} - {""}))


def evident_mark(digits: pa.ChunkedArray) -> str | None:
    """The decimal mark of most of the cells that can be read in one way only."""
    point, comma = (mask(pc.match_substring_regex(digits, STYLES[mark])).sum() for mark in ".,")
    return None if point == comma else "." if point > comma else ","


def looks_numeric(cells: list[str]) -> np.ndarray:
    """Which of a few cells could be numbers, with either decimal mark."""
    return np.array([len(cell) < 100 and _looks_numeric(cell) for cell in cells], bool)


def _looks_numeric(cell: str) -> bool:
    if _is_plain(cell.replace(",", ".", 1)):
        return True
    parts = _split(unicodedata.normalize("NFKC", cell).translate(TYPOGRAPHIC))
    return bool(parts and _is_styled(parts["digits"]))
