"""Searching rows and matching names in the workspace."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.service.web import steps
from tests.tables.explain.test_finding import tickets

pytestmark = pytest.mark.browser
TABLE = pd.DataFrame({"text": tickets()}).to_csv(index=False).encode()
BY_WORDS = {"text_columns": "text", "text_model": "words"}


def test_a_search_lights_its_rows_up_and_makes_them_a_cluster(service, open_page):
    page = steps.open_job(open_page, service, service.run(TABLE, n_clusters=1, **BY_WORDS))
    before = steps.painted(page)
    page.get_by_label("Search the rows").fill("stolen")
    page.keyboard.press("Enter")
    expect(page.locator(".found")).to_contain_text("Found 30 rows: 30 in")
    assert steps.painted(page) != before
    steps.press(page, "Tick them all")
    steps.leads_to_a_new_job(page, "Move")
    assert steps.listed_sizes(page) == [150, 30] and steps.name_of(page, 1) == "stolen"

    steps.press(page, "Alike")
    expect(page.locator(".found")).to_contain_text("Found 100 rows")
    steps.press(page, "Clear")
    page.get_by_label("Order of the rows").select_option("unusual")
    expect(page.locator("#rows tbody tr td small").first).not_to_be_empty()


def test_matches_are_drawn_and_become_names_in_one_click(service, open_page):
    job = service.run(TABLE, n_clusters=3, **BY_WORDS)
    page = steps.open_job(open_page, service, job)
    steps.open_tab(page, "Match")
    page.get_by_label("Your names").fill("<b>Theft</b>: stolen card\nExchange rate")
    page.locator("#matches").get_by_role("button", name="Match", exact=True).click()
    expect(page.locator(".dots .dot")).to_have_count(6)
    steps.press(page, "Use the matches as names")
    expect(page.locator("#matches [role=status]")).to_have_text("Saved")
    assert steps.name_of(page, 2) == "<b>Theft</b>"
    assert steps.downloaded_rows(page)[-1]["cluster_name"] == "<b>Theft</b>"
    assert service.get(job, "names")["names"] == {"1": "Exchange rate", "2": "<b>Theft</b>"}
