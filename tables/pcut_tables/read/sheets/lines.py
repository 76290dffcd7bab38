"""A file of nothing but texts, one to a line, whose spaces and commas separate no cells."""

import csv
import io
import re
from collections import Counter

import numpy as np
import pyarrow as pa

from pcut.errors import Notice, Remedy
from pcut_tables.base.cells import TEXT
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import quote
from pcut_tables.columns.numbers import looks_numeric
from pcut_tables.columns.roles import REMARK
from pcut_tables.read.sheets.dialect import COMMENT
from pcut_tables.read.sheets.layout import Layout
from pcut_tables.read.sheets.trimming import trim_table

LEAST_LINES, LEAST_WORDS, MOST_TITLE_LINES = 5, 3, 6
QUOTED = re.compile(r'(?m)(?:^|(?<=[,;\t| ]))"(?:[^"]|"")*+"')
# In prose, a space follows a comma.
DELIMITER = re.compile(r"[\t|]|[,;](?! )")
WORD = re.compile(r"[^\W\d_]{2,}")
NAMES = re.compile(r"(?i)(?:\w+ ){0,2}(?:names?|titles?|address(?:es)?)")  # as a header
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


def is_list_of_names(head: bytes) -> bool:
    """Whether short lines, such as firms or addresses, are one column though they have spaces."""
    text = QUOTED.sub("_", head.decode(errors="replace"))
    lines = [line.strip() for line in text.split("\n") if line.strip() and not COMMENT.match(line)]
    is_parted = [bool(DELIMITER.search(line)) or "  " in line or "_ _" in line for line in lines]
    if len(lines) < LEAST_LINES or np.mean(is_parted) > 0.5:
        return False
    for mark in ",;":  # Cells may have a space after their delimiter.
        n_marks, n_alike = Counter(line.count(mark) for line in lines).most_common(1)[0]
        if n_marks and n_alike >= 0.8 * len(lines) and (mark in lines[0] or n_marks > 1):
            return False
    first, *rows = [re.split(r"[,;]?\s+", line) for line in lines]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    alike = [row for row in rows if len(row) == width]
    columns = [list(cells) for cells in zip(*alike, strict=True)]
    n_numeric = sum(looks_numeric(cells[-10:]).mean() > 0.5 for cells in columns)
    if 2 * n_numeric >= width or not WORD.search("".join(lines[1:])):
        return False
    if width == 1:
        return any(", " in line for line in lines[1:]) and not any(is_parted)
    if n_numeric:  # The one word above them could be a title, but then a header would follow.
        is_named = len(first) == 1 and looks_numeric(rows[0]).any()
        return bool(is_named or len(alike) < 0.8 * len(rows))
    if len(alike) < len(rows) or len(first) != width or NAMES.fullmatch(lines[0]):
        return True
    # A table of words alone has categories, which repeat.
    return len(rows) >= 10 and 2 * sum(2 * len({*one}) > len(one) for one in columns) >= width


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
    layout = _layout([cell.strip() for cell in cells[:MOST_TITLE_LINES]], settings)
    return trim_table("csv", [pa.chunked_array([cells[layout.start :]], TEXT)], layout, ",")


def _layout(top: list[str], settings: Settings) -> Layout:
    """The name is the first line, or one that follows comments or an empty line."""
    if settings.header is not None:
        return Layout(1, top[:1]) if settings.header else Layout(0)
    for at, line in enumerate(top):
        may_be = not at or not top[at - 1] or all(map(COMMENT.match, top[:at]))
        is_named = line in [*(settings.text_columns or []), *(settings.columns or [])]
        is_name = 0 < len(line) <= 30 and line.isascii() and line[-1] not in ".?!"
        is_name &= bool(REMARK.search(line) or NAMES.fullmatch(line)) or not (at or " " in line)
        if may_be and (is_named or is_name):
            summary = f"Skipped the lines above {quote(line)} as titles."
            advice = "If not, set header=false."
            remedy = Remedy("Read it as data", {"header": False})
            notice = Notice.warning("rows_skipped", summary, advice, remedy)
            return Layout(at + 1, [line], [notice] if at else [])
    summary = f"The first line, {quote(top[0])}, was read as a text."
    advice = "If not, set header=true."
    remedy = Remedy("Read it as column names", {"header": True})
    return Layout(0, None, [Notice.warning("header_guessed", summary, advice, remedy)])
