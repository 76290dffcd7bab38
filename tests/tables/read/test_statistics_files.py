"""The files of SPSS, Stata and SAS, Weka and libsvm."""

import datetime
import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.new_rows import read_new_rows
from pcut_tables.read.files import read_table
from tests.support.tables import blobs
from tests.tables.reading import finished, predicted, read, refusal, roles, zipped

ROWS = blobs()[0].round(2)
WRITERS = {
    "sav": pyreadstat.write_sav,
    "zsav": lambda *given: pyreadstat.write_sav(*given, compress=True),
    "por": pyreadstat.write_por,
    "dta": pyreadstat.write_dta,
    "old dta": lambda frame, path: frame.to_stata(path, version=114, write_index=False),
    "xpt": pyreadstat.write_xport,
    "old xpt": lambda *given: pyreadstat.write_xport(*given, file_format_version=5),
}


@pytest.fixture
def saved(tmp_path):
    def save(format, columns, **options):
        WRITERS[format](pd.DataFrame(columns), str(tmp_path / "file"), **options)
        return (tmp_path / "file").read_bytes()

    return save


def cells(body):
    table = read_table(body.encode() if isinstance(body, str) else body, {}, ReadLimits())[0]
    return {name: one.to_pylist() for name, one in zip(table.names, table.columns, strict=True)}


@pytest.mark.parametrize("format", WRITERS)
def test_each_format_gives_its_rows_within_the_limits(saved, format):
    body = saved(format, {"A": ROWS[:, 0], "B": ROWS[:, 1], "NAME": [f"p{at}" for at in range(80)]})
    found = read(body)
    np.testing.assert_allclose(found.matrix, ROWS)
    assert found.ids[79].as_py() == "p79"
    assert refusal(body, ReadLimits(max_rows=79)).code == "limit_exceeded"
    assert refusal(body[:700]).code in ("unreadable_file", "empty_table")


def test_spss_labels_and_missing_codes(saved):
    columns = {
        "region": [1, 2, 3, 9, 1],
        "trust": [1, 4, 7, 8, 2],
        "school": [1, 2, 3, 3, 2],
        "income": [10, 997, 30, 999, 0],
        "sex": ["m", "f", "x", "m", "f"],
        "born": [datetime.date(1990, 1, day) for day in range(1, 6)],
    }
    labels = {
        "region": {1: "North", 2: "South", 3: "West", 9: "Lost"},
        "trust": {1: "None at all", 7: "Complete", 8: "Don't know"},
        "school": {1: "Primary", 2: "Secondary", 3: "College"},
        "income": {0: "No income"},
        "sex": {"m": "Male", "f": "Female"},
    }
    missing = {"region": [9], "income": [{"lo": 990, "hi": 999}], "sex": ["x"]}
    body = saved(
        "sav",
        columns,
        variable_value_labels=labels,
        missing_ranges=missing,
        variable_measure={"school": "ordinal"},
    )
    assert cells(body) == {
        "region": ["North", "South", "West", None, "North"],
        "trust": [1, 4, 7, None, 2],
        "school": [1, 2, 3, 3, 2],
        "income": [10, None, 30, None, 0],
        "sex": ["Male", "Female", None, "Male", "Female"],
        "born": [f"1990-01-0{day}" for day in range(1, 6)],
    }
    assert roles(read(body))["born"] == "date"


def test_statas_lettered_missing_values(saved):
    body = saved(
        "dta",
        {"owns": [0, 1, "a", 1], "age": [30.5, "z", 41.0, 52.0]},
        missing_user_values={"owns": ["a"], "age": ["z"]},
        variable_value_labels={"owns": {0: "No", 1: "Yes", "a": "Skipped"}},
    )
    assert cells(body) == {"owns": ["No", "Yes", None, "Yes"], "age": [30.5, None, 41, 52]}


def test_new_rows_that_all_have_labels_stay_on_the_jobs_scale(saved):
    labels = {"variable_value_labels": {"trust": {1: "Low", 7: "High"}}}
    values = finished(saved("sav", {"trust": [1, 2, 6, 7] * 5}, **labels), n_clusters=2)[0]
    new = read_new_rows(saved("sav", {"trust": [7, 1]}, **labels), {}, ReadLimits(), values)
    assert new.features.tolist() == [[7], [1]]


ARFF = """% A comment, with commas, above
@RELATION 'odd parts'
@attribute\t'body mass'\tREAL % in kg
@attribute colour{'dark red', blue}
@attribute note string
@attribute made date "yyyy-MM-dd HH:mm"
@attribute n integer [0,9]
@data
"""


def test_arff_with_dense_rows():
    rows = """1.5, 'dark red', "50% off, it's said", '2024-01-02 10:00', 3 % checked
% between
?,blue,'a \\'b\\'',?,4, {2}
"""
    assert cells(ARFF + rows) == {
        "body mass": [1.5, None],
        "colour": ["dark red", "blue"],
        "note": ["50% off, it's said", "a 'b'"],
        "made": ["2024-01-02 10:00", None],
        "n": [3, 4],
    }


def test_a_sparse_arff_row_omits_zeros_and_first_categories():
    found = cells(ARFF + "{0 1.5, 1 blue}\n{}\n{0 ?, 4 2}\n")
    assert found["body mass"] == [1.5, 0, None] and found["n"] == [0, 0, 2]
    assert found["colour"] == ["blue", "dark red", "dark red"]


def test_a_wide_sparse_arff_is_a_matrix():
    head = "".join(f"@attribute w{at} numeric\n" for at in range(1500))
    found = read(f"@relation r\n@attribute class {{a,b}}\n{head}@data\n{{0 b,1 2}}\n{{1500 3}}\n")
    assert found.attached.rows[:, [0, 1499]].toarray().tolist() == [[2, 0], [0, 3]]
    assert roles(found)["class"] == "annotation"


@pytest.mark.parametrize(
    ("row", "cause"),
    [("1,blue", "each of the 5"), ("x,blue,a,?,1", "a word"), ("1,'blue,a,?,1", "quotes")],
)
def test_a_bad_arff_row_is_named(row, cause):
    detail = refusal(f"{ARFF}1,blue,a,?,1\n{row}\n").detail
    assert "Line 10" in detail and cause in detail


def svmlight(rows, **options):
    dump_svmlight_file(rows, np.arange(rows.shape[0]) % 2, file := io.BytesIO(), **options)
    return file.getvalue()


@pytest.mark.parametrize(
    "options", [{}, {"zero_based": False, "comment": "a, b"}, {"query_id": [3] * 80}]
)
def test_a_libsvm_target_is_no_feature_but_can_be_the_labels(options):
    found = read(body := svmlight(ROWS, **options))
    np.testing.assert_allclose(found.matrix, ROWS)
    assert roles(found)["target"] == "annotation"
    assert read(body, label_column="target").encoding.classes == [0, 1]


def test_libsvm_with_several_targets_or_none():
    assert cells("1,3 1:2\n 2:5\n2\n") == {
        "target": ["1,3", "", "2"],
        "1": [2, 0, 0],
        "2": [0, 5, 0],
    }
    assert list(cells("1 12:30\n2 13:45\n3 9:05\n")) == ["x0", "x1"]


@pytest.mark.parametrize("width", [6, 1200])
def test_libsvm_files_need_not_reach_the_highest_index(width):
    rows = np.zeros((60, width))
    rows[:30, :2], rows[30:, -2:] = np.random.default_rng(0).uniform(5, 6, (2, 30, 2))
    rows = sparse.csr_array(rows)
    values, result = finished(svmlight(rows), n_clusters=2)
    labels = result.labels(result.select()).tolist()
    assert labels[0] != labels[-1]
    assert predicted(values, result, svmlight(rows[:3])) == labels[:3]
    assert predicted(values, result, svmlight(rows[-1:]).rstrip() + b" 5000:1") == labels[-1:]
    both = read(zipped({"a.txt": svmlight(rows[:30]), "b.txt": svmlight(rows[30:])}))
    joined = both.attached.rows.toarray() if both.attached else both.matrix
    np.testing.assert_allclose(joined[:, [0, -1]], rows[:, [0, -1]].toarray(), rtol=1e-6)
