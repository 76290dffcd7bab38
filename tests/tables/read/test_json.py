import numpy as np
import pandas as pd
import pytest

from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission
from pcut_tables.read.formats import json_text
from tests.tables.reading import as_body, notices, read, refusal, roles

ROWS = [[1.5, 20], [2.25, 31], [-3, 47]]
RECORDS = [{"a": a, "b": b} for a, b in ROWS]


@pytest.mark.parametrize(
    "document",
    [
        {"data": {"a": [1.5, 2.25, -3], "b": [20, 31, 47]}},
        {"data": [1.5, 2.25, -3], "b": [20, 31, 47]},
        {"data": ROWS, "columns": ["a", "b"]},
        {"data": {"data": ROWS, "columns": ["a", "b"], "index": [0, 1, 2]}},
        {"count": 3, "results": RECORDS},
        [["a", "b"], *ROWS],
        [{"a": 1.5, "b": 20}, {"b": 31, "a": 2.25}, {"a": "-3", "b": "47"}],
        pd.DataFrame(ROWS).to_json(),
        pd.DataFrame(ROWS).to_json(orient="index"),
    ],
)
def test_shapes(document):
    assert read(document).matrix.tolist() == ROWS


def test_a_flat_list_is_one_column():
    assert read({"data": [3, 1, 2]}).matrix.tolist() == [[3], [1], [2]]


def test_null_nan_and_an_absent_key_are_missing():
    found = read('[{"a":1,"b":NaN},{"a":null,"b":2},{"a":3},{"a":4,"b":5},{"a":6,"b":8}]')
    assert np.isnan(found.matrix).tolist() == [[0, 1], [1, 0], [0, 1], [0, 0], [0, 0]]


def test_row_names_come_back_as_ids():
    table = pd.DataFrame(ROWS, ["p", "q", "r"], ["a", "b"])
    for orient in ("columns", "index", "split", "table"):
        found = read(table.to_json(orient=orient))
        assert (found.matrix.tolist(), found.ids.to_pylist()) == (ROWS, ["p", "q", "r"])


def test_dates_that_pandas_writes_as_milliseconds_are_left_out():
    days = [1704067200000 + 86_400_000 * day for day in (0, 5, 9)]
    assert roles(read({"visit": days, "b": [1, 5, 2]}))["visit"] == "date"


def test_ids_too_long_for_a_float_stay_whole():
    for first in (2**53 + 1, 2**63 + 1, 10**30 + 1):
        ids = [first, first + 2, first + 4]
        found = read({"id": ids, "b": [1, 5, 2]})
        assert list(map(int, found.ids.to_pylist())) == ids


def test_the_query_overrides_the_request_settings():
    body = as_body({"data": ROWS, "settings": {"n_clusters": 3, "seed": 7}})
    settings = read_submission(body, {"n_clusters": "2"}, ReadLimits()).settings
    assert (settings.n_clusters, settings.seed) == (2, 7)


def test_a_word_in_a_bare_matrix_is_refused_unless_it_means_missing():
    rows = [[1, 2], [3, "abc"], [5, 6], [7, 9]]
    assert "Column 'x1' holds numbers, but row 2 has 'abc'" in refusal(rows).detail
    assert "missing_values_filled" in notices(read(rows, missing_values="abc"))


@pytest.mark.parametrize(
    ("document", "code", "words"),
    [
        ([[1, 2], [3], [5, 6]], "ragged_rows", "Row 2 has 1 value"),
        ([[1, 2], 3, [5, 6]], "ragged_rows", "Row 2 is not a list"),
        ({"a": [1, 2, 3], "b": [1, 2]}, "ragged_rows", "Column 'b' has 2 rows"),
        ([[1, 2], [3, [4]], [5, 6]], "non_numeric_value", "row 2"),
        ([[1, 2], [3, True], [5, 6.5]], "non_numeric_value", "row 2"),
        ([[1, 2], [3, "x"]], "non_numeric_value", "row 2"),
        ([[1, 2], [3, "x"], [4, "y"], [5, 6], [7, 6], [8, 2]], "non_numeric_value", "row 2"),
        ("[[1, 2], [3, Infinity]]", "infinite_value", "'x1' has an infinite value in row 2"),
        ("[[1, 2], [3, 1e999]]", "infinite_value", "row 2"),
        ('[[1, 2], [3, "inf"], [4, 5]]', "infinite_value", "row 2"),
        ([[1, 2], [3, 1.7e308]], "infinite_value", "beyond 1e300"),
        ("[[1, 2],\n [3, 4],]", "invalid_json", "line 2"),
        ('{"a": 1}\n{"a": 2\n{"a": 3}', "invalid_json", "line 2"),
        ('// export\n{"a": 1}\n{"a": 2}', "invalid_json", "line 1"),
        ('[["\\ud800", 1], ["b", 2]]', "invalid_json", "surrogate"),
        ("[[1, " + "9" * 5000 + "]]", "invalid_json", "too long"),
        ({"data": ROWS, "n_clusters": 2}, "invalid_request", "'n_clusters'"),
        ({"settings": {"n_clusters": 2}}, "invalid_request", 'no "data"'),
        ({"data": "1,2"}, "invalid_request", "list of rows"),
        ({"data": ROWS, "settings": [2]}, "invalid_settings", "object"),
        ({"data": ROWS, "labels": [0, 1]}, "invalid_labels", "2 labels for 3 rows"),
        ({"data": ROWS, "labels": [0, [1], None]}, "invalid_labels", "Each label"),
        ({"data": []}, "empty_table", "no rows"),
        ({"data": [[], []]}, "empty_table", "no rows"),
        ([["a b", "c d"], ["e f", "g h"]], "no_usable_columns", "'x0' (text)"),
    ],
)
def test_refusals_name_their_cause(document, code, words):
    error = refusal(document)
    assert (error.code, words in error.detail) == (code, True), error.detail


def test_a_fault_in_a_later_batch_is_placed_in_the_whole_file(monkeypatch):
    monkeypatch.setattr(json_text, "BATCH_BYTES", 40)
    rows = ["[1, 2]"] * 50
    assert "Row 51 has 1" in refusal("[" + ",\n".join([*rows, "[3]", *rows]) + "]").detail
    assert "line 51," in refusal("[" + ",\n".join([*rows, "[3 4]", *rows]) + "]").detail
