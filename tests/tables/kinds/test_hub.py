"""A sentence model is fetched whole or not at all, from a hub that fails now and then."""

import hashlib
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from pcut.inputs.sentences import SentenceModel
from tests.support.models import ENGLISH, write_model

pytestmark = pytest.mark.slow
LOAD = "from pcut.inputs.text_models import load_model; print(load_model('small').digest)"


@pytest.fixture
def hub(tmp_path):
    folder = write_model(tmp_path / "small", ENGLISH, {"pooling_mode": "cls"})

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            file = folder / self.path.split("/", 5)[-1]
            status, body = (200, file.read_bytes()) if file.is_file() else (404, b"")
            if "Pooling" in self.path and server.n_failures:
                status, body, server.n_failures = 503, b"", server.n_failures - 1
            self.send_response(status)
            self.send_header("X-Repo-Commit", 40 * "a")
            self.send_header("ETag", hashlib.sha1(body).hexdigest())
            self.send_header("Content-Length", len(body))
            if status == 404:
                self.send_header("X-Error-Code", "EntryNotFound")
            self.end_headers()
            self.wfile.write(body if self.command == "GET" else b"")

        do_HEAD = do_GET

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        settings = {"HF_ENDPOINT": f"http://127.0.0.1:{server.server_port}"}
        settings |= {"HF_HUB_CACHE": str(tmp_path / "cache"), "PCUT_TEXT_MODEL": "maker/small"}
        server.load = lambda: subprocess.run(
            [sys.executable, "-c", LOAD], env=os.environ | settings, capture_output=True, text=True
        )
        server.digest = SentenceModel("small", folder).digest
        yield server
        server.shutdown()


def test_a_passing_failure_is_waited_out_and_the_cache_then_needs_no_hub(hub):
    hub.n_failures = 2
    assert hub.load().stdout.strip() == hub.digest
    hub.RequestHandlerClass = None
    assert hub.load().stdout.strip() == hub.digest


def test_a_file_that_cannot_be_fetched_is_not_taken_for_absent(hub):
    hub.n_failures = 1000
    assert "small could not be fetched" in hub.load().stderr
    hub.n_failures = 0
    assert hub.load().stdout.strip() == hub.digest
