"""What must hold of our own parsers for any bytes, and the inputs that fuzzing starts from."""

import io
import json
import math
import re
from contextlib import suppress
from datetime import date
from unittest.mock import patch

import pyarrow as pa

from pcut.errors import InputError
from pcut_tables.base.cells import TEXT
from pcut_tables.base.limits import ReadLimits
from pcut_tables.columns.numbers import PLAIN, looks_numeric, parse_numbers
from pcut_tables.job.submission import read_submission
from pcut_tables.read.formats import json_text

LIMITS = ReadLimits(max_memory_bytes=2**26, max_decompressed_bytes=2**24)
# The last byte of an input chooses among these.
SETTINGS = [
    {},
    {"header": False},
    {"header": True},
    {"delimiter": ";", "decimal": ","},
    {"skip_rows": 1},
    {"missing": "refuse"},
    {"id_column": "a"},
    {"label_column": "b"},
    {"weight_column": "a"},
    {"encoding": "utf-16"},
]
# Arrow parses these where the fuzzer cannot see, so it would never come upon them.
WORDS = [
    *("1e308", "-1e308", "1e999", "1e-320", "9" * 19, "9" * 400, "-0", "0x1F", "1_0", "1.234,5"),
    *("inf", "nan", "NaN", "Infinity", "null", "true", "NA", "-999", "Total", "²", "１", "−", "€"),
    *("2020-01-02", "0000-00-00", "9999-12-31T23:59:59Z", "12:30", "\ufeff", "\u2028", "\xa0"),
    *('""', "[]", "{}", "[[]]", "[1,2]", "\\ud800", "\\u0000", "\r", "\r\n", "\n\n", "sep=;\n"),
    *(f'"{key}":' for key in ("data", "labels", "settings", "columns", "index", "schema", "")),
]
CELLS = [
    *range(10),
    *(0.5, -2.5, 1e308, -1e308, 1e-320, 1e39, 2**63, -(2**63), 10**400, math.inf, math.nan, -999),
    *(None, True, False, [], [1], [1, 2], [None, 1e308], [[1]], ["x"], {}, {"e": 1}, {"": [1]}),
    *("", " ", "x", "y", "low", "high", "yes", "no", "$1", "5 %", "<3", "1 kg", "\0", "\ud800"),
    *WORDS[:30],
]


def check_table(data):
    """It is read or refused, and never a fault."""
    with suppress(InputError):
        submission = read_submission(data[:-1], SETTINGS[sum(data[-1:]) % len(SETTINGS)], LIMITS)
        json.dumps(submission.dataset, allow_nan=False, ensure_ascii=False).encode()


def check_cells(data):
    """A well-formed table of odd cells, which changing single bytes of a file seldom gives."""
    width, cells = 1 + sum(data[:1]) % 4, [CELLS[byte % len(CELLS)] for byte in data[2:-1]]
    rows = [list("abcd"[:width]), *zip(*[iter(cells)] * width, strict=False)]
    if sum(data[1:2]) % 2:
        text = json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]])
    else:
        text = "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)
    check_table(text.encode(errors="replace") + data[-1:])


def check_json(data):
    """In batches, a document is what Python's own parser makes of it, or both refuse it."""
    check_table(data)
    with suppress(UnicodeDecodeError):
        text = data[:-1].decode().encode()
        if text.lstrip()[:1] in (b"[", b"{"):
            with patch.object(json_text, "BATCH_BYTES", 16):
                ours = _attempt(lambda: json_text.load_json(text, LIMITS))
            assert ours in (_attempt(lambda: json.loads(text.decode())), "lines", "too deep")


def _attempt(load):
    try:
        document = load()
        if isinstance(document, json_text.Rows) and document.as_lines:
            return "lines"
        return json.dumps(document, default=lambda rows: [row for part in rows for row in part])
    except InputError as error:
        return "too deep" if error.code == "limit_exceeded" else None
    except (ValueError, RecursionError):
        return None


def check_numbers(data):
    """A number keeps its digits, whatever is taken off around them, and a plain one its value."""
    cells = [cell.strip() for cell in data.decode(errors="ignore").split("\n")]
    looks_numeric(cells)
    for mark in ".,":
        values = parse_numbers(pa.chunked_array([cells], TEXT), mark).values
        for cell, value in zip(cells, values, strict=True):
            if re.fullmatch(r"[-+]?\d+", cell, re.ASCII):
                assert value == float(cell)
            elif mark == "." and re.match(PLAIN, cell, re.ASCII) and b"," not in data:
                assert value == float(cell) or re.search(r"\.\d{3}", cell)
            elif math.isfinite(value) and cell.isascii() and "e" not in cell.lower():
                digits = re.sub(r"\D", "", re.sub(r" [a-zA-Z].*", "", cell)).strip("0")
                if len(digits) < 15 and len(cell) < 100:
                    assert re.sub(r"\D", "", f"{value:.14e}".partition("e")[0]).strip("0") == digits


def _arrow(opener, compression):
    table = pa.table(
        {
            "a": [1, 2, None, 4],
            "b": pa.array(["x", "y", "x", None]).dictionary_encode(),
            "c": [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0], [7.0, 9.0]],
            "d": [date(2020, 1, day) for day in (1, 2, 3, 4)],
            "e": [{"f": 0.5}, {"f": 1.5}, None, {"f": 2.5}],
        }
    )
    file, options = io.BytesIO(), pa.ipc.IpcWriteOptions(compression=compression)
    with opener(file, table.schema, options=options) as writer:
        writer.write_table(table)
    return file.getvalue()


TARGETS = {
    "delimited": (
        check_table,
        [
            b"a,b,c\n1,x,2.5\n2,y,3.5\n3,x,\n4,y,NA\n",
            b'Title\n\na;b;c\r\n"1,5";"x\ny";$3\r\n2,5;"q""r";(4)\r\n7;z;5 %\r\nTotal;;12\r\n',
            b"# note\n1  2.0\t3\n4 5e3  -6\n7 8 9\n",
            b'sep=|\n\xef\xbb\xbfa|b|c\n1|[1, 2]|2020-01-02\n2|[3, 4]|2021-03-04\n3|"[5,6]"|yes\n',
            b",a,b\nkg,m,\n0,1,low\n1,2,high\n2,-999,medium\n",
            "a\tb\n1\té\n2\tü\n3\té\n".encode("utf-16"),
        ],
    ),
    "json": (
        check_json,
        [
            b"[[1, 2], [3, 4.5], [null, -6e2], [7, NaN]]",
            b'[{"a": 1, "b": "x\\"]", "c": {"d": [1, 2]}}, {"a": 2, "b": true}, {"a": 3}]',
            b'{"data": [[1, 2], [3, 4], [5, 7]], "labels": ["a", null, 1], "settings": {}}',
            b'{"a": [1, 2, 3], "b": ["\\u00e9", "y", null]}',
            b'{"a": {"0": 1, "1": 2}, "b": {"0": 3, "1": 12345678901234567890123}}',
            b'{"columns": ["a", "b"], "index": [0, 1], "data": [[1, 2], [3, 4]]}',
            b'{"a": 1, "b": [1, 2]}\n{"a": 2, "b": [3, 4]}\n',
        ],
    ),
    "cells": (check_cells, [bytes([1, form, *range(10), *range(8)]) for form in (0, 1)]),
    "numbers": (
        check_numbers,
        ["1.234,5\n$1,200\n12 %\n(300)\n1e-3\n−4’000\n5 kg\n7-\n.5\ninf\n１２".encode(), b"1\n2.5"],
    ),
    "arrow": (
        check_table,
        [
            _arrow(opener, compression)
            for opener in (pa.ipc.new_file, pa.ipc.new_stream)
            for compression in (None, "zstd")
        ],
    ),
}
