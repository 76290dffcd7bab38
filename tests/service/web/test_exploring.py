"""A finished job's plot, tree, clusters and commands."""

import csv
import io
import json
import os
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.web import steps
from tests.support import as_parquet, blobs
from tests.support.tables import shoppers

pytestmark = pytest.mark.browser
MARKUP = "<img src=x onerror=alert(1)>"


def test_a_plateau_recolours_the_plot_and_is_linkable(service, open_page):
    random = np.random.default_rng(0)
    groups = [(-5, 0.6, 200), (0, 1.1, 700), (6.5, 0.5, 70)]
    rows = np.concatenate([random.normal([x, 0], width, (n, 2)) for x, width, n in groups])
    job = service.run(rows, n_clusters=2, preset="paper", neighbors=[10, 30], sigma_scales=[1])
    other = service.get(job, "curve")["plateaus"][1]["candidate"]
    labels = service.labels(job, candidate=other)
    page = steps.open_job(open_page, service, job)
    large, small, _ = steps.painted(page)
    assert small["x"] > large["x"]

    page.get_by_text("Other partitions").click()
    page.locator(f".band[data-candidate={other}]").click()
    expect(page.locator(".cluster .size").last).to_have_text(str(labels.count(1)))
    steps.wait_for_results(page)
    large, small, _ = steps.painted(page)
    assert small["x"] < large["x"]
    page.reload()
    steps.wait_for_results(page)
    assert steps.listed_sizes(page) == np.bincount(labels).tolist()
    assert [int(row["cluster"]) for row in steps.downloaded_rows(page)] == labels
    expect(page.locator("code").last).to_contain_text(f"candidate={other}")


def test_a_job_that_met_no_bound_says_so_and_shows_its_nearest_miss(service, open_page):
    job = service.submit(blobs((61, 20))[0], wait=120, n_clusters=2, min_cluster_fraction=0.5)
    page = steps.open_job(open_page, service, job)
    expect(page.get_by_role("alert")).to_contain_text(job["error"]["detail"])
    assert sum(steps.listed_sizes(page)) == 81


def test_the_keyboard_alone_runs_and_explores_a_job(service, open_page):
    def tab_to(selector, key="Tab"):
        expect(page.locator(selector).first).to_be_visible()
        for _ in range(60):
            page.keyboard.press(key)
            if page.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"Tab never reached {selector}")

    page = open_page(service)
    tab_to(".example:has-text('Handwriting')")
    page.keyboard.press("Enter")
    tab_to("[name=n_clusters]")
    page.keyboard.type("3\n")
    steps.wait_for_results(page)
    tab_to("li:last-child > .cluster")
    page.keyboard.press("Space")
    assert [part["count"] > 0 for part in steps.painted(page)] == [False, False, True]
    tab_to("canvas")
    visited = set()
    for key in ("ArrowUp", "ArrowLeft", "ArrowRight"):
        page.keyboard.press(key)
        expect(page.locator(".tip strong")).to_contain_text("digit-")
        expect(page.locator(".tip")).to_contain_text(steps.name_of(page, 2))
        visited.add(page.locator(".tip strong").inner_text())
    assert len(visited) > 1
    page.keyboard.press("+")
    expect(page.locator("canvas")).to_have_class("zoomed")
    pointed = page.locator(".tip strong").inner_text()
    page.keyboard.press("Enter")
    expect(page.locator(".picked th")).to_have_text(pointed)
    page.keyboard.press("Escape")
    expect(page.locator(".tip")).to_be_hidden()
    tab_to("#rows [type=checkbox]")


def test_markup_stays_text_on_a_phone_and_in_the_shell(service, open_page, tmp_path):
    rows, truth = blobs()
    column, name = f"{MARKUP}, 'a' & $(b) {'w' * 80}", f"{MARKUP} '$(touch oops)'.csv"
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["key", column, "</td>y", "<b>kind", "a,b"])
    for row, (values, blob) in enumerate(zip(rows.tolist(), truth, strict=True)):
        writer.writerow([f"{MARKUP}{row}", *values, f"{MARKUP}{blob}" * (row < 20), row % 3])
    (tmp_path / name).write_text(text.getvalue())

    size = {"width": 360, "height": 740}
    page = open_page(service, viewport=size, permissions=["clipboard-read", "clipboard-write"])
    steps.choose_file(page, text.getvalue().encode(), name)
    expect(page.get_by_role("rowheader", name=column)).to_be_visible()
    for chosen, use in {"key": "Row id", "<b>kind": "Partial labels", "a,b": "Leave out"}.items():
        page.get_by_label(f"Use {chosen} as").select_option(use)
    assert not steps.scrolls_sideways(page)
    steps.run(page)
    page.locator("canvas").press("ArrowRight")
    expect(page.locator(".tip dl")).to_be_visible()
    steps.open_tab(page, "Compare")
    page.locator("canvas").press("ArrowRight")
    for part in [
        "h1",
        ".cluster strong",
        ".gist b",
        ".axis.across",
        "#rows th",
        ".heat th",
        ".tip",
    ]:
        expect(page.locator(part).filter(has_text=MARKUP).first).to_be_visible()
    expect(page.locator("aside .name").first).to_have_text(name)
    assert page.locator("img").count() == 1  # the logo
    assert not steps.scrolls_sideways(page)

    job = steps.shown_job(page)
    steps.press(page, "Hand over")
    steps.press(page, "Copy: Run this job")
    copied = page.evaluate("() => navigator.clipboard.readText()")
    environment = {"PATH": os.environ["PATH"]}
    output = subprocess.check_output(["sh", "-c", copied], cwd=tmp_path, env=environment)
    again = service.wait(json.loads(output))
    assert service.get(again, "labels") == service.get(job, "labels")
    assert again["dataset"] == service.get(job)["dataset"]
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_long_integer_ids_keep_every_digit(service, open_page):
    first = 2**62 + 1
    data = [{"id": first + 2 * row, "x": x} for row, x in enumerate(blobs()[0][:, 0].tolist())]
    page = steps.open_job(open_page, service, service.run(data, n_clusters=2, id_column="id"))
    shown = page.locator("#rows tbody th").all_text_contents()
    assert shown and all(int(text) in range(first, first + 160, 2) for text in shown)


def test_a_level_is_picked_from_the_table_or_typed_and_is_linkable(service, open_page):
    job = service.run(blobs((60, 40, 20))[0], n_clusters=1)
    page = steps.open_job(open_page, service, job, color_scheme="dark")
    expect(page.locator(".cluster")).to_contain_text("It holds every row")
    assert [part["count"] > 0 for part in steps.painted(page)] == [True, False, False]

    steps.press(page, "Show 3 clusters")
    expect(page.locator(".cluster .size")).to_have_text(["60", "40", "20"])
    steps.wait_for_results(page)
    assert all(part["count"] for part in steps.painted(page))
    page.get_by_label("Or any number").fill("7")
    page.keyboard.press("Enter")
    expect(page.locator(".cluster")).to_have_count(7)
    page.reload()
    steps.wait_for_results(page)
    labels = [int(row["cluster"]) for row in steps.downloaded_rows(page)]
    assert np.bincount(labels).tolist() == steps.listed_sizes(page) and max(labels) == 6


def test_150_clusters_can_be_sorted_searched_and_compared(service, open_page):
    rows, truth = blobs((40,) * 5 + (12,) * 144 + (9,), n_features=6, distance=40)
    data = [
        {"id": f"blob{b}-{at}", **dict(zip("abcdef", row, strict=True))}
        for at, (b, row) in enumerate(zip(truth.tolist(), rows.tolist(), strict=True))
    ]
    page = steps.open_job(open_page, service, service.run(data, n_clusters=150))
    expect(page.get_by_label("View", exact=True)).to_have_value("map")
    colors = page.locator(".cluster path").evaluate_all("all => all.map((one) => one.style.fill)")
    assert len(set(colors)) == page.locator(".heat tbody tr").count() == 150
    steps.open_tab(page, "Compare")
    page.get_by_label("Order of the clusters").select_option("Smallest")
    assert steps.listed_sizes(page) == np.bincount(truth).tolist()[::-1]
    page.locator(".heat thead").get_by_role("button", name="a", exact=True).click()
    expect(page.locator(".heat tbody th").first).to_have_text(steps.name_of(page, 149))
    page.get_by_label("Find a cluster").fill("blob149-")
    assert steps.listed_sizes(page) == [9]
    expect(page.locator(".heat tbody tr")).to_have_count(1)
    expect(page.locator(".heat tbody td").first).to_contain_text("▲")


def test_columns_can_be_the_axes_and_the_colour(service, open_page):
    rows, truth = blobs((60, 20), n_features=3)
    data = {"a": rows[:, 0], "b": rows[:, 1], "cost": np.exp(rows[:, 2]), "minus": -rows[:, 0]}
    data = {name: cells.tolist() for name, cells in data.items()}
    data["kind"] = np.array(["yes", "no"])[truth].tolist()
    job = service.run(data, n_clusters=2, columns=["a", "b"])
    page = steps.open_job(open_page, service, job)
    page.get_by_label("View", exact=True).select_option("Two columns")
    page.get_by_label("Across").select_option("minus")
    page.get_by_label("Up", exact=True).select_option("cost")
    expect(page.locator(".axis")).to_have_text(["cost (log scale)", "minus"])
    large, small, _ = steps.painted(page)
    assert small["x"] < large["x"] and small["y"] < large["y"]
    page.get_by_label("Colour").select_option("kind")
    expect(page.locator(".legend span")).to_have_text(["no", "yes"])
    no, yes, _ = steps.painted(page)
    assert no["x"] < yes["x"]


def test_a_large_job_is_thinned_and_its_rare_cluster_can_be_pointed_at(service, open_page):
    rows, truth = blobs((85_000, 14_000, 1000), n_features=4, distance=20)
    grid = {"neighbors": [15], "lambdas": [0.5], "sample_size": 5000}
    page = steps.open_job(open_page, service, service.run(as_parquet(rows), n_clusters=3, **grid))
    assert steps.listed_sizes(page) == [85_000, 14_000, 1000]
    expect(page.locator(".scatter")).to_contain_text("Showing 20,000 of 100,000 rows")
    assert page.locator("*").count() < 2000

    rare = steps.painted(page)[2]
    page.locator("canvas").hover(position={"x": rare["x"], "y": rare["y"]})
    expect(page.locator(".tip dd")).to_have_count(4)
    row = int(page.locator(".tip strong").inner_text().removeprefix("Row ").replace(",", "")) - 1
    assert truth[row] == 2
    shown = dict(
        zip(*(page.locator(f".tip {t}").all_inner_texts() for t in ("dt", "dd")), strict=True)
    )
    np.testing.assert_allclose([float(shown[f"x{at}"]) for at in range(4)], rows[row], atol=1e-3)

    page.locator("canvas").dblclick(position={"x": rare["x"], "y": rare["y"]})
    closer = steps.painted(page)[2]
    assert closer["count"] > rare["count"] and abs(closer["x"] - rare["x"]) < 8


def test_a_rare_cluster_shows_its_evidence_and_its_neighbour(service, open_page):
    page = steps.open_job(open_page, service, service.run(shoppers(), n_clusters=3))
    steps.pick_cluster(page, 2)
    expect(page.locator("#cluster")).to_contain_text("A gap parts it from its neighbours")
    expect(page.locator("#cluster")).to_contain_text("100% of it comes back")
    expect(page.locator("#beside")).to_contain_text(f"It lies beside {steps.name_of(page, 1)}.")
    expect(page.locator("#beside")).to_contain_text("cash in 100% of rows, against 0% there")
    steps.pick_cluster(page, 1)
    expect(page.locator("#beside")).to_have_count(0)


def test_a_table_with_no_groups_opens_on_its_segments(service, open_page):
    job = service.run(np.random.default_rng(0).normal(size=(400, 2)) * [3, 1], scale="none")
    (warning,) = [one for one in job["warnings"] if one["code"] == "no_clear_groups"]
    advised = service.get(job, "clusters", **warning["remedy"]["settings"])["clusters"]
    page = steps.open_job(open_page, service, job)
    assert len(advised) > 1 and steps.listed_sizes(page) == [one["size"] for one in advised]
    steps.pick_cluster(page, 0)
    expect(page.locator("#cluster")).to_contain_text("No gap parts it from its neighbours")
