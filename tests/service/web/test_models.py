"""Keeping a model on the page, and following it."""

import pytest
from playwright.sync_api import expect

from tests.models.jobs import customers
from tests.service.web.steps import name_of, open_job, pick_cluster, press, run, scrolls_sideways

pytestmark = pytest.mark.browser


def test_next_weeks_file_shows_what_changed(open_page, service):
    job = service.run(customers().to_csv(index=False).encode(), n_clusters=2)
    page = open_job(open_page, service, job)
    suggested = name_of(page, 0)
    pick_cluster(page, 1)
    page.get_by_label("Name this cluster").fill("<b>Seniors")
    press(page, "Hand over")
    page.get_by_label("Model's name").fill("weekly")
    press(page, "Keep this result")
    expect(page.locator(".kept")).to_have_text("Kept as weekly, with 2 clusters.")

    page.goto(f"{service.url}/#/")
    entry = page.locator(".models li").filter(has_text="weekly")
    with page.expect_file_chooser() as chooser:
        entry.get_by_role("button", name="Follow it").click()
    content = customers(1, (0, 60, 20)).to_csv(index=False).encode()
    chooser.value.set_files({"name": "week2.csv", "mimeType": "text/csv", "buffer": content})
    run(page)
    assert [row.split("\t") for row in page.locator("#changes tbody tr").all_inner_texts()] == [
        ["Cluster 2", "new", "none", "25% (20)", "+25"],
        [suggested, "gone", "75% (90)", "none", "−75"],
        ["<b>Seniors", "continued", "25% (30)", "75% (60)", "+50"],
    ]
    pick_cluster(page, 1)
    assert name_of(page, 1) == "<b>Seniors"
    assert not scrolls_sideways(page)

    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(f"{service.url}/#/")
    entry.get_by_role("button", name="Delete").click()
    expect(entry).to_have_count(0)
