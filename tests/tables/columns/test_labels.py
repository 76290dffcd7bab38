"""Partial labels going in, and labels coming out."""

import csv
import io
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pcut_tables.base.limits import ReadLimits
from pcut_tables.columns.encoding import Encoding, stored_ids
from pcut_tables.job.output import label_table, write_labels
from pcut_tables.job.submission import read_submission
from tests.tables.reading import as_body, class_values, csv_of, notices, read, refusal

SIZES = [0.5, 1.5, 7, 9]


@pytest.mark.parametrize(
    ("labels", "classes", "known", "minus_one"),
    [
        (["dog", None, "", "cat"], ["cat", "dog"], [1, -1, -1, 0], None),
        ([10, None, 2, 2], [2, 10], [1, -1, 0, 0], None),
        (["10", None, "2", "2"], ["10", "2"], [0, -1, 1, 1], None),
        ([1.0, float("nan"), 0.0, ""], [0, 1], [1, -1, 0, -1], None),
        ([0.5, None, 1.5, None], [0.5, 1.5], [0, -1, 1, -1], None),
        ([True, None, False, None], [False, True], [1, -1, 0, -1], None),
        ([0, -1, -1, 1], [0, 1], [0, -1, -1, 1], "unknown"),
        (["dog", -1, "cat", -1], ["cat", "dog"], [1, -1, 0, -1], "unknown"),
        ([-1, 1, None, None], [-1, 1], [0, 1, -1, -1], "a class"),
        ([-1, 1, 1, -1], [-1, 1], [0, 1, 1, 0], "a class"),
        ([-1, 0, 1, None], [-1, 0, 1], [0, 1, 2, -1], "a class"),
        ([-2, -1, 0, 0], [-2, -1, 0], [0, 1, 2, 2], "a class"),
    ],
)
def test_labels_keep_their_own_values(labels, classes, known, minus_one):
    found = read({"data": SIZES, "labels": labels})
    assert json.dumps(found.encoding.classes) == json.dumps(classes)
    assert found.known.tolist() == known
    said = notices(found).get("minus_one_label")
    assert f"read as {minus_one}" in said if minus_one else said is None


def test_the_reading_of_minus_one_can_be_set():
    assert read({"data": SIZES, "labels": [0, -1, 1, 1]}, minus_one="class").known.min() == 0
    found = read({"data": SIZES, "labels": [0, -1, 1, None]}, minus_one="unknown")
    assert found.known.tolist() == [0, -1, 1, -1]


@pytest.mark.parametrize(
    ("cells", "classes"),
    [
        (["2", "", "NA", "10"], [2, 10]),
        (["2.0", "", "", "10.0"], [2, 10]),
        (["-1", "", "", "+1"], [-1, 1]),
        (["02", "", "", "10"], ["02", "10"]),
        ([" None ", "", "?", "Severe"], ["None", "Severe"]),
    ],
)
def test_a_label_column_in_a_text_file(cells, classes):
    found = read(csv_of(size=SIZES, Kind=cells), label_column="kind")
    assert (found.encoding.classes, found.known.tolist()) == (classes, [0, -1, -1, 1])
    assert found.matrix.shape == (4, 1)


def test_doubtful_labels_are_reported():
    assert "no_labels" in notices(read({"data": SIZES, "labels": [None] * 4}))
    assert "similar_labels" in notices(read({"data": SIZES, "labels": ["Cat", "cat", "dog", None]}))
    assert "possible_label_column" in notices(read(csv_of(size=SIZES, target=[0, 1, 1, 0])))
    both = {"data": {"size": SIZES, "kind": [0, 1, 1, 0]}, "labels": [0, 1, 1, 0]}
    assert "not both" in refusal(both, label_column="kind").detail


def stored(content, **settings):
    return read_submission(as_body(content), settings, ReadLimits()).values


def test_method_sc_answers_with_cluster_numbers():
    request = {"data": SIZES, "labels": ["p", None, None, "q"]}
    assert class_values(stored(request)) == ["p", "q"]
    assert class_values(stored(request, method="sc", n_clusters=3)) is None


def test_each_format_has_ids_classes_and_extras():
    ids = ["007", 'say "hi", twice', "line\nbreak", "é"]
    values = stored({"data": {"id": ids, "size": SIZES}, "labels": ["p", None, None, "q"]})
    encoding, extras = Encoding.of(values), {"rank": np.array([0.25, 0.5, 0.75, 1])}
    table = label_table(encoding.classes, [0, 0, 1, 1], extras, stored_ids(values, encoding))
    expected = {"id": ids, "label": ["p", "p", "q", "q"], "rank": [0.25, 0.5, 0.75, 1]}
    assert pq.read_table(pa.BufferReader(write_labels(table, "parquet"))).to_pydict() == expected
    assert json.loads(write_labels(table, "json")) == dict(
        zip(["ids", "labels", "rank"], expected.values(), strict=True)
    )
    rows = list(csv.reader(io.StringIO(write_labels(table, "csv").decode())))
    assert rows == [
        list(expected),
        *(list(map(str, row)) for row in zip(*expected.values(), strict=True)),
    ]


def test_text_in_csv_cannot_become_a_formula():
    texts = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", " =1", "\tx", "a;=1", "-1", "plain"]
    written = write_labels(pa.table({"id": texts, "label": [-1] * 9}), "csv").decode()
    ids = [row[0] for row in csv.reader(io.StringIO(written))][1:]
    assert ids == [*(f"'{text}" for text in texts[:6]), *texts[6:]]
    assert '"a;=1",-1' in written  # quoted, for a spreadsheet that splits on semicolons
