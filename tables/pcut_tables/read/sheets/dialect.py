"""Tell how a text file separates its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from pcut.errors import InputError
from pcut_tables.columns.numbers import looks_numeric

DELIMITERS = "\t;,| "  # in order of preference, when they fit equally well
DECIMAL_COMMA = re.compile(r"\s*-?(?:\d+|\d{1,3}(?:\.\d{3})+)(?:,\d+)?\s*")
COMMENT = re.compile(r"#(?:\s|#|$)")
MOST_SCORED_CELLS = 400

csv.field_size_limit(2**24)  # the default of 128 KB is less than a document or a map's outline


def split_rows(text: bytes, delimiter: str, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, with the number of the line on which it ends."""
    lines: Iterator[str] = (line.decode(errors="replace") for line in io.BytesIO(text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first_line - 1
    try:
        for row in reader:
            line = first_line - 1 + reader.line_num
            yield line, row
    except csv.Error:
        raise unclosed_quote(line + 1) from None


def unclosed_quote(line: int) -> InputError:
    return InputError(
        "unreadable_file",
        f'The cell on line {line:,} runs on and on; its opening quote (") may never close. '
        "Close or remove the quote.",
    )


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells. Titles are at the top, so the lower rows count for more."""
    widths = [len(row) for row in rows if any(row) and not COMMENT.match(row[0])]
    tally = Counter(widths)
    if len(widths) > 3:
        tally.update(widths[len(widths) // 2 :])
    return tally.most_common(1)[0][0] if tally else 1


def guess_delimiter(head: bytes) -> str:
    """The one that splits the most lines alike, and into the most numbers."""
    scores = {}
    for delimiter in DELIMITERS:
        if delimiter != " " and delimiter.encode() not in head:
            continue
        try:
            rows = [row for _, row in split_rows(head, delimiter) if any(row)]
        except InputError:
            continue
        rows = [row for row in rows if not COMMENT.match(row[0])]
        width = usual_width(rows)
        if width == 1 or (delimiter == "," and _is_one_column_with_decimal_commas(rows)):
            continue
        alike = [row for row in rows if len(row) == width]
        cells = [cell.strip() for row in alike[len(alike) // 2 :] for cell in row][
            -MOST_SCORED_CELLS:
        ]
        numeric = looks_numeric(cells) | np.array([not cell for cell in cells])
        # Names and dates have spaces too, so a space has to do clearly better.
        handicap = 0.8 if delimiter == " " and not numeric.all() else 1
        # A decimal comma splits the data alike too, but not the header.
        handicap *= 1.2 if len(alike) == len(rows) and not looks_numeric(rows[0]).any() else 1
        scores[delimiter] = len(alike) / len(rows) * (1 + numeric.mean()) * handicap
    if scores:
        return max(scores, key=lambda delimiter: scores[delimiter])
    # One column. A comma still has to split a row that is too long, unless it marks decimals.
    lines = [line for line in head.split(b"\n") if line.strip()]
    return ";" if 2 * sum(b"," in line for line in lines) >= len(lines) else ","


def _is_one_column_with_decimal_commas(rows: list[list[str]]) -> bool:
    is_named = len(rows[0]) == 1 and not looks_numeric(rows[0]).any()
    return is_named and all(DECIMAL_COMMA.fullmatch(",".join(row)) for row in rows[1:])
