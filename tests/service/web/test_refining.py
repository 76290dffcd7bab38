"""Naming, correcting and running again, on a service that is installed from the wheel."""

import io
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect
from sklearn.datasets import make_moons

from tests.service.web import steps
from tests.support import RunningService, blobs

pytestmark = pytest.mark.browser
ROWS, TRUTH = blobs((60, 30, 20))
SHOPS = [f"Shop no. {row}" for row in range(110)]
TABLE = "shop,x,y,stock\n" + "".join(
    f"{shop},{x},{y},{'' if row % 9 == 0 else row % 2 / 9}\n"
    for row, (shop, (x, y)) in enumerate(zip(SHOPS, ROWS.tolist(), strict=True))
)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel's files come first on the path. Its dependencies are this environment's."""
    folder = tmp_path_factory.mktemp("installed")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
    subprocess.run([*pip, folder / "site", Path(__file__).parents[3]], check=True)
    command = ["env", f"PYTHONPATH={folder / 'site'}", sys.executable, "-m", "pcut_cli"]
    options = {"workers": 1, "command": command, "cwd": folder, "text_model": "none"}
    with RunningService(folder / "data", **options) as service:
        assert list((folder / "site/pcut").rglob("*.nbi")), "It compiled other files' kernels."
        yield service


def test_a_named_cluster_and_a_moved_row_end_up_in_the_workbook(installed, open_page):
    page = steps.open_job(open_page, installed, installed.run(TABLE, n_clusters=3))
    suggested = page.locator(".cluster strong").first.inner_text()
    steps.pick_cluster(page, 1)
    expect(page.locator("#rows thead")).to_contain_text("stock")
    page.get_by_label("Name this cluster").fill("=towns")
    steps.pick_cluster(page, 2)
    steps.tick(page)
    page.get_by_label("Where the ticked rows go").fill("ports")
    steps.leads_to_a_new_job(page, "Move")

    steps.press(page, "Hand over")
    table = openpyxl.load_workbook(io.BytesIO(steps.download(page, "Table as Excel"))).active
    names = [[suggested, "=towns", "ports"][blob] for blob in TRUTH]
    assert [(row[0], row[-1]) for row in table.values][1:] == list(zip(SHOPS, names, strict=True))


def test_a_group_is_clustered_again_and_its_settings_changed_after_a_reload(installed, open_page):
    page = steps.open_job(open_page, installed, installed.run(TABLE, n_clusters=3))
    steps.pick_cluster(page, 1)
    steps.leads_to_a_new_job(page, "Cluster this group again")
    expect(page.locator(".title")).to_contain_text("30 rows")
    steps.press(page, "Change settings")
    page.reload()
    page.get_by_label("Use y as").select_option("Leave out")
    expect(page.locator(".title")).to_contain_text("30 rows · 2 of 4 columns used")
    steps.run(page, 2)
    shops = [row["shop"] for row in steps.downloaded_rows(page)]
    assert shops == [SHOPS[row] for row in (TRUTH == 1).nonzero()[0]]
    assert len(steps.listed_sizes(page)) == 2


def test_only_what_matters_is_yellow_and_its_button_acts(installed, open_page):
    page = steps.open_job(open_page, installed, installed.run(TABLE, n_clusters=3))
    expect(page.locator(".warnings li")).to_contain_text("Filled in")
    expect(page.locator(".notes")).to_contain_text("Left out as ids: 'shop'.")
    job = steps.leads_to_a_new_job(page, "Leave this column out")
    assert installed.get(job)["given_settings"] == {"n_clusters": 3, "exclude": ["stock"]}
    expect(page.locator(".warnings li")).to_have_count(0)


def test_texts_open_on_the_map_and_are_found_by_their_words(installed, open_page):
    topics = ["card", "refund", "transfer", "password", "currency", "statement", "address"]
    texts = [
        f"Please help with my {topic} as the {topic} has been {state} since {day}"
        for topic in topics
        for state in ("wrong", "late", "missing")
        for day in ("Monday", "Tuesday", "Friday", "Sunday")
    ]
    page = open_page(installed)
    steps.choose_file(page, "\n".join(["message", *texts]).encode())
    steps.run(page, 7)
    expect(page.get_by_label("View", exact=True)).to_have_value("map")
    page.get_by_label("Find a cluster").fill("refund")
    expect(page.locator(".gist")).to_have_text(["refund"])
    page.locator(".cluster").click()
    expect(page.locator("#rows tbody tr").first).to_contain_text("my refund")


def test_suggested_rows_are_named_and_a_contradicted_label_is_corrected(installed, open_page):
    rows, truth = make_moons(400, noise=0.05, random_state=0)
    names = [["upper", "lower"][moon] for moon in truth]
    given = [*names[:10], *[None] * 389, names[truth.tolist().index(1 - truth[399])]]
    table = {"x": rows[:, 0].tolist(), "y": rows[:, 1].tolist(), "moon": given}
    page = steps.open_job(open_page, installed, installed.run(table, label_column="moon"))
    steps.press(page, "Check the labels")
    job = steps.leads_to_a_new_job(page, "Change to")
    assert installed.labels(job) == names
    (row,) = steps.tick(page, within="#suggestions")
    page.get_by_label("Where the ticked rows go").fill("tip")
    assert installed.labels(steps.leads_to_a_new_job(page, "Move"))[row] == "tip"
