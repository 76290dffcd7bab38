import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

# Generous, because a job's sweep happens inside some of these waits.
WAIT_MILLISECONDS = 60_000


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, or the one that CHROMIUM names."""
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert path, "These tests need Chromium: apt-get install chromium, or set CHROMIUM."
    expect.set_options(timeout=WAIT_MILLISECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_page(browser):
    """Opens the page. The test fails on a script error, a breach of the content policy, a request
    to any other origin, or a call that the spec does not have."""
    faults, contexts = [], []

    def open_(service, fragment="", **options):
        context = browser.new_context(**{"viewport": {"width": 1360, "height": 900}, **options})
        contexts.append(context)
        context.set_default_timeout(WAIT_MILLISECONDS)
        routes = service.http.get("/openapi.json").json()["paths"]

        def check_request(request):
            address = request.url.removeprefix("blob:")
            path = address.removeprefix(service.url).partition("?")[0]
            is_file = path == "/" or path.startswith("/static/") or address != request.url
            path = re.sub("^/models/[^/]+", "/models/{name}", path)
            is_route = re.sub("^/jobs/[^/]+", "/jobs/{id}", path) in routes
            if not address.startswith(f"{service.url}/") or not (is_file or is_route):
                faults.append(request.url)

        def check_message(message):
            if message.type == "error" and "Failed to load resource" not in message.text:
                faults.append(message.text)

        page = context.new_page()
        page.on("request", check_request)
        page.on("console", check_message)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(f"{service.url}/{fragment}")
        return page

    yield open_
    for context in contexts:
        context.close()
    assert not faults
