"""The page waits out a service whose readers are all at work."""

import pytest
from playwright.sync_api import expect

from tests.service.web import steps
from tests.support import blobs

pytestmark = pytest.mark.browser


def test_a_busy_answer_is_asked_for_again(service, open_page):
    page = steps.open_job(open_page, service, service.run(blobs()[0], n_clusters=2))
    expect(page.locator(".cluster strong")).to_have_count(2)
    refused = []

    def refuse(route):
        refused.append(route.request.url)
        route.fulfill(status=503, headers={"Retry-After": "1"}, json={"code": "busy"})

    page.route("**/table*", refuse, times=2)
    assert len(steps.downloaded_rows(page)) == 80
    assert len(refused) == 2
