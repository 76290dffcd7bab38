"""A file of nothing but texts, one to a line, whose spaces and commas separate no cells."""

import csv
import io
import re
from collections import Counter

import pyarrow as pa

from pcut.errors import Notice
from pcut_tables.columns.cells import TEXT
from pcut_tables.columns.roles import REMARK
from pcut_tables.formats.layout import Layout
from pcut_tables.formats.trimming import trim_table
from pcut_tables.limits import ReadLimits
from pcut_tables.settings import Settings
from pcut_tables.table import Table
from pcut_tables.wording import quote

LEAST_LINES, LEAST_WORDS = 5, 3
QUOTED = re.compile(r'(?m)(?:^|(?<=[,;\t| ]))"(?:[^"]|"")*+"')
# In prose, a space follows a comma.
DELIMITER = re.compile(r"[\t|]|[,;](?! )")
WORD = re.compile(r"[^\W\d_]{2,}")
UNSPACED = re.compile("[\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff]{2}")


def is_prose(head: bytes, text_columns: list[str] | None) -> bool:
    text = head.decode(errors="replace")
    lines = [line.strip() for line in QUOTED.sub("_", text).split("\n") if line.strip()]
    n_delimited = sum(bool(DELIMITER.search(line)) for line in lines)
    if len(lines) < LEAST_LINES or n_delimited > len(lines) / 2:
        return bool(text_columns and lines and not n_delimited)
    if text_columns == lines[:1]:
        return True
    n_words = len(WORD.findall(text)) + len(UNSPACED.findall(text))
    if n_words < max(LEAST_WORDS * len(lines), len(text.split()) / 2):
        return False
    # A table has as many cells in nearly every line. Prose may, but not under a one-word header.
    for mark in (",", ";", None):
        width, n_alike = Counter(len(line.split(mark)) for line in lines).most_common(1)[0]
        if width > 1 and n_alike >= 0.8 * len(lines) and len(lines[0].split(mark)) > 1:
            return False
    return True


def read_lines(body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    limits.check_memory(4 * len(body) + 100 * body.count(b"\n"))
    text = body.decode(errors="replace")
    try:
        rows = list(csv.reader(io.StringIO(text), strict=True))
    except csv.Error:
        rows = []
    # A writer of CSV quotes what has a comma, a quote or a line break. Otherwise quotes are text.
    is_csv = rows and all(len(row) <= 1 for row in rows)
    cells = ["".join(row) for row in rows] if is_csv else text.split("\n")
    first, has_header = cells[0].strip(), settings.header
    if has_header is None:
        is_named = first in [*(settings.text_columns or []), *(settings.columns or [])]
        is_name = len(first) <= 30 and first.isascii() and not first.endswith(tuple(".?!"))
        has_header = is_named or (is_name and (" " not in first or bool(REMARK.search(first))))
    layout = Layout(int(has_header), [first] if has_header else None)
    if settings.header is None and not has_header:
        detail = (
            f"The first line, {quote(first)}, was read as a text. If it is a name, set header=true."
        )
        layout.notices.append(Notice("header_guessed", detail))
    return trim_table("csv", [pa.chunked_array([cells[layout.start :]], TEXT)], layout, ",")
