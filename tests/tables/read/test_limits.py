"""A file past a limit is refused by name, and a damaged one never raises anything else."""

import contextlib
import gzip
import io
import json

import numpy as np
import openpyxl
import pyarrow as pa
import pytest

from pcut.errors import InputError
from pcut_tables.base.limits import ReadLimits
from tests.tables.read.test_binary import feather, workbook
from tests.tables.read.test_same_matrix import FORMS, as_arrow, people, stream
from tests.tables.reading import npy, parquet, read, refusal

ROWS = np.random.default_rng(0).integers(0, 9, (300, 6))
NAMES = list("abcdef")
BODIES = {
    "csv": lambda: "\n".join(",".join(map(str, row)) for row in ROWS),
    "rows": ROWS.tolist,
    "columns": lambda: dict(zip(NAMES, ROWS.T.tolist(), strict=True)),
    "lines": lambda: "\n".join(
        json.dumps(dict(zip(NAMES, row, strict=True))) for row in ROWS.tolist()
    ),
    "parquet": lambda: as_arrow(ROWS),
    "embedding": lambda: pa.table({"v": ROWS.tolist()}),
    "feather": lambda: feather(as_arrow(ROWS)),
    "npy": lambda: npy(ROWS),
    "xlsx": lambda: workbook(Sheet=ROWS.tolist()),
}


def assert_past(name, body, **limits):
    error = refusal(body, ReadLimits(**limits))
    assert (error.code, f"PCUT_{name}" in error.detail) == ("limit_exceeded", True), error.detail


@pytest.mark.parametrize("form", BODIES)
def test_rows_columns_and_memory(form):
    body = BODIES[form]()
    assert read(body, ReadLimits(max_rows=300, max_columns=6)).matrix.shape == (300, 6)
    assert_past("MAX_ROWS", body, max_rows=299)
    assert_past("MAX_COLUMNS", body, max_columns=5)
    assert_past("MAX_MEMORY_BYTES", body, max_memory_bytes=30_000)


def test_blank_lines_are_not_rows():
    assert len(read("1,2\n3,4\n5,7\n" + "\n" * 50, ReadLimits(max_rows=3)).matrix) == 3


def test_one_enormous_line():
    assert_past("MAX_COLUMNS", "0," * 2_000_000, max_columns=1000)


def test_json_depth():
    assert_past("MAX_JSON_DEPTH", "[" * 100_000)
    assert_past("MAX_JSON_DEPTH", {"data": [{"a": [[1]]}]}, max_json_depth=4)
    in_strings = [{"a": at, "b": '\\"' + "[" * 50} for at in range(3)]
    assert len(read(in_strings).matrix) == 3


def repeated_text():
    """A megabyte of text in each of a thousand rows, stored once."""
    return pa.table({"t": pa.DictionaryArray.from_arrays(np.zeros(1000, np.int8), ["x" * 2**20])})


def prefixed_text():
    options = {"use_dictionary": False, "column_encoding": {"t": "DELTA_BYTE_ARRAY"}}
    return parquet(pa.table({"t": ["x" * 2**15] * 300}), **options)


BOMBS = {
    "gzip": lambda: gzip.compress(b"0,0\n" * 2**21, 1),
    "gzip members": lambda: gzip.compress(b"0,0\n" * 2**18, 1) * 8,
    "parquet pages": lambda: parquet(pa.table({"t": ["x" * 2**23]}), compression="zstd"),
    "parquet dictionary": lambda: parquet(repeated_text(), store_schema=False),
    "parquet prefixes": prefixed_text,
    "arrow buffers": lambda: feather(pa.table({"a": np.zeros(2**20)})),
    "arrow dictionary": lambda: stream(repeated_text()),
    "xlsx shared text": lambda: workbook(Sheet=[["x" * 30_000]] * 300),
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_files_that_unpack_to_too_much(bomb):
    assert_past("MAX_DECOMPRESSED_BYTES", BOMBS[bomb](), max_decompressed_bytes=2**22)


def test_small_files_that_describe_a_huge_table():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    assert_past("MAX_MEMORY_BYTES", file.getvalue())
    assert_past("MAX_ROWS", npy(ROWS).replace(b"(300, 6), }        ", b"(30000000000, 6), }"))
    assert_past(
        "MAX_MEMORY_BYTES", feather(pa.table({"a": pa.nulls(10**6)})), max_memory_bytes=10**6
    )
    assert_past("MAX_MEMORY_BYTES", [{f"key {at}": 1} for at in range(30_000)])


@pytest.mark.parametrize(
    "form", ["csv", "euros", "R", "utf-16", "gzip", "xlsx", "parquet", "feather", "json split"]
)
def test_damage_gives_a_table_or_an_input_error(form):
    body = FORMS[form](people(1)[:12])
    body = body.encode() if isinstance(body, str) else body
    random, n_read = np.random.default_rng(0), 0
    for trial in range(10):
        damaged = bytearray(body[: random.integers(len(body))] if trial % 5 == 4 else body)
        for place in random.integers(len(damaged), size=trial % 4):
            damaged[place] = random.choice(list(b'\0\n",;[]{}-9\xff'))
        with contextlib.suppress(InputError):
            assert not np.isinf(read(bytes(damaged)).matrix).any()
            n_read += 1
    assert 0 < n_read < 10


@pytest.mark.parametrize("body", [b"[[1, 2], [3, 4]]", b'[{"a": [1, 2]}, {"a": [3, 4]}]'])
def test_running_out_of_memory_does_not_turn_numbers_into_text(monkeypatch, body):
    def refuse_once(*arguments):
        monkeypatch.undo()
        raise pa.ArrowMemoryError("malloc of size 64 failed")

    monkeypatch.setattr(pa, "array", refuse_once)
    with pytest.raises(MemoryError):
        read(body)
