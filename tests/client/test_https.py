"""Signed addresses on a real HTTPS server, whose secrets nothing may show."""

import logging
import ssl
import subprocess
import threading
import traceback
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from typer.testing import CliRunner

from pcut_cli import app
from pcut_cli.startup import THREAD_VARIABLES
from pcut_client import Client, PCutError
from tests.support import as_csv, blobs
from tests.support.processes import PCUT, clean_environment

ROWS, TRUTH = blobs()
# A library that encodes this again, as aiohttp would, spoils the signature.
QUERY = "?Credential=me%2F2026%2Fs3%3Aa%7E&Signature=s3cr3t%2Bs3cr3t%3D&pad=" + "0" * 300
SECRET = "s3cr3t"


class Bucket(BaseHTTPRequestHandler):
    def do_GET(self):
        status, body, headers = 403, b"", {}
        if self.path == f"/rows%20one.csv{QUERY}":
            status, body = 200, as_csv(ROWS)
        elif self.path.startswith("/moved"):
            status, headers = 302, {"Location": f"/moved{QUERY}"}
        elif self.path.startswith("/garbled"):
            self.wfile.write(f"{self.path}\r\n\r\n".encode())
            return
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    make = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=bucket -keyout key.pem -out cert.pem"
    )
    make += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(make.split(), cwd=folder, check=True, capture_output=True)
    return folder / "cert.pem"


@pytest.fixture(scope="module")
def host(certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_name("key.pem"))
    with ThreadingHTTPServer(("127.0.0.1", 0), Bucket) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture
def trusting(certificate):
    return {"ssl": ssl.create_default_context(cafile=certificate)}


def test_the_client_reads_a_signed_address(service, host, trusting, caplog):
    with caplog.at_level(logging.DEBUG), Client(service.url) as client:
        address = f"https://{host}/rows one.csv{QUERY}"
        job = client.cluster(address, n_clusters=2, storage_options=trusting)
        assert job.labels().tolist() == TRUTH.tolist()
    assert job.info["file_name"] == "rows one.csv"
    assert host in caplog.text and SECRET not in caplog.text + str(job.info)


@pytest.mark.slow
def test_the_command_reads_one_and_keeps_it_out_of_the_report(host, certificate, tmp_path):
    (tmp_path / "out.csv").touch()
    flags = ["-k", "2", "-o", "out.csv", "--report", "report.html"]
    ran = subprocess.run(
        [PCUT, "run", f"https://{host}/rows%20one.csv{QUERY}", *flags],
        cwd=tmp_path,
        env=clean_environment() | {"SSL_CERT_FILE": str(certificate)},
        capture_output=True,
        text=True,
    )
    assert (tmp_path / "out.csv").read_text().split() == ["label", *map(str, TRUTH)], ran.stderr
    assert SECRET not in ran.stderr + (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("address", "reason"),
    [
        ("https://{host}/expired.csv{query}", "/expired.csv: the server answered 403"),
        ("https://{host}/a.csv?to=a@b c&sig=s3cr3t", "answered 403"),
        ("https://ann:s3cr3t@{host}/a.csv", "/a.csv: the server answered 403"),
        ("https://ann:s3cr3t%40s3cr3t@{host}", "answered 403"),
        ("https://127.0.0.1:s3cr3t/s3cr3t@{host}/a.csv", "Invalid URL"),
        ("https://{host}/moved", "TooManyRedirects"),
        ("https://{host}/garbled{query}", "answered 400"),
        ("zip://a.csv::https://{host}/a.zip{query}", "zip://a.csv::https://"),
        ("nosuch://ann:s3cr3t@bucket/a.csv{query}", "nosuch"),
    ],
)
def test_no_failure_shows_a_secret(service, host, trusting, caplog, address, reason):
    address = address.format(host=host, query=QUERY)
    options = {"https": trusting} if "::" in address else trusting
    caplog.set_level(logging.DEBUG)
    with Client(service.url) as client, pytest.raises(PCutError, match=reason) as failure:
        client.cluster(address, storage_options=options)
    assert failure.value.__context__ is None
    shown = "".join(traceback.format_exception(failure.value)) + repr(failure.value)
    assert SECRET not in shown + caplog.text


def test_an_untrusted_server_and_an_address_as_a_path_are_refused(service, host):
    address = f"https://{host}/rows%20one.csv{QUERY}"
    for given, reason in (address, "certificate verify failed"), (Path(address), "Cannot read"):
        with Client(service.url) as client, pytest.raises(PCutError, match=reason) as failure:
            client.cluster(given)
        assert SECRET not in str(failure.value)


def test_the_password_of_a_service_is_not_logged(service, caplog):
    url = service.url.replace("//", f"//ann:{SECRET}@")
    with caplog.at_level(logging.DEBUG), Client(url) as client, suppress(PCutError):
        client.job("none")
    assert "/jobs/none" in caplog.text and SECRET not in caplog.text


@pytest.mark.parametrize(
    "command",
    [
        "run {}",
        "run {} {}",
        "run a.csv -o {}",
        "run a.csv -k {}",
        "predict {} a.csv",
        "predict a b {}",
        "{}",
    ],
)
def test_the_command_shows_no_secret(host, command):
    words = command.replace("{}", f"https://ann:{SECRET}@{host}/a.csv{QUERY}").split()
    ran = CliRunner().invoke(app, words, env=dict.fromkeys(THREAD_VARIABLES, "1"))
    assert ran.exit_code == 2 and SECRET not in ran.output, ran.output
