"""Tell a file's format from its bytes, and read it as a table."""

import gzip
import io
import re
import zlib
from collections.abc import Callable, Mapping
from typing import Any

from pcut.errors import InputError
from pcut_tables.formats.arrow import read_arrow
from pcut_tables.formats.decoding import to_utf8
from pcut_tables.formats.delimited import read_delimited
from pcut_tables.formats.json_tables import read_json, split_request
from pcut_tables.formats.json_text import load_json
from pcut_tables.formats.npy import read_npy
from pcut_tables.formats.parquet import read_parquet
from pcut_tables.formats.xlsx import read_xlsx
from pcut_tables.limits import ReadLimits
from pcut_tables.settings import Settings, parse_settings
from pcut_tables.table import Table

BINARY_READERS: dict[bytes, Callable[[bytes, Settings, ReadLimits], Table]] = {
    b"PAR1\x15": read_parquet,
    b"PAR1\x00": read_parquet,
    b"ARROW1\0\0": read_arrow,
    b"FEA1\0": read_arrow,
    b"\xff\xff\xff\xff": read_arrow,
    b"\x93NUMPY": read_npy,
    b"PK\x03\x04": read_xlsx,
}
# Files that people may well send, and what to do about each.
UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as plain xlsx",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"BZh91AY": "compressed with bzip2. Unpack it, or use gzip",
    b"\x1f\x8b": "compressed twice. Unpack it once",
    b"\x89HDF": "HDF5. Save the table as Parquet or CSV",
    b"%PDF-": "a PDF. Send the table as CSV or xlsx",
    b"SQLite format": "an SQLite database. Export the table as CSV",
    b"\x80\x04\x95": "a pickle, which is never loaded. Save the table as Parquet or npy",
    b"\x80\x05\x95": "a pickle, which is never loaded. Save the table as Parquet or npy",
}
# A header such as "[mm],[kg]" starts with a bracket too.
JSON_START = re.compile(
    rb"\s*(?:(?://|#)[^\n]*+\s*+)*+"  # comments, for which the parser names the line
    rb'(?:\{\s*(?:["}\']|$)|\[\s*(?:[-\[\]{"\d]|null|true|false|NaN|Inf|$))'
)
MARKUP_START = re.compile(rb"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)


def read_table(
    body: bytes,
    raw_settings: Mapping[str, Any],
    limits: ReadLimits,
    defaults: Mapping[str, Any] | None = None,
) -> tuple[Table, Settings]:
    """Also returns the settings: `raw_settings` over a JSON request's own, over `defaults`."""
    given = {name: value for name, value in raw_settings.items() if value not in (None, "")}
    settings = parse_settings({**(defaults or {}), **given})
    if body.startswith(b"\x1f\x8b"):
        body = _gunzip(body, limits)
    reader = next((read for magic, read in BINARY_READERS.items() if body.startswith(magic)), None)
    if reader is None and body.startswith(b"PAR1") and body.endswith(b"PAR1"):
        reader = read_parquet
    if reader is not None:
        table = reader(body, settings, limits)
    else:
        _refuse_unsupported(body)
        text, notices = to_utf8(body, settings.encoding, limits)
        if JSON_START.match(text) and settings.delimiter is None:
            data, labels, own_settings = split_request(load_json(text, limits))
            settings = parse_settings({**(defaults or {}), **own_settings, **given})
            table = read_json(data, labels, settings, limits)
        else:
            table = read_delimited(text, settings, limits)
        table.notices[:0] = notices
    if not table.n_rows:
        details = ["The table has no rows of data.", *(notice.detail for notice in table.notices)]
        raise InputError("empty_table", " ".join(details) + line_end_hint(body))
    limits.check_shape(table.n_rows, len(table.columns))
    return table, settings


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


def _gunzip(body: bytes, limits: ReadLimits) -> bytes:
    """Unpack once to learn the size, keeping nothing, and only then for the content."""
    try:
        size = 0
        with gzip.GzipFile(fileobj=io.BytesIO(body)) as stream:
            while piece := stream.read(2**20):
                size += len(piece)
                limits.check_decompressed(size)
            stream.rewind()
            return stream.read(size)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            "unreadable_file",
            "The gzip file is damaged or cut short. With curl, send it by --data-binary.",
        ) from None
