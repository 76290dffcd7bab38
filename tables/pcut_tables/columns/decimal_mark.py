"""Whether a table writes one and a half as 1.5 or as 1,5."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import Notice, Remedy
from pcut_tables.base.cells import TEXT, is_text, mask, spread_sample
from pcut_tables.base.table import Table
from pcut_tables.base.wording import quote
from pcut_tables.columns.numbers import evident_mark, split_numbers

EITHER_STYLE = r"^[1-9]\d{0,2}[.,]\d{3}$"
MOST_SAMPLED_CELLS = 10_000


def guess_decimal_mark(table: Table, default: str | None = None) -> tuple[str, list[Notice]]:
    """The table's decimal mark, with a notice if no cell proves it and the choice matters."""
    texts = [cells for cells in table.columns if is_text(cells)][: MOST_SAMPLED_CELLS // 10]
    if not texts:
        return default or ".", []
    size = MOST_SAMPLED_CELLS // len(texts)
    samples = [spread_sample(cells, size).cast(TEXT) for cells in texts]
    chunks = [chunk for sample in samples for chunk in sample.chunks]
    sample = pc.utf8_trim_whitespace(pa.chunked_array(chunks, TEXT))
    has_thousands = _has_thousands_points(sample, list(map(len, samples)))
    has_commas = pc.any(pc.match_substring(sample, ",")).as_py()
    if not (table.delimiter == ";" or default or has_commas or has_thousands):
        return ".", []
    digits = split_numbers(sample)["digits"].drop_null()
    if mark := evident_mark(digits) or default:
        return mark, []
    unclear = digits.filter(pc.match_substring_regex(digits, EITHER_STYLE))
    if not unclear or (table.delimiter == "," and not has_thousands):
        return ".", []
    example = unclear[0].as_py()
    # Semicolons come from places that write a decimal comma, and so 987 beside 1.234.
    continental = table.delimiter == ";" and ("," in example or len(unclear) < len(digits))
    mark, other = ",." if continental or has_thousands else ".,"
    reading = "a decimal mark" if mark in example else "a thousands separator"
    summary = f"Numbers such as {quote(example)} were read as having {reading}."
    advice = f"If that is wrong, set decimal to '{other}'."
    remedy = Remedy("Read them the other way", {"decimal": other})
    return mark, [Notice.warning("ambiguous_decimal", summary, advice, remedy)]


def _has_thousands_points(sample: pa.ChunkedArray, lengths: list[int]) -> bool:
    """Whether some column has 635 beside 1.006, and no point that could not group thousands.

    Whoever writes 635 rather than 635.000 also writes 1.5 rather than 1.500, so decimals would not
    all have three digits.
    """
    grouped = mask(pc.match_substring_regex(sample, r"^\D*[1-9]\d{0,2}(?:\.\d{3})+\D*$"))
    if not grouped.any():
        return False
    pointed = mask(pc.match_substring_regex(sample, r"\d\.\d"))
    bare = mask(pc.match_substring_regex(sample, r"^\D*[1-9]\d{0,2}\D*$"))
    starts = np.cumsum(lengths) - lengths
    with_point, with_other, without = (
        np.logical_or.reduceat(cells, starts) for cells in (grouped, pointed & ~grouped, bare)
    )
    return bool((with_point & without & ~with_other).any())
