"""Webhooks, against a receiver of the test's own on loopback."""

import base64
import hashlib
import hmac
import json

import pytest
from pydantic import ValidationError

from pcut.errors import InputError
from pcut_service.config import Config
from pcut_service.webhooks.courier import PAUSES, Failure, after
from pcut_service.webhooks.rules import allowed_url
from pcut_store.record import Delivery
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


def serve(folder, receiver):
    return RunningService(folder, workers=1, webhook_hosts=receiver.host, webhook_secret=SECRET)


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
    assert len(receiver.at("/gone")) == 1 and not receiver.at("/elsewhere")
    assert len({headers["webhook-id"] for headers, _ in receiver.at("/ends?a=1")}) == 1
    for headers, body in receiver.at("/ends?a=1"):
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.{body.decode()}"
        digest = hmac.new(KEY, signed.encode(), hashlib.sha256).digest()
        assert headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"
        assert json.loads(body) == job | {"webhook": None}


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


def test_the_pauses_grow_and_then_end():
    steps = [after(attempts, Failure("down")) for attempts in range(1, len(PAUSES) + 2)]
    pauses = [pause for _, pause in steps[:-1]]
    assert pauses == sorted(pauses) and sum(pauses) > 3 * 86400
    assert [one.status for one, _ in steps[-2:]] == ["pending", "given_up"]
    assert after(1, Failure("busy", retry_after=90))[1] == 90


def test_a_canceled_job_is_due_until_its_call_is_settled(store):
    plain, called, deleted = (create_job(store, has_webhook=bool(at)) for at in range(3))
    assert store.webhooks.claim(9, 60) == []
    for job_id in (plain, called, deleted):
        store.jobs.cancel(job_id)
    store.jobs.delete(deleted)
    assert store.webhooks.claim(9, 0) == [called]  # This lease runs out at once.
    assert (store.webhooks.claim(9, 60), store.webhooks.claim(9, 60)) == ([called], [])
    store.webhooks.settle(called, Delivery("pending", 1), 0)
    assert store.webhooks.claim(9, 0) == [called]
    store.webhooks.settle(called, Delivery("delivered", 2), 0)
    assert store.webhooks.claim(9, 0) == [] and store.jobs.get(called).delivery.attempts == 2
