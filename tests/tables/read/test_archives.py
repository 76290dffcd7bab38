"""Old workbooks, and archives that hold a table."""

import datetime
import gzip
import io
import tarfile
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from pcut_tables.base.limits import ReadLimits
from tests.tables.reading import notices, read, refusal, zipped

CSV, ROWS = "a,b\n1.5,2\n3,5\n4,1\n", [[1.5, 2], [3, 5], [4, 1]]


def xls(**sheets):
    book, file = xlwt.Workbook(), io.BytesIO()
    for name, cells in sheets.items():
        sheet = book.add_sheet(name)
        for (row, column), value in cells.items():
            is_day = isinstance(value, datetime.date)
            sheet.write(row, column, value, xlwt.easyxf("", "yyyy-mm-dd" if is_day else "General"))
    book.save(file)
    return file.getvalue()


def cells_of(rows):
    return {(at, place): value for at, row in enumerate(rows) for place, value in enumerate(row)}


def ods():
    file = io.BytesIO()
    pd.DataFrame(ROWS, columns=["a", "b"]).to_excel(file, index=False, engine="odf")
    return file.getvalue()


def test_an_old_workbook():
    day = datetime.date(2024, 5, 1)
    rows = [["Stock"], [], ["id", "a", "b", "seen"]]
    rows += [[f"00{at}", *row, day] for at, row in enumerate(ROWS)]
    found = read(xls(Cover=cells_of([["Read me"]]), Stock=cells_of(rows)))
    assert (found.format, found.matrix.tolist()) == ("xls", ROWS)
    assert found.ids.to_pylist() == ["000", "001", "002"]
    assert "'seen'" in notices(found)["date_columns_left_out"]


def test_damaged_workbooks():
    assert refusal(xls(Sheet=cells_of(ROWS))[:700]).code == "unreadable_file"
    assert refusal(ods()[:-40]).code == "unreadable_file"
    assert refusal(zipped({"content.xml": "<a><b></a>"})).code == "unreadable_file"


def test_an_ods_cell_that_repeats_for_ever_is_refused_unread():
    with zipfile.ZipFile(io.BytesIO(ods())) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    repeated = b'<table:table-row table:number-rows-repeated="900000000">'
    members["content.xml"] = members["content.xml"].replace(b"<table:table-row>", repeated, 1)
    assert "PCUT_MAX_ROWS" in refusal(zipped(members)).detail


def test_a_far_cell_matters_only_on_the_sheet_that_is_read():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["a", "b"], *ROWS]:
        book.active.append(row)
    notes = book.create_sheet("Notes")
    notes["A1"] = notes["XFD1048576"] = "note"
    book.save(file)
    assert read(file.getvalue()).matrix.tolist() == ROWS
    assert refusal(file.getvalue(), sheet="Notes").code == "limit_exceeded"


@pytest.mark.parametrize("content", [CSV, gzip.compress(CSV.encode()), ods()], ids=range(3))
def test_a_zip_of_one_table(content):
    found = read(zipped({"set/": "", "set/README.txt": "Hello", "set/t": content, ".DS_Store": ""}))
    assert found.matrix.tolist() == ROWS
    assert "'set/t' from the archive, not 'set/README.txt'" in notices(found)["file_guessed"]


def test_a_tar_of_one_table():
    file, member = io.BytesIO(), tarfile.TarInfo("./table.csv")
    member.size = len(CSV)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(CSV.encode()))
    assert read(file.getvalue()).matrix.tolist() == ROWS


def test_among_several_tables_one_must_be_named():
    body = zipped({"d/first.csv": "x\n1\n2\n", "d/second.csv": CSV})
    assert "'first.csv' has 'x', and 'second.csv' has 'a', 'b'" in refusal(body).detail
    assert read(body, sheet="second.csv").matrix.tolist() == ROWS


def test_archives_that_cannot_work():
    assert "within an archive" in refusal(zipped({"a.zip": zipped({"t.csv": CSV})})).detail
    assert "empty" in refusal(zipped({})).detail
    bomb, limits = zipped({"t.csv": "0,0\n" * 2**19}), ReadLimits(max_decompressed_bytes=2**20)
    assert "PCUT_MAX_DECOMPRESSED_BYTES" in refusal(bomb, limits).detail
    damaged = bytearray(zipped({"t.csv": CSV * 50}))
    damaged[40] ^= 0xFF
    assert refusal(bytes(damaged)).code == "unreadable_file"
