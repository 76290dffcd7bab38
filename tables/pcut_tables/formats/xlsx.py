"""Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pcut.errors import InputError, Notice
from pcut_tables.columns.cells import from_python
from pcut_tables.formats.failures import reading
from pcut_tables.formats.head import N_HEAD_ROWS
from pcut_tables.formats.layout import find_layout
from pcut_tables.formats.trimming import trim_table
from pcut_tables.limits import ReadLimits
from pcut_tables.settings import Settings
from pcut_tables.table import Table
from pcut_tables.wording import name_all, quote

# A cell that has content, and a cell that refers to one of the workbook's shared texts.
CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
SHARED_CELL = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d+)""")
SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b")
BYTES_PER_SHEET_CELL = 120  # the reader holds a full rectangle, and so do the Python rows


def read_xlsx(body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    with reading("xlsx"):
        _check_sizes(zipfile.ZipFile(io.BytesIO(body)), limits)
        sheet, notices = _choose_sheet(CalamineWorkbook.from_filelike(io.BytesIO(body)), settings)
        rows = sheet.to_python(skip_empty_area=False)[settings.skip_rows or 0 :]
    first = next((at for at, row in enumerate(rows) if any(cell != "" for cell in row)), None)
    if first is None:
        return Table("xlsx", [])
    head = [[str(_plain(cell)) for cell in row] for row in islice(rows, first, first + N_HEAD_ROWS)]
    layout = find_layout(head, len(head[0]), settings)
    layout.notices[:0] = notices
    columns = [
        from_python([None if cell == "" else _plain(cell) for cell in cells])
        for cells in zip(*rows[first + layout.start :], strict=True)
    ]
    return trim_table("xlsx", columns, layout)


def _plain(cell: Any) -> Any:
    """A workbook holds 12 as 12.0."""
    return int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 2**53 else cell


def _choose_sheet(
    workbook: CalamineWorkbook, settings: Settings
) -> tuple[CalamineSheet, list[Notice]]:
    sheets = [item for item in workbook.sheets_metadata if item.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if settings.sheet is not None:
        by_name = {str(number): name for number, name in enumerate(names, 1)}
        by_name |= {name.strip().casefold(): name for name in names}
        if (name := by_name.get(settings.sheet.strip().casefold())) is None:
            raise InputError(
                "invalid_settings",
                f"Setting sheet cannot be {quote(settings.sheet)}. "
                f"The workbook has {name_all(names)}.",
            )
        return workbook.get_sheet_by_name(name), []
    sizes = {}
    for name in [item.name for item in sheets if item.visible == SheetVisibleEnum.Visible] or names:
        sheet = workbook.get_sheet_by_name(name)
        if sheet.height:
            sizes[name] = sheet.height * sheet.width
    # The first sheet, unless it is a mere cover or a page of notes.
    chosen = next((name for name in sizes if sizes[name] >= max(sizes.values()) / 10), names[0])
    notices = []
    if others := [name for name in sizes if name != chosen]:
        detail = f"Read the sheet {quote(chosen)}, not {name_all(others)}. Set sheet to choose."
        notices.append(Notice("sheet_guessed", detail))
    return (sheet if sheet.name == chosen else workbook.get_sheet_by_name(chosen)), notices


def _check_sizes(archive: zipfile.ZipFile, limits: ReadLimits) -> None:
    """Two cells far apart make a huge sheet, and one long text can be in every cell."""
    members = archive.infolist()
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(
            "unsupported_format",
            f"The file is a zip archive of {name_all(archive.namelist())}, not an xlsx workbook. "
            "Unpack it and send one table, or save it as xlsx.",
        )
    n_bytes = sum(member.file_size for member in members)
    limits.check_decompressed(n_bytes)
    lengths: list[int] = []
    for member in members:
        if member.filename.lower().endswith("sharedstrings.xml"):
            lengths = [len(text) for text in SHARED_TEXT.split(archive.read(member))[1:]]
    for member in members:
        n_rows = n_columns = 0
        for piece in _pieces(archive, member):
            if cells := CELL.findall(piece):
                letters, numbers = map(set, zip(*cells, strict=True))
                n_rows = max(n_rows, *map(int, numbers))
                n_columns = max(n_columns, *map(_column_number, letters))
            if lengths:
                n_bytes += sum(lengths[int(shared)] for shared in SHARED_CELL.findall(piece))
            limits.check_decompressed(n_bytes)
            limits.check_shape(n_rows - N_HEAD_ROWS, n_columns)
            limits.check_memory(n_rows * n_columns * BYTES_PER_SHEET_CELL)


def _pieces(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """A member's XML, cut where a cell ends."""
    with archive.open(member) as stream:
        rest = b""
        while piece := stream.read(2**20):
            piece, end, rest = (rest[-(2**16) :] + piece).rpartition(b"c>")
            yield piece + end
        yield rest


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = 26 * number + letter - ord("A") + 1
    return number
