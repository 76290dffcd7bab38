"""Parquet, Arrow, npy and xlsx."""

import datetime
import io
import uuid
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pytest

from tests.tables.reading import decoded, notices, npy, parquet, read, refusal, roles


def feather(table):
    file = io.BytesIO()
    pyarrow.feather.write_feather(table, file)
    return file.getvalue()


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("write", [parquet, feather])
@pytest.mark.parametrize(
    ("cells", "role", "values"),
    [
        (pa.array([Decimal("0.1"), Decimal("-2.5")] * 2), "numeric", [[0.1], [-2.5]]),
        (pa.array([Decimal("1.250"), Decimal("2.000")] * 2), "numeric", [[1.25], [2]]),
        (pa.array(np.array([0.5, 3] * 2, np.float16)), "numeric", [[0.5], [3]]),
        (pa.array([2**63, 0] * 2, pa.uint64()), "numeric", [[2**63], [0]]),
        (pa.array([7, 9] * 2).dictionary_encode(), "numeric", [[7], [9]]),
        (pa.array([b"1.5", b"2"] * 2), "numeric", [[1.5], [2]]),
        (pa.array([True, False] * 2), "category", [["true"], ["false"]]),
        (pa.array(["p", "q"] * 2).dictionary_encode(), "category", [["p"], ["q"]]),
        (pa.array(["p", "q"] * 2, pa.string_view()), "category", [["p"], ["q"]]),
        (pa.array([[1, 2], [3, 5]] * 2, pa.list_(pa.float32(), 2)), "vector", [[1, 2], [3, 5]]),
        (pa.array([[1, 2], [3, 5]] * 2, pa.large_list(pa.int8())), "vector", [[1, 2], [3, 5]]),
        (
            pa.FixedShapeTensorArray.from_numpy_ndarray(np.array([[1, 2], [3, 5]] * 2)),
            "vector",
            [[1, 2], [3, 5]],
        ),
        (pa.array([[1], [2, 3], [4, 5, 6], []]), "nested", [[], []]),
        (pa.array([["p"], ["q"]] * 2), "nested", [[], []]),
        (pa.array([{"p": 1, "q": {"r": 2, "s": 3}}] * 4), "nested", [[], []]),
        (pa.array([[("p", 1)]] * 4, pa.map_(pa.string(), pa.int8())), "nested", [[], []]),
        (pa.array([b"\xff", b"\xfe"] * 2), "nested", [[], []]),
        (pa.array([datetime.date(2024, 1, day) for day in range(1, 5)]), "date", [[], []]),
        (pa.array([1, 2, 3, 4], pa.timestamp("ns", "UTC")), "date", [[], []]),
        (pa.array([uuid.UUID(int=n).bytes for n in range(4)], pa.uuid()), "id", [[], []]),
        (pa.nulls(4), "empty", [[], []]),
    ],
)
def test_arrow_types(write, cells, role, values):
    found = read(write(pa.table({"first": cells, "last": [4.5, 1, 8, 2]})))
    assert roles(found) == {"first": role, "last": "numeric"}
    assert [row[:-1] for row in decoded(found)[:2]] == values
    assert found.matrix[:, -1].tolist() == [4.5, 1, 8, 2]


def test_text_stored_by_prefixes():
    table = pa.table({"kind": ["alpha", "alpine"] * 3, "size": range(6)})
    body = parquet(table, use_dictionary=False, column_encoding={"kind": "DELTA_BYTE_ARRAY"})
    assert [row[0] for row in decoded(read(body))] == ["alpha", "alpine"] * 3


def test_a_pandas_index_is_no_feature():
    table = pd.DataFrame({"a": [1.5, 2, 9], "b": [4, 1, 2]}, index=[40, 7, 19])
    found = read(table.to_parquet())
    assert (found.matrix.shape, found.ids.to_pylist()) == ((3, 2), [40, 7, 19])


def test_embeddings_with_a_gap_or_an_odd_length():
    vectors = [[at, 2.0 * at] for at in range(12)]
    assert np.isnan(read(pa.table({"v": [*vectors, None]})).matrix[-1]).all()
    error = refusal(pa.table({"v": [*vectors, [1.0]]}))
    assert "lists of 2 numbers, but row 13 has 1" in error.detail


def test_npy_shapes():
    assert read(npy(np.array([3, 1, 2]))).matrix.tolist() == [[3], [1], [2]]
    images = np.arange(24).reshape(3, 2, 4)
    np.testing.assert_array_equal(read(npy(images)).matrix, images.reshape(3, 8))
    records = np.array([("p", 1.5, (1, 2)), ("q", 2, (3, 5))] * 2, "U1, f4, 2i4")
    assert decoded(read(npy(records)))[:2] == [["p", 1.5, 1, 2], ["q", 2, 3, 5]]


def test_npy_never_unpickles():
    assert "Python objects" in refusal(npy(np.array([{}, 1]), allow_pickle=True)).detail
    assert refusal(npy(np.ones((5, 5)))[:-8]).code == "unreadable_file"


def test_a_sheet_as_people_keep_it():
    day = datetime.date(2024, 5, 1)
    rows = [
        ["Stock report"],
        [],
        ["id", "price", "checked", "in stock", None],
        ["007", 1.5, day, True],
        [12, "2,5", day, False],
        [],
        [13, "#N/A", day, True],
        [14, 4.125, day, False],
        ["Total", 8.125],
    ]
    found = read(workbook(Stock=rows))
    assert found.ids.to_pylist() == ["007", "12", "13", "14"]
    expected = [[1.5, "true"], [2.5, "false"], [np.nan, "true"], [4.125, "false"]]
    np.testing.assert_equal(decoded(found), expected)


def test_the_sheet_is_chosen_and_can_be_set():
    first, second = ([["a", "b"], *([at, at * step] for at in range(9))] for step in (2, 3))
    body = workbook(Cover=[["Read me"]], First=first, Second=second)
    assert read(body).matrix[1].tolist() == [1, 2]
    assert "'First', not 'Cover', 'Second'" in notices(read(body))["sheet_guessed"]
    for sheet in ("second", 3):
        assert read(body, sheet=sheet).matrix[1].tolist() == [1, 3]
    assert "'Cover', 'First', 'Second'" in refusal(body, sheet="Third").detail
