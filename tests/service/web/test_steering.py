"""Correcting an answer in the workspace."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.web import steps
from tests.support import blobs
from tests.support.series import seasons
from tests.tables.job.test_column_weights import FRAME, TRUTHS

pytestmark = pytest.mark.browser
ROWS, TRUTH = blobs((80, 50, 30, 20))
LAPTOP = {"width": 1366, "height": 680}


def looks(page, label):
    entry = page.locator(f".cluster[data-label='{label}']")
    return steps.name_of(page, label), entry.locator("path").get_attribute("style")


def test_merge_split_undo_and_redo_leave_the_others_as_they_look(service, open_page):
    page = steps.open_job(open_page, service, service.run(ROWS), viewport=LAPTOP)
    before = looks(page, 3)
    steps.pick_cluster(page, 1)
    page.get_by_label("The cluster to merge it with").select_option("2")
    steps.leads_to_a_new_job(page, "Merge with")
    assert steps.listed_sizes(page) == [80, 80, 20] and looks(page, 3) == before
    for part in ("canvas", ".clusters", "#rows tbody tr", "#cluster .edits"):
        expect(page.locator(part).first).to_be_in_viewport()
    steps.leads_to_a_new_job(page, "Split into")
    assert steps.listed_sizes(page) == [80, 50, 30, 20] and looks(page, 3) == before

    page.keyboard.press("Control+z")
    expect(page.locator(".cluster")).to_have_count(3)
    steps.wait_for_results(page)
    steps.press(page, "Redo")
    expect(page.locator(".cluster")).to_have_count(4)


def test_two_ticked_rows_are_set_apart_and_a_merge_then_says_why_it_cannot(service, open_page):
    page = steps.open_job(open_page, service, service.run(ROWS))
    steps.pick_cluster(page, 0)
    rows = steps.tick(page, 2)
    labels = service.labels(steps.leads_to_a_new_job(page, "Apart"))
    first, second = (labels[row] for row in rows)
    assert first != second
    page.reload()
    steps.pick_cluster(page, first)
    page.get_by_label("The cluster to merge it with").select_option(str(second))
    steps.press(page, "Merge with")
    expect(page.get_by_role("alert")).to_contain_text("must be apart")


def test_questions_are_answered_from_the_keyboard(service, open_page):
    job = service.run(ROWS)
    asked = [one["rows"] for one in service.get(job, "questions", limit=10)["questions"]]
    page = steps.open_job(open_page, service, job, viewport=LAPTOP)
    steps.open_tab(page, "Questions")
    expect(page.locator(".two thead th")).to_have_text([f"Row {row + 1}" for row in asked[0]])
    page.keyboard.type("syy")
    page.keyboard.press("Backspace")
    given = service.get(steps.leads_to_a_new_job(page, keys="nnyn"), "questions")
    assert given["together"] == [asked[1], asked[4]]
    assert given["apart"] == [asked[2], asked[3], asked[5]]
    expect(page.locator("#questions")).to_contain_text("5 earlier answers")
    page.keyboard.press("y")
    expect(page.locator("#questions")).to_contain_text("2 of 5")


def test_a_column_is_given_more_weight(service, open_page):
    page = open_page(service)
    steps.choose_file(page, FRAME.drop(columns="note").to_csv(index=False).encode())
    page.get_by_label("Weight of age").fill("4")
    steps.run(page, 2)
    assert steps.listed_sizes(page) == sorted(np.bincount(TRUTHS["age"]), reverse=True)
    expect(page.locator("#composition, .curve")).to_have_count(0)


def test_series_show_their_curves_and_can_be_merged(service, open_page):
    job = service.run(seasons().to_csv(index=False).encode())
    page = steps.open_job(open_page, service, job, viewport=LAPTOP)
    expect(page.locator(".cluster svg.series")).to_have_count(3)
    steps.pick_cluster(page, 1)
    expect(page.locator("#cluster figcaption")).to_contain_text("December")
    steps.leads_to_a_new_job(page, "Merge with")
    expect(page.locator(".cluster svg.series")).to_have_count(2)
