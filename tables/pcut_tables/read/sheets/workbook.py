"""Workbooks: xlsx, xlsb, the old xls, and OpenDocument's ods."""

import io
import zipfile
from itertools import islice
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from pcut.errors import InputError, Notice, Remedy
from pcut_tables.base.cells import from_python
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import name_all, quote
from pcut_tables.read.formats.failures import reading
from pcut_tables.read.sheets.head import N_HEAD_ROWS
from pcut_tables.read.sheets.layout import find_layout
from pcut_tables.read.sheets.sheet_sizes import Extent, check_ods, xlsx_extents
from pcut_tables.read.sheets.trimming import trim_table

# The member by which each kind of zip archive is known.
ZIPPED_WORKBOOKS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}


def read_workbook(
    body: bytes, settings: Settings, limits: ReadLimits, format: str = "xls"
) -> Table:
    with reading(format):
        extents = {}
        if format == "xlsx":
            extents = xlsx_extents(zipfile.ZipFile(io.BytesIO(body)), limits)
        elif format == "ods":
            check_ods(zipfile.ZipFile(io.BytesIO(body)), limits)
        workbook = _opened(body)
        name, notices = _choose_sheet(workbook, settings, extents)
        if name in extents:
            extents[name].check(limits)
        sheet = workbook.get_sheet_by_name(name)
        if sheet.end is not None:
            Extent(sheet.end[0] + 1, sheet.end[1] + 1).check(limits)
        rows = sheet.to_python(skip_empty_area=False)[settings.skip_rows or 0 :]
    first = next((at for at, row in enumerate(rows) if any(cell != "" for cell in row)), None)
    if first is None:
        return Table(format, [])
    head = [[str(_plain(cell)) for cell in row] for row in islice(rows, first, first + N_HEAD_ROWS)]
    layout = find_layout(head, len(head[0]), settings)
    layout.notices[:0] = notices
    columns = [
        from_python([None if cell == "" else _plain(cell) for cell in cells])
        for cells in zip(*rows[first + layout.start :], strict=True)
    ]
    return trim_table(format, columns, layout)


def _plain(cell: Any) -> Any:
    """A workbook holds 12 as 12.0."""
    return int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 2**53 else cell


def _opened(body: bytes) -> CalamineWorkbook:
    try:
        if body.startswith(b"PK") or "EncryptedPackage".encode("utf-16-le") not in body:
            return CalamineWorkbook.from_filelike(io.BytesIO(body))
    except PasswordError:
        pass
    raise InputError("unsupported_format", "The workbook has a password. Save it without one.")


def _choose_sheet(
    workbook: CalamineWorkbook, settings: Settings, extents: dict[str, Extent]
) -> tuple[str, list[Notice]]:
    sheets = [item for item in workbook.sheets_metadata if item.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if not names:
        raise InputError("unsupported_format", "The document has no sheets. Send a spreadsheet.")
    if settings.sheet is not None:
        by_name = {str(number): name for number, name in enumerate(names, 1)}
        by_name |= {name.strip().casefold(): name for name in names}
        if (name := by_name.get(settings.sheet.strip().casefold())) is None:
            raise InputError(
                "invalid_settings",
                f"Setting sheet cannot be {quote(settings.sheet)}. "
                f"The workbook has {name_all(names)}.",
            )
        return name, []
    sizes = {}
    for name in [item.name for item in sheets if item.visible == SheetVisibleEnum.Visible] or names:
        if name in extents and extents[name].n_cells:  # It may be too large to load.
            sizes[name] = extents[name].n_cells
        elif (sheet := workbook.get_sheet_by_name(name)).height:
            sizes[name] = sheet.height * sheet.width
    # The first sheet, unless it is a mere cover or a page of notes.
    chosen = next((name for name in sizes if sizes[name] >= max(sizes.values()) / 10), names[0])
    notices = []
    if others := [name for name in sizes if name != chosen]:
        summary = f"Read the sheet {quote(chosen)}, not {name_all(others)}."
        advice = "Set sheet to choose."
        remedy = Remedy("Choose the sheet", {"sheet": None})
        notices.append(Notice.warning("sheet_guessed", summary, advice, remedy))
    return chosen, notices
