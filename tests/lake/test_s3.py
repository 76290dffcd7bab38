"""Against a real S3 server on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pyarrow.dataset as ds
import pyarrow.fs
import pytest
from sklearn.metrics import adjusted_rand_score

from pcut.errors import InputError
from pcut_tables.lake import s3
from tests.support import RunningService, wait_until
from tests.support.lake import post, run_in_place, write_parts, written_labels
from tests.support.s3 import ACCESS_KEY, SECRET_KEY, S3Server, use_endpoint

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server(tmp_path_factory, lake, groups):
    with S3Server(tmp_path_factory.mktemp("s3")) as running:
        running.upload(lake / "orders", "open/orders")
        write_parts(lake / "small", n_parts=2, n_rows=100)
        running.upload(lake / "small", "open/small")
        yield running


@pytest.fixture(autouse=True)
def environment(monkeypatch, server):
    use_endpoint(monkeypatch, server.url)
    s3._client.cache_clear()
    yield
    s3._client.cache_clear()


@pytest.fixture
def serving(tmp_path):
    def start(**settings):
        given = {"locations": "s3://lake/open", "log_level": "debug", "lease_seconds": 3}
        return RunningService(tmp_path / "data", **given | settings)

    return start


def start(service, name, wait=0):
    places = {"source": "s3://lake/open/orders", "destination": f"s3://lake/open/{name}"}
    return post(service, wait=wait, sample_size=3000, **places).json()


def refusal(source="s3://lake/open/small", **settings):
    with pytest.raises(InputError) as caught:
        run_in_place("s3://lake/open", source=source, **settings)
    return caught.value


def assert_no_secret(*texts):
    assert not any(secret in str(text) for text in texts for secret in (ACCESS_KEY, SECRET_KEY))


def test_the_labels_are_those_from_a_disk_even_through_an_outage(
    serving, server, lake, groups, tmp_path
):
    run_in_place(lake, source=lake / "orders", destination=lake / "disk", sample_size=3000)
    with serving() as service:
        job = start(service, "labels")
        wait_until(lambda: service.get(job)["progress"]["stage"] in ("prepare", "sweep"))
        server.kill()
        wait_until(lambda: service.get(job)["progress"]["stage"] == "label")
        server.start()
        job = service.wait(job)
        assert job["status"] == "succeeded", job["error"]
        log = service.log
    labels = written_labels(server.download("open/labels", tmp_path / "copy"))
    assert np.array_equal(labels, written_labels(lake / "disk"))
    assert adjusted_rand_score(groups, labels) > 0.999
    assert [key for key in server.keys("open/labels") if "/part-" not in key] == ["_SUCCESS"]
    stored = [file.read_bytes() for file in (tmp_path / "data").rglob("*") if file.is_file()]
    assert any(b"s3://lake/open/labels" in content for content in stored)
    assert_no_secret(job, log, *stored)


def test_a_long_outage_fails_the_job_and_its_notes_are_removed_later(serving, server):
    with serving(storage_wait_seconds=1) as service:
        job = start(service, "failed")
        wait_until(lambda: server.keys("open/failed"))
        server.kill()
        try:
            assert service.wait(job)["error"]["code"] == "storage_unavailable"
        finally:
            server.start()
        wait_until(lambda: not server.keys("open/failed"))


def test_a_cancelled_job_leaves_nothing(serving, server, tmp_path):
    write_parts(tmp_path / "many", n_parts=200, n_rows=20, n_rare=0)
    server.upload(tmp_path / "many", "open/many")
    with serving() as service:
        places = {"source": "s3://lake/open/many", "destination": "s3://lake/open/cancelled"}
        job = post(service, wait=0, **places).json()
        wait_until(lambda: any("/part-" in key for key in server.keys("open/cancelled")))
        assert service.http.post(f"/jobs/{job['id']}/cancel").json()["status"] == "canceled"
        wait_until(lambda: not server.keys("open/cancelled"))


def test_a_reader_gets_an_error_or_every_row(server):
    files = pyarrow.fs.S3FileSystem(
        access_key=ACCESS_KEY,
        secret_key=SECRET_KEY,
        endpoint_override=server.url,
        region="us-east-1",
    )
    failed = []

    def read():
        return ds.dataset("lake/open/guarded", filesystem=files).count_rows()

    def look(stage, index):
        if stage == "write" and index:
            with pytest.raises(pyarrow.ArrowInvalid, match="0-unfinished"):
                read()
            failed.append(index)

    places = {"source": "s3://lake/open/small", "destination": "s3://lake/open/guarded"}
    run_in_place("s3://lake/open", look, twice=True, **places)
    assert (failed, read()) == ([1, 2], 200)
    assert refusal(job_id="another", **places).code == "destination_not_empty"


def test_one_object_is_a_table_and_a_missing_one_is_named(server):
    job = run_in_place("s3://lake/open", source="s3://lake/open/small/day=0/part.parquet")
    assert job.encoding.n_rows == 100
    assert refusal("s3://lake/open/smal").code == "source_not_found"
    with pytest.raises(InputError, match="no bucket"):
        run_in_place("s3://none", source="s3://none/table")


@pytest.mark.parametrize("harm", ["removed", "rewritten"])
def test_an_object_that_changes_or_vanishes_fails_the_job(server, lake, harm):
    server.upload(lake / "small", f"open/{harm}")
    key = {"Bucket": "lake", "Key": f"open/{harm}/day=1/part.parquet"}

    def before(*now):
        if now == ("sample", 0) and harm == "removed":
            server.client.delete_object(**key)
        elif now == ("sample", 0):
            server.client.put_object(**key, Body=(lake / "small/day=0/part.parquet").read_bytes())

    assert refusal(f"s3://lake/open/{harm}", before=before).code == "source_changed"


def test_wrong_credentials_are_refused_without_being_quoted(monkeypatch, server):
    use_endpoint(monkeypatch, server.url, secret=f"{SECRET_KEY}x")
    error = refusal()
    assert (error.code, "403" in error.detail) == ("storage_denied", True)
    assert_no_secret(error, error.__cause__)


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_is_not_followed(monkeypatch, status):
    paths = []

    class Redirecting(BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path.partition("?")[0])
            self.send_response(status)
            self.send_header("Location", f"http://127.0.0.1:{self.server.server_port}/other/secret")
            self.send_header("x-amz-bucket-region", "eu-west-1")
            self.send_header("Content-Length", "0")
            self.end_headers()

        do_HEAD = do_GET

    with ThreadingHTTPServer(("127.0.0.1", 0), Redirecting) as mock:
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        use_endpoint(monkeypatch, f"http://127.0.0.1:{mock.server_port}")
        assert refusal().code == "location_not_allowed"
        mock.shutdown()
    assert set(paths) == {"/lake"}
