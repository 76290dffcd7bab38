"""Find the header and the first row of data among the top rows of a text file or a sheet."""

from dataclasses import dataclass, field

from pcut.errors import Notice, Remedy
from pcut_tables.base.settings import Settings
from pcut_tables.base.wording import count, quote
from pcut_tables.read.sheets.head import Head
from pcut_tables.read.sheets.subheaders import MOST_HEADER_ROWS, Header, tall_header

MOST_PREAMBLE_ROWS = 20


@dataclass
class Layout:
    start: int  # the first row of data
    header: list[str] | None = None
    notices: list[Notice] = field(default_factory=list)
    aside: list[int] = field(default_factory=list)  # the columns that the header marks as notes
    # What the columns are called if the header is read as one row, or as data. A job or a setting
    # may use those names.
    other_names: list[str] | None = None
    typed_header: list[str] | None = None  # with its padding, as other loaders keep it


def find_layout(rows: list[list[str]], width: int, settings: Settings) -> Layout:
    head = Head(rows, width)
    if not head.occupied:
        return Layout(len(rows))
    guessing = settings.skip_rows is None
    top = _top_row(head, settings.header) if guessing else head.occupied[0]
    named = head.is_header(top) if settings.header is None else settings.header
    layout = Layout(top + 1, head.rows[top]) if named else Layout(top)
    layout.typed_header = rows[top] if named else None

    if named and head.has_years(top):
        layout.other_names = []
    if guessing and settings.header is not False:
        for row in range(max(top - MOST_HEADER_ROWS, 0), top + 1):
            if tall := tall_header(head, row):
                return _under(tall, row, head, layout.header or [])

    skipped = [row for row in head.occupied if row < top]
    while guessing and named and layout.start < len(rows) - 1 and head.is_units(layout.start):
        skipped.append(layout.start)
        layout.start += 1
    layout.notices += _skipping(head, skipped, "titles or units")
    if settings.header is None and named and head.n_numbers[top] >= max(head.n_words[top], 1):
        summary = "The first row was read as column names."
        advice = "If it is data, set header=false."
        remedy = Remedy("Read it as data", {"header": False})
        layout.notices.append(Notice.warning("header_guessed", summary, advice, remedy))
    elif settings.header is None and not named and head.words[top].any():
        summary = "The first row was read as data."
        advice = "If it names the columns, set header=true."
        remedy = Remedy("Read it as column names", {"header": True})
        layout.notices.append(Notice.warning("header_guessed", summary, advice, remedy))
    return layout


def _under(header: Header, top: int, head: Head, other_names: list[str]) -> Layout:
    skipped = [row for row in head.occupied if row < header.end and row != top]
    notices = _skipping(head, skipped, "headings")
    return Layout(header.end, header.names, notices, header.aside, other_names)


def _skipping(head: Head, rows: list[int], what: str) -> list[Notice]:
    if not rows:
        return []
    first = " ".join(filter(None, head.rows[rows[0]]))
    summary = (
        f"Skipped {count(len(rows), 'line')} of {what} above the data, starting with "
        f"{quote(first)}."
    )
    remedy = Remedy("Choose where the table starts", {"skip_rows": None})
    return [Notice.warning("rows_skipped", summary, "If that is wrong, set skip_rows.", remedy)]


def _top_row(head: Head, has_header: bool | None) -> int:
    """The header or, if there is none, the first row of data."""
    first_data = next((row for row in head.occupied if head.is_data(row)), None)
    if first_data is None:
        return next((row for row in head.occupied if head.is_full(row)), head.occupied[0])
    # Above a narrow table, "Rows,300" looks like data, but an empty line and a header follow.
    for row in head.occupied[1:MOST_PREAMBLE_ROWS]:
        after_gap = row > first_data and row - 1 not in head.occupied
        if after_gap and head.width > 1 and head.words[row].all() and head.words[:row, 0].any():
            return row
    above = [row for row in head.occupied if row < first_data]
    headers = [row for row in above if head.is_full(row) and head.is_wordy(row)]
    if headers and has_header is not False:
        adjoining = [row for row in headers if set(range(row, headers[-1])) <= set(above)]
        if head.width == 1:  # a title has spaces, and a later word may be a stray
            return min(adjoining, key=lambda row: " " in head.cells[row][0])
        # The names are the most varied of these rows: not a title, a group's name or a unit.
        return max(adjoining, key=lambda row: len(set(head.cells[row]) - {""}))
    titles = [row for row in above if head.is_title(row) and row not in headers]
    return next(row for row in head.occupied if row > max(titles, default=-1))
