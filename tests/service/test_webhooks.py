"""Webhooks, against a receiver of the test's own on loopback."""

import base64
import hashlib
import hmac
import json
import ssl
import subprocess
import time
from dataclasses import replace
from email.utils import formatdate

import pytest
from pydantic import ValidationError

from pcut.errors import InputError
from pcut_service import schemas
from pcut_service.config import Config
from pcut_service.webhooks.body import show_without_table
from pcut_service.webhooks.courier import MOST_CALLS_OF_A_KEY, PAUSES, Failure, after, seconds_asked
from pcut_service.webhooks.rules import allowed_url
from pcut_store.record import Delivery, Outcome
from pcut_store.store import Store
from tests.support import RunningService, as_csv, assert_problem, blobs, wait_until
from tests.support.jobs import create_job
from tests.support.receiver import receiving

KEY = b"the key of the receiver in tests"
SECRET = "whsec_" + base64.b64encode(KEY).decode()
TABLE = as_csv(blobs()[0])


@pytest.fixture(scope="module")
def receiver():
    with receiving() as server:
        yield server


def serve(folder, receiver, workers=1, **settings):
    settings |= {"webhook_hosts": receiver.host, "webhook_secret": SECRET}
    return RunningService(folder, workers, **settings)


def is_signed(call, key):
    headers, body = call
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.{body.decode()}"
    digest = hmac.new(key, signed.encode(), hashlib.sha256).digest()
    return headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"


def cancel_one(service, url, headers=None):
    """In a service with no workers, this is how a job ends."""
    job = service.submit(TABLE, headers, webhook=url)
    return service.http.post(f"/jobs/{job['id']}/cancel", headers=headers).json()


def delivery(service, job, status):
    return wait_until(lambda: (now := service.get(job)["webhook"])["status"] == status and now, 60)


def test_a_signed_call_is_repeated_until_it_is_taken(tmp_path, receiver):
    receiver.statuses |= {"/ends?a=1": [307], "/gone": [410]}
    with serve(tmp_path, receiver) as service:
        hung, job, gone = (
            service.run(TABLE, n_clusters=2, webhook=f"http://{receiver.host}{path}")
            for path in ("/hangs", "/ends?a=1", "/gone")
        )
        assert delivery(service, job, "delivered")["attempts"] == 2
        assert delivery(service, gone, "given_up")["last_error"] == "answered 410"
        # The one worker has done two more jobs while the first call hangs.
        assert receiver.at("/hangs") and service.get(hung)["webhook"]["status"] == "pending"
        assert service.http.get("/webhook-secret").json() == {"secret": None}
    assert len(receiver.at("/gone")) == 1 and not receiver.at("/elsewhere")
    assert len({headers["webhook-id"] for headers, _ in receiver.at("/ends?a=1")}) == 1
    for call in receiver.at("/ends?a=1"):
        assert is_signed(call, KEY)
        told = json.loads(call[1])
        assert told.keys() == job.keys()
        for field in ("id", "status", "finished_at", "result", "settings", "given_settings"):
            assert told[field] == job[field]


def test_a_body_has_the_shape_of_a_job_and_nothing_from_its_table(service):
    lines = ["zq_id,zq_x,zq_y,zq_kind,zq_class,zq_left"]
    for at, (x, y) in enumerate(blobs()[0][:, :2]):
        label = {0: "zq_big", 79: "zq_small"}.get(at, "")
        x = {3: "zq_stray", 4: "zq_gap"}.get(at, x)
        lines.append(f"zq_{at},{x},{y},zq_{at // 60},{label},{at % 7}")
    named = {"label_column": "zq_class", "exclude": "zq_left", "missing_values": "zq_gap"}
    first = service.run("\n".join(lines), **named)
    assert first["result"]["classes"] and "zq_stray" in json.dumps(first["warnings"])
    part = service.http.post(f"/jobs/{first['id']}/refine", json={"cluster": "zq_big"}).json()
    jobs = Store(service.redis_url).jobs
    records = [jobs.get(job["id"]) for job in (first, part)]
    failure = Outcome(error={"code": "missing_value", "detail": "Column 'zq_x' has a gap."})
    for record in (*records, replace(records[0], outcome=failure)):
        told = show_without_table(record)
        assert "zq_" not in json.dumps(told)
        assert schemas.Job(**told).dataset.n_rows == record.description["dataset"]["n_rows"]
    assert told["error"]["code"] == "missing_value"
    codes = [warning["code"] for warning in show_without_table(records[0])["warnings"]]
    assert codes == [warning["code"] for warning in first["warnings"]]


@pytest.mark.slow
def test_each_key_has_its_own_secret_and_waits_for_no_other_keys_receiver(tmp_path):
    callers = {name: {"Authorization": f"Bearer {name}"} for name in ("hangs", "answers")}
    with receiving() as receiver, serve(tmp_path, receiver, 0, api_keys="hangs,answers") as service:
        assert service.http.get("/webhook-secret").status_code == 401
        store = Store(service.redis_url)
        hung = cancel_one(service, f"http://{receiver.host}/hangs", callers["hangs"])
        like = store.jobs.get(hung["id"])
        alike = {"owner": like.owner, "description": like.description, "has_webhook": True}
        for _ in range(2 * MOST_CALLS_OF_A_KEY):
            store.jobs.cancel(create_job(store, **alike))
        wait_until(lambda: len(receiver.at("/hangs")) >= MOST_CALLS_OF_A_KEY)
        cancel_one(service, f"http://{receiver.host}/answers", callers["answers"])
        wait_until(lambda: receiver.at("/answers"))
        assert len(receiver.at("/hangs")) < 2 * MOST_CALLS_OF_A_KEY  # It has passed the backlog.

        for name, headers in callers.items():
            secret = service.http.get("/webhook-secret", headers=headers).json()["secret"]
            key = base64.b64decode(secret.removeprefix("whsec_"))
            assert [one for one in callers if is_signed(receiver.at(f"/{one}")[0], key)] == [name]
            assert not is_signed(receiver.at(f"/{name}")[0], KEY)


@pytest.mark.slow
@pytest.mark.parametrize("is_trusted", [True, False])
def test_a_private_certificate_is_trusted_through_ssl_cert_file(tmp_path, monkeypatch, is_trusted):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=receiver"
    make += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-out", certificate, "-keyout", key], check=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    if is_trusted:
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with receiving(tls) as receiver, serve(tmp_path / "data", receiver, 0) as service:
        job = cancel_one(service, f"https://{receiver.host}/private")
        wait_until(lambda: service.get(job)["webhook"]["attempts"])
        assert bool(receiver.at("/private")) == is_trusted


@pytest.mark.slow
def test_a_call_survives_a_restart(tmp_path, receiver):
    receiver.statuses["/down"] = [503] * 100
    with serve(tmp_path, receiver) as service:
        job = service.run(TABLE, n_clusters=2, webhook=f"http://{receiver.host}/down")
        wait_until(lambda: receiver.at("/down"))
        service.kill()
    receiver.statuses["/down"] = []
    with serve(tmp_path, receiver) as service:
        delivery(service, job, "delivered")
    assert len(receiver.at("/down")) > 1


def test_no_host_is_allowed_by_default(service):
    request = {"data": blobs()[0].tolist(), "settings": {"webhook": "https://hooks.invalid/"}}
    refused = service.http.post("/jobs", json=request)
    assert_problem(refused, 422, "webhook_refused", "PCUT_WEBHOOK_HOSTS")


def test_only_a_listed_host_and_port_pass():
    hosts = ["Hooks.invalid", "strict.invalid:443"]
    for url in ("https://HOOKS.invalid/a", "http://hooks.invalid:81", "https://strict.invalid"):
        assert allowed_url(url, hosts).host.endswith(".invalid")
    for url in (
        "http://other.invalid",
        "http://sub.hooks.invalid",
        "http://hooks.invalid.other.invalid",
        "http://hooks.invalid@other.invalid",
        "http://user@hooks.invalid",
        "http://strict.invalid",
        "ftp://hooks.invalid",
        "hooks.invalid",
        "http://hooks.invalid:99999",
    ):
        with pytest.raises(InputError):
            allowed_url(url, hosts)


def test_listed_hosts_need_a_secret_and_a_plain_form():
    for hosts, secret in ("a.invalid", ""), ("a.invalid", "whsec_!"), ("https://a.invalid", SECRET):
        with pytest.raises(ValidationError):
            Config(webhook_hosts=hosts, webhook_secret=secret)


def test_a_secret_has_24_to_64_bytes():
    for size in (24, 64):
        Config(webhook_secret="whsec_" + base64.b64encode(bytes(size)).decode())
    for size in (23, 65):
        with pytest.raises(ValidationError, match="24 to 64"):
            Config(webhook_secret="whsec_" + base64.b64encode(bytes(size)).decode())


def test_retry_after_is_seconds_or_a_date_in_any_of_its_three_forms():
    later = time.time() + 600
    layouts = "%A, %d-%b-%y %H:%M:%S GMT", "%a %b %d %H:%M:%S %Y"
    dates = [time.strftime(layout, time.gmtime(later)) for layout in layouts]
    for header in ("600", formatdate(later, usegmt=True), *dates):
        assert seconds_asked(header) == pytest.approx(600, abs=60)
    for header in ("", "soon", "-5", "Mon, 99 Jan 2030 00:00:00 GMT", formatdate(0, usegmt=True)):
        assert seconds_asked(header) <= 0
    assert after(1, Failure("busy", retry_after=seconds_asked("9" * 5000)))[1] == 3600


def test_the_pauses_grow_and_then_end():
    steps = [after(attempts, Failure("down")) for attempts in range(1, len(PAUSES) + 2)]
    pauses = [pause for _, pause in steps[:-1]]
    assert pauses == sorted(pauses) and sum(pauses) > 3 * 86400
    assert [one.status for one, _ in steps[-2:]] == ["pending", "given_up"]
    assert after(1, Failure("busy", retry_after=90))[1] == 90


def test_a_canceled_job_is_due_until_its_call_is_settled(store):
    def claim(lease_seconds):
        return [job_id for _, job_id in store.webhooks.claim(9, lease_seconds, {})]

    plain, called, deleted = (create_job(store, has_webhook=bool(at)) for at in range(3))
    assert claim(60) == []
    for job_id in (plain, called, deleted):
        store.jobs.cancel(job_id)
    store.jobs.delete(deleted)
    assert claim(0) == [called]  # This lease runs out at once.
    assert (claim(60), claim(60)) == ([called], [])
    store.webhooks.settle(called, Delivery("pending", 1), 0)
    assert claim(0) == [called]
    store.webhooks.settle(called, Delivery("delivered", 2), 0)
    assert claim(0) == [] and store.jobs.get(called).delivery.attempts == 2


def test_an_owner_whose_share_is_taken_is_passed_over_and_keeps_its_calls(store):
    calls = [(owner, create_job(store, owner=owner, has_webhook=True)) for owner in "aaab"]
    for _, job_id in calls:
        store.jobs.cancel(job_id)
    assert store.webhooks.claim(2, 60, {"a": 2}) == calls[3:]
    later = store.webhooks.claim(2, 60, {"a": 1}), store.webhooks.claim(2, 60, {})
    assert list(map(len, later)) == [1, 2] and {*later[0], *later[1]} == set(calls[:3])
