import gzip
import io

import numpy as np
import pyarrow.parquet as pq
import pytest

from pcut_service import schemas
from tests.support import as_csv, as_parquet, assert_problem, blobs

ROWS, _ = blobs()
NEW, TRUTH = blobs((12, 8), seed=1)


@pytest.fixture(scope="module")
def predict(service):
    job = service.run(as_csv(ROWS), n_clusters=2)
    return lambda query="", **sent: service.http.post(f"/jobs/{job['id']}/predict{query}", **sent)


@pytest.mark.parametrize(
    "sent",
    [
        {"json": {"data": NEW.tolist()}},
        {"json": [{"X1": y, "other": "ignored", "x0": x} for x, y in NEW.tolist()]},
        {"content": as_parquet(NEW)},
        {"files": {"file": as_csv(NEW).replace(b",", b"|")}, "data": {"delimiter": "pipe"}},
    ],
    ids=["envelope", "records", "file", "form"],
)
def test_new_rows_are_labelled_in_every_request_form(predict, sent):
    response = predict(**sent)
    assert response.json() == {"labels": TRUTH.tolist(), "warnings": []}
    assert "pcut-warnings" not in response.headers


def test_a_far_row_is_marked_and_warned_of(predict):
    answer = predict("?include=confidence", json=[[0, 0], [900, 900]]).json()
    schemas.Prediction(**answer)
    assert (answer["labels"], answer["far"]) == ([0, 1], [False, True])
    assert answer["confidence"][0] > 0.5 and answer["confidence"][1] == 0
    assert [warning["code"] for warning in answer["warnings"]] == ["far_rows"]


def test_files_carry_the_warnings_in_a_header(predict):
    table = "name,x0,x1\n=cmd,0,0\nb,900,900\n"
    as_text = predict("?id_column=name", content=table, headers={"Accept": "text/csv"})
    assert as_text.text == "id,label,far\n'=cmd,0,false\nb,1,true\n"
    assert as_text.headers["pcut-warnings"] == "far_rows"
    as_file = predict("?format=parquet&include=confidence", content=as_csv(NEW))
    columns = pq.read_table(io.BytesIO(as_file.content)).to_pydict()
    assert (list(columns), columns["label"]) == (["label", "confidence"], TRUTH.tolist())


def test_unusable_requests_are_refused_with_the_cause(predict):
    assert_problem(predict(content="x0,z\n1,2\n3,4\n"), 422, "missing_column", "x1")
    assert_problem(predict("?include=rank", json=[[0, 0]]), 422, "invalid_parameter", "confidence")
    assert_problem(predict("?candidate=none", json=[[0, 0]]), 404, "unknown_candidate")
    assert_problem(predict("?delimitr=tab", json=[[0, 0]]), 422, "invalid_settings", "delimiter")
    assert predict(content=b"").status_code == 422


def test_a_large_request_is_answered_by_a_reader_process(predict):
    # An archive goes to a reader process whatever its size.
    many = np.tile(NEW, (1000, 1))
    answer = predict(content=gzip.compress(as_csv(many), 1)).json()
    assert answer == {"labels": TRUTH.tolist() * 1000, "warnings": []}
    assert_problem(predict(content=gzip.compress(b"x0,z\n1,2\n3,4\n")), 422, "missing_column")


def test_a_job_with_labels_predicts_its_own_classes(service):
    known = [["common", "rare"][blob] for blob in blobs()[1][:20]] + [None] * 60
    job = service.http.post("/jobs", json={"data": ROWS.tolist(), "labels": known}).json()
    service.wait(job)
    answer = service.http.post(f"/jobs/{job['id']}/predict", json=[[9, 9], [0, 0]]).json()
    assert answer["labels"] == ["rare", "common"]
