"""How large a workbook's sheets are, learnt before they are loaded.

Two cells far apart make a huge sheet, and one long text can be in every cell.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.parsers import expat

from pcut_tables.base.limits import ReadLimits
from pcut_tables.read.sheets.head import N_HEAD_ROWS

# A cell that has content, and a cell that refers to one of the workbook's shared texts.
CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
SHARED_CELL = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d+)""")
SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b")
BYTES_PER_SHEET_CELL = 120  # the reader holds a full rectangle, and so do the Python rows


@dataclass
class Extent:
    n_rows: int = 0
    n_columns: int = 0
    n_cells: int = 0  # that have content

    def check(self, limits: ReadLimits) -> None:
        limits.check_shape(self.n_rows - N_HEAD_ROWS, self.n_columns)
        limits.check_memory(self.n_rows * self.n_columns * BYTES_PER_SHEET_CELL)


def xlsx_extents(archive: zipfile.ZipFile, limits: ReadLimits) -> dict[str, Extent]:
    """By the sheets' names. Only the one that is read has to be within the limits."""
    members, names, extents = archive.infolist(), _sheet_names(archive), {}
    n_bytes = sum(member.file_size for member in members)
    lengths: list[int] = []
    for member in members:
        if member.filename.lower().endswith("sharedstrings.xml"):
            lengths = [len(text) for text in SHARED_TEXT.split(archive.read(member))[1:]]
    for member in members:
        extent = Extent()
        for piece in _pieces(archive, member):
            if cells := CELL.findall(piece):
                letters, numbers = map(set, zip(*cells, strict=True))
                extent.n_rows = max(extent.n_rows, *map(int, numbers))
                extent.n_columns = max(extent.n_columns, *map(_column_number, letters))
                extent.n_cells += len(cells)
            if lengths:
                n_bytes += sum(lengths[int(shared)] for shared in SHARED_CELL.findall(piece))
            limits.check_decompressed(n_bytes)
        if (name := names.get(member.filename)) is None:
            extent.check(limits)
        else:
            extents[name] = extent
    return extents


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """For each member that is a sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): link.get("Target", "").removeprefix("/xl/") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {
        f"xl/{paths.get(link)}": sheet.get("name", "")
        for sheet in sheets
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def check_ods(archive: zipfile.ZipFile, limits: ReadLimits) -> None:
    """Its rows and cells say how often they repeat, and all its sheets are loaded at once."""
    extent, row, column = Extent(), 0, 0

    def begin(tag: str, attributes: dict[str, str]) -> None:
        nonlocal extent, row, column
        if tag == "table:table":
            extent.check(limits)
            extent, row = Extent(), 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes or "office:value" in attributes:
                extent.n_rows, extent.n_columns = row, max(extent.n_columns, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = begin
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
    extent.check(limits)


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
