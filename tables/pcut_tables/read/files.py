"""Tell a file's format from its bytes, and read it as a table."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from pcut.errors import InputError, Notice
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings, parse_settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import name_all, quote
from pcut_tables.read.formats.archive import Archive, gunzip, open_archive
from pcut_tables.read.formats.arff import ARFF_START, read_arff
from pcut_tables.read.formats.arrow import read_arrow
from pcut_tables.read.formats.json_tables import read_json, split_request
from pcut_tables.read.formats.json_text import load_json
from pcut_tables.read.formats.libsvm import is_libsvm, read_libsvm
from pcut_tables.read.formats.npy import read_npy
from pcut_tables.read.formats.parquet import read_parquet
from pcut_tables.read.formats.sparse import NPZ_MEMBERS, read_market, read_npz
from pcut_tables.read.formats.statistics import read_statistics, statistics_format
from pcut_tables.read.instruments.cells import folders_in, read_folder, read_hdf5
from pcut_tables.read.instruments.fcs import read_fcs
from pcut_tables.read.instruments.members import MATRIX_FILE, samples_in
from pcut_tables.read.reshaping.transposing import TURNED_WHEN_READ, transposed
from pcut_tables.read.samples.joining import MOST_FILES, join_files
from pcut_tables.read.samples.sheet import FileNames
from pcut_tables.read.sheets.decoding import to_utf8
from pcut_tables.read.sheets.delimited import read_delimited
from pcut_tables.read.sheets.workbook import ZIPPED_WORKBOOKS, read_workbook

Reader = Callable[[bytes, Settings, ReadLimits], Table]
BINARY_READERS: dict[bytes, Reader] = {
    b"PAR1\x15": read_parquet,
    b"PAR1\x00": read_parquet,
    b"ARROW1\0\0": read_arrow,
    b"FEA1\0": read_arrow,
    b"\xff\xff\xff\xff": read_arrow,
    b"\x93NUMPY": read_npy,
    b"\xd0\xcf\x11\xe0": read_workbook,
    b"\x89HDF": read_hdf5,
    b"%%MatrixMarket": read_market,
    **dict.fromkeys([b"FCS2.0", b"FCS3.0", b"FCS3.1", b"FCS3.2"], read_fcs),
}
HDF5_USER_BLOCK = 512  # MuData and MATLAB put this many bytes of their own before the HDF5.
# Files that people may well send, and what to do about each.
UNSUPPORTED = {
    b"PK\x03\x04": "an archive within an archive. Unpack it once",
    b"PK\x05\x06": "an empty zip archive",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"BZh91AY": "compressed with bzip2. Unpack it, or use gzip",
    b"\x1f\x8b": "compressed twice. Unpack it once",
    b"RDX3\nX\n": "R's own format. Save cells as h5ad or as 10x's folder, and a table as CSV",
    b"X\n\0\0\0": "R's own format. Save cells as h5ad or as 10x's folder, and a table as CSV",
    b"\0" * 12 + b"\xc2\xea\x81\x63": "a SAS catalog, which has no rows. Send the sas7bdat alone",
    b"**COMPRESSED**": "from SAS's PROC CPORT. Send the sas7bdat, or an xpt from the XPORT engine",
    b"%PDF-": "a PDF. Send the table as CSV or xlsx",
    b"SQLite format": "an SQLite database. Export the table as CSV",
    b"\x80\x04\x95": "a pickle, which is never loaded. Save the table as Parquet or npy",
    b"\x80\x05\x95": "a pickle, which is never loaded. Save the table as Parquet or npy",
}
FORMAT_SETTINGS = {
    "obsm": ["h5ad"],
    "layer": ["h5ad"],
    "compensate": ["fcs"],
}
# A header such as "[mm],[kg]" starts with a bracket too.
JSON_START = re.compile(
    rb"\s*(?:(?://|#)[^\n]*+\s*+)*+"  # comments, for which the parser names the line
    rb'(?:\{\s*(?:["}\']|$)|\[\s*(?:[-\[\]{"\d]|null|true|false|NaN|Inf|$))'
)
# Beside folders of cells, only such files are opened, to see whether one is a sample sheet.
SHEET_NAME, MOST_SHEET_BYTES = re.compile(r"(?i)\.(?:csv|tsv|txt|xlsx?|ods)(?:\.gz)?$"), 2**20
MARKUP_START = re.compile(rb"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)


def read_table(
    body: bytes,
    raw_settings: Mapping[str, Any],
    limits: ReadLimits,
    defaults: Mapping[str, Any] | None = None,
    is_member: bool = False,
    code_page: str | None = None,
) -> tuple[Table, Settings]:
    """Also returns the settings: `raw_settings` over a JSON request's own, over `defaults`."""
    given = {name: value for name, value in raw_settings.items() if value not in (None, "")}
    settings = parse_settings({**(defaults or {}), **given})
    body = gunzip(body, limits)
    unpacking: list[Notice] = []
    archive, file_settings = open_archive(body, limits), settings
    if archive and not is_member:
        samples, unpacking = _samples(archive, settings, limits)
        if len(samples) > 1:
            table = join_files(_read_each(samples, settings, limits, code_page), settings, limits)
            table.notices += unpacking
            return table, settings
        if samples:
            (archive,) = samples.values()
            file_settings = settings.model_copy(update={"sheet": None})
    if archive and not _archive_reader(archive):
        body, file_settings, unpacking = archive.only_table(file_settings)
        archive = open_archive(body, limits)
    if reader := _archive_reader(archive) if archive else _reader(body):
        table = reader(body, file_settings, limits)
    else:
        _refuse_unsupported(body)
        text, notices = to_utf8(body, settings.encoding, limits, code_page)
        if JSON_START.match(text) and settings.delimiter is None:
            data, labels, own_settings = split_request(load_json(text, limits))
            settings = parse_settings({**(defaults or {}), **own_settings, **given})
            table = read_json(data, labels, settings, limits)
        else:
            table = _text_reader(text, settings)(text, settings, limits)
        table.notices[:0] = notices
    table.notices[:0] = unpacking
    for name, formats in FORMAT_SETTINGS.items():
        if given.get(name) is not None and table.format not in formats:
            detail = (
                f"{name} has no effect on {table.format} files, only on {' and '.join(formats)}."
            )
            table.notices.append(Notice("setting_ignored", detail))
    if not table.n_rows:
        details = ["The table has no rows of data.", *(notice.detail for notice in table.notices)]
        raise InputError("empty_table", " ".join(details) + line_end_hint(body))
    limits.check_shape(table.n_rows, len(table.columns))
    return table, settings


def _samples(
    archive: Archive, settings: Settings, limits: ReadLimits
) -> tuple[dict[str, Archive], list[Notice]]:
    """The samples to join, or the one to read. Empty if the archive goes whole to one reader."""
    has_folders, notices = bool(folders_in(archive)), list[Notice]()
    is_first_only = has_folders and settings.all_files is False and settings.sheet is None
    if is_first_only or (_archive_reader(archive) and not has_folders):
        return {}, []
    samples = samples_in(archive)
    if settings.sheet is not None and not settings.all_files:
        is_sample = has_folders and settings.sheet in samples
        return {settings.sheet: samples[settings.sheet]} if is_sample else {}, []
    if has_folders and not settings.all_files:
        samples, notices = _cells_and_sheet(samples, limits)
    if len(samples) < 2:
        is_one_matrix = not has_folders and any(map(MATRIX_FILE.search, archive.names))
        return samples if is_one_matrix and settings.sheet is None else {}, []
    if settings.input == "edges" or settings.metric == "precomputed":
        detail = "A graph or distances must be one file. Send one, or name it in sheet."
        raise InputError("unsupported_format", detail)
    if len(samples) > MOST_FILES:
        detail = f"There are {len(samples):,} files, and a job takes at most {MOST_FILES:,}."
        raise InputError("limit_exceeded", detail)
    return samples, notices


def _cells_and_sheet(
    samples: dict[str, Archive], limits: ReadLimits
) -> tuple[dict[str, Archive], list[Notice]]:
    """Folders of cells come with all kinds of other files, of which only a sample sheet counts."""
    kept = {
        name: one
        for name, one in samples.items()
        if one.names[1:] or MATRIX_FILE.search(one.names[0])
    }
    if len(kept) < 2:
        return kept, []
    files = FileNames(kept)
    for name in filter(SHEET_NAME.search, [name for name in samples if name not in kept]):
        sheet = None
        with suppress(InputError):
            if len(body := samples[name].read(samples[name].names[0])) <= MOST_SHEET_BYTES:
                sheet = read_table(body, {}, limits, is_member=True)[0]
        if sheet and files.listed_in(sheet, name):
            kept[name] = samples[name]
            break
    others = [name for name in samples if name not in kept]
    detail = f"Read the folders of cells from the archive, not {name_all(others)}."
    return kept, [Notice("file_guessed", detail)] if others else []


def _read_each(
    samples: dict[str, Archive], settings: Settings, limits: ReadLimits, code_page: str | None
) -> Iterator[tuple[str, Table]]:
    n_bytes, given = 0, settings.model_dump(exclude_unset=True)
    for name, members in samples.items():
        try:
            if members.names[1:]:
                table = read_folder(members, b"", settings, limits)
            else:
                body = members.read(members.names[0])
                limits.check_unpacked(n_bytes := n_bytes + len(body))
                table = read_table(body, {}, limits, given, is_member=True, code_page=code_page)[0]
            if settings.transpose and table.format not in TURNED_WHEN_READ:
                table = transposed(table, settings, limits)
        except InputError as error:
            raise InputError(error.code, f"In {quote(name)}: {error.detail}") from None
        yield name, table


def _reader(body: bytes) -> Reader | None:
    if body.startswith(b"PAR1") and body.endswith(b"PAR1"):
        return read_parquet
    if body.startswith(b"\x89HDF", HDF5_USER_BLOCK):
        return read_hdf5
    if format := statistics_format(body):
        return partial(read_statistics, format=format)
    return next((read for magic, read in BINARY_READERS.items() if body.startswith(magic)), None)


def _text_reader(text: bytes, settings: Settings) -> Reader:
    if settings.delimiter is not None or settings.skip_rows:
        return read_delimited
    if ARFF_START.match(text):
        return read_arff
    return read_libsvm if is_libsvm(text) else read_delimited


def _archive_reader(archive: Archive) -> Reader | None:
    """For the formats that are archives themselves."""
    for member, format in ZIPPED_WORKBOOKS.items():
        if member in archive.names:
            return partial(read_workbook, format=format)
    if NPZ_MEMBERS.issubset(archive.names):
        return partial(read_npz, archive)
    return partial(read_folder, archive) if folders_in(archive) else None


def line_end_hint(body: bytes) -> str:
    """For a text file that came as one line, which is what curl's -d makes of it."""
    is_one_line = body.isascii() and b"\n" not in body and not JSON_START.match(body)
    return " It is all on one line; with curl, use --data-binary, not -d." if is_one_line else ""


def _refuse_unsupported(body: bytes) -> None:
    for magic, advice in UNSUPPORTED.items():
        if body.startswith(magic):
            raise InputError("unsupported_format", f"The file is {advice}.")
    if MARKUP_START.match(body):
        raise InputError(
            "unsupported_format",
            "The file is HTML or XML, perhaps a web page saved in place of the table. "
            "Send the table as CSV, xlsx, Parquet or JSON.",
        )
