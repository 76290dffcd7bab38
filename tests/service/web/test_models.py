"""Keeping a model on the page, and following it."""

import pytest
from playwright.sync_api import expect

from tests.models.jobs import customers, with_income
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


def test_the_changes_name_a_column_that_came_in_other_units(open_page, service):
    def table(seed, unit):
        rows = with_income(seed, unit=unit).rename(columns={"income": "<i>income"})
        return rows.to_csv(index=False).encode()

    first = service.run(table(0, 1), n_clusters=2)
    service.http.put("/models/monthly", json={"job": first["id"]})
    page = open_job(open_page, service, service.run(table(1, 1000), follows="monthly"))
    columns = page.locator("#drift li")
    expect(columns).to_have_count(4)
    assert columns.first.inner_text().split() == ["<i>income", "1.00", "drifted"]
    expect(page.locator("#drift .tag")).to_be_in_viewport()
    assert not scrolls_sideways(page)


def test_a_model_goes_back_to_an_earlier_version(open_page, service):
    job = service.run(customers().to_csv(index=False).encode(), n_clusters=2)
    first, second = (
        service.http.put("/models/tiers", json={"job": job["id"], "n_clusters": count}).json()
        for count in (2, 4)
    )
    page = open_job(open_page, service, job)
    page.goto(f"{service.url}/#/")
    entry = page.locator(".models li").filter(has_text="tiers")
    entry.get_by_text("Versions").click()
    for button, model in [("Go back to this", first), ("Go forward to this", second)]:
        entry.get_by_role("button", name=button).click()
        expect(entry.locator(".facts")).to_contain_text(f"{model['n_clusters']} clusters")
        in_use = entry.locator(".versions li").filter(has_text="In use")
        expect(in_use).to_contain_text(model["version"][:8])
        assert service.http.get("/models/tiers").json() == model
