import gzip
import json
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.run import run_plan
from pcut_service.readers.pool import SMALL_BYTES
from tests.support import as_csv, as_parquet, assert_problem, blobs
from tests.support.processes import children_of, send_signal, still_running, wait_until

ROWS, TRUTH = blobs()
PARQUET = as_parquet(ROWS)
K = {"n_clusters": 2}
RECORDS = [{"x": x, "y": y} for x, y in ROWS.tolist()]
COLUMNS = dict(zip("xy", ROWS.T.tolist(), strict=True))
PADDED_JSON = json.dumps(ROWS.tolist()).encode() + b" " * SMALL_BYTES
CURL_TYPE = {"Content-Type": "application/x-www-form-urlencoded"}
CUT_FORM = {
    "content": b'--b\r\nContent-Disposition: form-data; name="file"; filename="f"\r\n\r\n1\n2\n3',
    "headers": {"Content-Type": "multipart/form-data; boundary=b"},
}

REQUESTS = {
    "rows": {"json": {"data": ROWS.tolist(), "settings": K}},
    "records": {"json": {"data": RECORDS, "settings": K}},
    "columns": {"json": {"data": COLUMNS}, "params": K},
    "bare array": {"json": ROWS.tolist(), "params": K},
    "file from curl": {"content": PARQUET, "params": K, "headers": CURL_TYPE},
    "chunks": {"content": [PARQUET[:100], PARQUET[100:]], "params": K},
    "archive": {"content": gzip.compress(as_csv(ROWS)), "params": K},
    "large file": {"content": PADDED_JSON, "params": K},
    "middling file": {"content": PADDED_JSON[: SMALL_BYTES // 4], "params": K},
    "form fields": {"files": {"file": PARQUET}, "data": {**K, "id_column": ""}},
    "form with JSON": {"files": {"file": PARQUET}, "data": {"settings": json.dumps(K)}},
    "form with settings file": {"files": {"file": PARQUET, "settings": json.dumps(K).encode()}},
    "large form": {"files": {"file": PADDED_JSON}, "params": K},
}


@pytest.mark.parametrize("form", REQUESTS)
def test_every_request_form_gives_the_labels(service, form):
    response = service.http.post("/jobs", **REQUESTS[form])
    assert response.status_code == 202, response.text
    job = service.wait(response.json())
    assert response.headers["location"] == f"/jobs/{job['id']}"
    assert job["settings"]["n_clusters"] == 2
    assert service.labels(job) == TRUTH.tolist()


def test_the_finished_job_tells_all_about_itself(service):
    job = service.run(ROWS)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"] < job["expires_at"]
    assert job["progress"]["done"] == job["progress"]["total"] > 0
    assert {"read", "prepare", "sweep", "select"} <= set(job["timings"])
    assert (job["dataset"]["n_rows"], job["dataset"]["n_features"]) == (80, 2)
    assert job["settings"]["neighbors"]
    assert sum(job["result"]["cluster_sizes"]) == 80
    assert job["result"]["cluster_counts"][0]["n_clusters"] == job["result"]["n_clusters"]
    assert len(job["id"]) == 32


def test_two_workers_share_a_sweep_and_give_the_labels_of_one_process(service):
    rows, _ = blobs((500, 100), n_features=5, distance=4)
    settings = {"n_clusters": 2, "preset": "paper", "lambdas": [0.2, 1], "sigma_scales": [1, 2]}
    job = service.run(as_parquet(rows), **settings)

    expected = run_plan(make_plan(rows, Options(**settings)))
    assert service.labels(job) == expected.labels(expected.select()).tolist()
    lines = [line for line in service.log.splitlines() if f"job={job['id']} batch sweep" in line]
    assert len({line.split()[2] for line in lines}) == 2


@pytest.mark.parametrize(
    ("request_parts", "words"),
    [
        ({"content": PARQUET, "params": {"n_cluster": 2}}, "Did you mean n_clusters"),
        ({"content": PADDED_JSON, "params": {"n_clusters": "nan"}}, "n_clusters"),
        ({"content": PARQUET, "params": {"n_clusters": [2, 3]}}, "n_clusters"),
        ({"content": PARQUET, "params": K | {"min_cluster_fraction": 0.6}}, "min_cluster_fraction"),
        ({"content": b""}, "empty"),
        ({"json": {"data": [[1, 2], [3], [4, 5]]}}, "ow "),
        ({"content": b'{"data": [[1, 2], [3, 1e999], [4, 5]]}'}, ""),
        ({"json": {"data": [[1, 2]], "settings": K}}, "few rows"),
        ({"files": {"table": PARQUET}}, "named file"),
        ({"files": {"file": PARQUET, "more": PARQUET}}, "a file named 'more'"),
        ({"files": {"file": PARQUET}, "data": {"settings": "[1"}}, "JSON object"),
        ({"files": {"file": PARQUET}, "data": K, "params": {"n_clusters": 3}}, "given twice"),
        ({"content": b"x", "headers": {"Content-Type": "multipart/form-data"}}, "boundary"),
        (CUT_FORM, "closing boundary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_work_is_refused_at_once_and_not_stored(service, request_parts, words):
    accepted = service.metric('pcut_jobs_total{event="accepted"}')
    response = service.http.post("/jobs", **request_parts)
    assert_problem(response, 422, response.json().get("code"), words)
    assert service.metric('pcut_jobs_total{event="accepted"}') == accepted


def test_a_file_name_is_kept_as_text_and_never_logged(service):
    name = "C:\\data\\<b>Müller 2024.csv"
    job = service.http.post("/jobs", files={"file": (name, as_csv(ROWS))}).json()
    assert service.wait(job)["file_name"] == "<b>Müller 2024.csv"
    assert f"job={job['id']} accepted" in service.log
    assert "ller 2024" not in service.log


def test_retries_with_one_idempotency_key_make_one_job(service):
    key = {"Idempotency-Key": str(uuid4())}

    def post(**settings):
        return service.http.post("/jobs", files={"file": PARQUET}, params=settings, headers=key)

    with ThreadPoolExecutor(6) as threads:
        ids = set(threads.map(lambda _: post(**K).json()["id"], range(6)))
    assert len(ids) == 1
    assert_problem(post(n_clusters=3), 422, "idempotency_key_reused", *ids)

    service.http.delete(f"/jobs/{min(ids)}")
    assert post(n_clusters=3).json()["id"] not in ids


def test_a_reader_process_that_died_is_replaced(service):
    service.run(PADDED_JSON, **K)
    readers = children_of(service.pid, "reader_process")
    assert readers
    send_signal(readers)
    wait_until(lambda: not still_running(readers))
    assert service.labels(service.run(PADDED_JSON, **K)) == TRUTH.tolist()


def test_an_idempotency_key_is_the_same_in_quotes(service):
    key = f'{uuid4()} "a"'
    quoted = '"' + key.replace('"', r"\"") + '"'
    jobs = [service.submit(PARQUET, {"Idempotency-Key": form}) for form in (quoted, key, quoted)]
    assert len({job["id"] for job in jobs}) == 1
