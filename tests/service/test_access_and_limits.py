import gzip
import json
import socket
import urllib.error
import urllib.request

import pytest

from tests.support import RunningService, as_csv, as_parquet, assert_problem, blobs

ROWS, _ = blobs()
TABLE = as_csv(ROWS)
ALICE, BOB = ({"Authorization": f"Bearer {key}"} for key in ("alice-key", "bob-key"))
LIMITS = {
    "max_body_bytes": "100kB",
    "max_decompressed_bytes": "1MB",
    "max_rows": 3000,
    "max_columns": 10,
    "max_json_depth": 5,
    "max_graphs": 100,
    "max_memory_bytes": "50MB",
    "max_queued_jobs": 2,
    "upload_timeout_seconds": 1,
}


@pytest.fixture(scope="module")
def guarded_service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    with RunningService(folder, workers=0, api_keys="alice-key, bob-key", **LIMITS) as running:
        yield running


@pytest.fixture
def guarded(guarded_service):
    """A service with keys, low limits and no workers, so that its jobs stay queued."""
    yield guarded_service
    for caller in (ALICE, BOB):
        for job in guarded_service.http.get("/jobs", headers=caller).json()["jobs"]:
            guarded_service.http.delete(f"/jobs/{job['id']}", headers=caller)


def data_routes(service, job_id):
    paths = service.http.get("/openapi.json").json()["paths"]
    return [
        (method, path.replace("{id}", job_id))
        for path, methods in paths.items()
        for method in methods
        if path not in ("/healthz", "/readyz", "/metrics")
    ]


def status_without_body(service, *headers):
    """The answer to a POST whose body is promised and never sent."""
    with socket.create_connection(("127.0.0.1", service.port), 30) as connection:
        lines = ["POST /jobs HTTP/1.1", "Host: localhost", *headers, "", ""]
        connection.sendall("\r\n".join(lines).encode())
        return int(connection.recv(1000).split()[1])


@pytest.mark.parametrize("authorization", [None, "Bearer", "Bearer alice-ke", b"Bearer \xe9"])
def test_every_data_route_needs_a_key(guarded, authorization):
    headers = {"Authorization": authorization} if authorization else {}
    for method, path in data_routes(guarded, "0" * 32):
        response = guarded.http.request(method, path, headers=headers)
        assert_problem(response, 401, "unauthorized")
        assert response.headers["www-authenticate"] == "Bearer"


def test_a_key_sees_only_its_own_jobs(guarded):
    same_key = {"Idempotency-Key": "1"}
    hers, his = (guarded.submit(TABLE, caller | same_key) for caller in (ALICE, BOB))
    for method, path in data_routes(guarded, hers["id"]):
        if hers["id"] in path:
            assert_problem(guarded.http.request(method, path, headers=BOB), 404, "job_not_found")
    assert [job["id"] for job in guarded.http.get("/jobs", headers=BOB).json()["jobs"]] == [
        his["id"]
    ]
    assert guarded.get(hers, headers=ALICE)["status"] == "queued"
    assert "alice-key" not in guarded.log


def test_refusals_come_before_the_body(guarded):
    key = "Authorization: Bearer alice-key"
    assert status_without_body(guarded, "Content-Length: 10") == 401
    assert (
        status_without_body(guarded, key, "Content-Length: 100001", "Expect: 100-continue") == 413
    )
    assert status_without_body(guarded, key, "Content-Length: 10") == 408


def test_a_client_that_sends_all_before_it_reads_still_hears_why(guarded):
    request = urllib.request.Request(f"{guarded.url}/jobs", b"0" * 20_000_000, ALICE)
    with pytest.raises(urllib.error.HTTPError) as refusal:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    assert json.load(refusal.value)["code"] == "limit_exceeded"


@pytest.mark.parametrize(
    ("limit", "status", "request_parts"),
    [
        ("BODY_BYTES", 413, {"content": [b"0" * 60_000] * 2}),
        ("BODY_BYTES", 413, {"files": {"file": b"0" * 120_000}}),
        ("DECOMPRESSED_BYTES", 422, {"content": gzip.compress(b"1,2\n" * 500_000)}),
        ("ROWS", 422, {"content": as_parquet(blobs((3000, 1))[0])}),
        ("COLUMNS", 422, {"content": as_csv(blobs(n_features=11)[0])}),
        ("JSON_DEPTH", 422, {"content": b"[" * 40_000 + b"]" * 40_000}),
        ("GRAPHS", 422, {"content": TABLE, "params": {"preset": "paper", "n_clusters": 2}}),
        (
            "MEMORY_BYTES",
            422,
            {"content": as_parquet(blobs((2000, 900))[0]), "params": {"neighbors": 2000}},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_limit(guarded, limit, status, request_parts):
    response = guarded.http.post("/jobs", headers=ALICE, **request_parts)
    assert_problem(response, status, "limit_exceeded", f"PCUT_MAX_{limit}")
    assert guarded.http.get("/jobs", headers=ALICE).json()["jobs"] == []


def test_a_full_queue_refuses_new_jobs_but_not_retries(guarded):
    retry = ALICE | {"Idempotency-Key": "1"}
    first, _ = guarded.submit(TABLE, retry), guarded.submit(TABLE, BOB)
    response = guarded.http.post("/jobs", content=TABLE, headers=ALICE)
    assert_problem(response, 429, "queue_full", "PCUT_MAX_QUEUED_JOBS")
    assert "retry-after" in response.headers
    assert guarded.submit(TABLE, retry)["id"] == first["id"]
    guarded.http.post(f"/jobs/{first['id']}/cancel", headers=ALICE)
    assert guarded.submit(TABLE, ALICE)["id"] != first["id"]


def test_alive_is_not_ready_without_a_worker(guarded):
    assert guarded.http.get("/healthz").status_code == 200
    assert_problem(guarded.http.get("/readyz"), 503, "no_workers")


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Origin": "https://other.example"}, "forbidden_origin"),
        ({"Origin": "http://127.0.0.1:1"}, "forbidden_origin"),
        ({"Origin": "null"}, "forbidden_origin"),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, "forbidden_origin"),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, "forbidden_host"),
        ({"Host": "localhost.example:8000"}, "forbidden_host"),
    ],
)
def test_without_keys_other_sites_pages_can_neither_submit_nor_read(service, headers, code):
    for method, path in data_routes(service, "0" * 32):
        response = service.http.request(method, path, headers=headers)
        assert_problem(response, 403, code)
        assert "access-control-allow-origin" not in response.headers


@pytest.mark.parametrize("host", ["localhost:8000", "[::1]:8000", "api:8000", "pcut.svc.local"])
def test_without_keys_its_own_page_works_under_any_private_name(service, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert service.http.get("/jobs?limit=1", headers=headers).status_code == 200


@pytest.mark.parametrize("path", ["/", "/healthz", "/readyz", "/metrics", "/jobs", "/jobs/none"])
def test_head_answers_as_get_does_without_the_body(service, path):
    head, get = service.http.head(path), service.http.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert head.headers["content-type"] == get.headers["content-type"]
