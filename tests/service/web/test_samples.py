"""Several files, their correction and their make-up, in the page."""

import pytest
from playwright.sync_api import expect

from tests.service.web import steps
from tests.support.tables import shops

pytestmark = pytest.mark.browser


def test_from_several_files_to_the_cluster_that_grew(open_page, service):
    page = open_page(service)
    files = [
        {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        for name, text in shops()[0].items()
    ]
    page.locator("input[type=file]").set_input_files(files)
    expect(page.get_by_text("as a sample sheet")).to_be_visible()
    steps.run(page)
    steps.leads_to_a_new_job(page, "Correct for it")
    steps.open_tab(page, "Compare")
    page.get_by_label("Shares by").select_option("offer")
    page.get_by_label("Test, with replicates in").select_option("sample")
    expect(page.locator("#composition .differs")).to_have_count(2)
    expect(page.locator("#composition tbody tr").last).to_contain_text("50%")
    expect(page.locator("#composition .share i")).to_have_count(12)
    steps.press(page, "Show the differences")
    expect(page.locator("#comparison tbody")).to_contain_text("spend")
