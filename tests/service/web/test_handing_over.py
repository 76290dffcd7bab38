"""An analyst names the clusters, and takes away a table, rules and a report."""

import pytest
from playwright.sync_api import expect

from tests.models.jobs import customers
from tests.service.web import steps

pytestmark = pytest.mark.browser


def test_a_name_is_saved_at_once_and_reaches_every_download(service, open_page):
    job = service.run(customers().to_csv(index=False), n_clusters=2)
    suggested = [one["suggested_name"] for one in service.get(job, "clusters")["clusters"]]
    page = steps.open_job(open_page, service, job)
    expect(page.locator(".cluster strong")).to_have_text(suggested)
    expect(page.locator(".title")).to_contain_text("kept until")

    steps.pick_cluster(page, 1)
    page.get_by_label("Name this cluster").press_sequentially("Old <b>hands")
    names = {row["cluster_name"] for row in steps.downloaded_rows(page)}
    assert names == {suggested[0], "Old <b>hands"}
    page.reload()
    expect(page.locator(".cluster strong")).to_have_text([suggested[0], "Old <b>hands"])
    assert steps.shown_job(page)["id"] == job["id"]

    steps.press(page, "Hand over")
    assert b"Old &lt;b&gt;hands" in steps.download(page, "Report")
    steps.press(page, "Find rules")
    expect(page.locator("#rules")).to_contain_text("Old <b>hands")
    assert steps.download(page, "Rules as SQL").decode() == service.get(job, "rules")["sql"]
    page.get_by_label("Database").select_option("mysql")
    assert b"`" in steps.download(page, "Rules as SQL")
