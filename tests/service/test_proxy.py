"""The service under /pcut/ of a real nginx, on another port."""

import json
import re

import pytest

from pcut_client import Client
from tests.support import RunningService, as_csv, assert_problem, blobs, sweep_of
from tests.support.proxy import Proxy

pytestmark = pytest.mark.slow
ROWS, TRUTH = blobs()
CHANGES = {
    "as in the manual": [],
    "Host without its port": [("$http_host", "$host")],
    "the proxy's own Host": [("proxy_set_header Host $http_host;", "")],
    "the prefix left on": [(":8000/;", ":8000;")],
}


@pytest.fixture(scope="module")
def prefixed(tmp_path_factory):
    with RunningService(tmp_path_factory.mktemp("prefixed"), 1, root_path="pcut/") as service:
        yield service


@pytest.fixture(scope="module", params=CHANGES)
def proxy(request, tmp_path_factory, prefixed):
    with Proxy(tmp_path_factory.mktemp("nginx"), prefixed, CHANGES[request.param]) as running:
        yield running


def test_locations_and_redirects_lead_back_through_the_proxy(proxy):
    page = {"Origin": proxy.origin, "Sec-Fetch-Site": "same-origin", "Prefer": "wait=60"}
    posted = proxy.http.post("/pcut/jobs?n_clusters=2", content=as_csv(ROWS), headers=page)
    labels = proxy.http.get(f"{posted.headers['location']}/labels")
    assert labels.json()["labels"] == TRUTH.tolist()

    listing = proxy.http.get("/pcut/jobs/?limit=1", follow_redirects=True)
    assert listing.url == f"{proxy.origin}/pcut/jobs?limit=1"
    assert listing.json()["jobs"][0]["id"] == posted.json()["id"]


def test_the_pages_find_their_files_and_the_spec_its_server(proxy):
    assert proxy.http.get("/pcut/openapi.json").json()["servers"] == [{"url": "/pcut"}]
    for path in ("/pcut", "/pcut/docs", "/pcut/docs/"):
        page = proxy.http.get(path, follow_redirects=True)
        links = re.findall(r'(?:src|href)="([^"#]+)"', page.text)
        assert links
        assert [link for link in links if proxy.http.get(page.url.join(link)).is_error] == []


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1", "Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_pages_are_still_refused(proxy, headers):
    assert_problem(proxy.http.post("/pcut/jobs", headers=headers), 403, "forbidden_origin")


def test_events_arrive_while_the_job_runs(proxy):
    table, settings = sweep_of(100)
    path = proxy.http.post("/pcut/jobs", content=table, params=settings).headers["location"]
    with proxy.http.stream("GET", f"{path}/events", timeout=10) as events:
        first = next(line for line in events.iter_lines() if line.startswith("data:"))
    assert json.loads(first[5:])["status"] in ("queued", "running")
    assert proxy.http.delete(path).status_code == 204


def test_the_client_takes_an_address_with_a_prefix(proxy):
    job = Client(f"{proxy.origin}/pcut").submit(ROWS, n_clusters=2)
    job.wait()
    assert list(job.labels()) == TRUTH.tolist()


def test_the_service_still_answers_without_the_proxy(prefixed):
    location = prefixed.http.post("/jobs", content=as_csv(ROWS)).headers["location"]
    assert prefixed.http.get(location).status_code == 200
