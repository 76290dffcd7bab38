"""From a file or an example to a finished job."""

import io
import re

import pytest
from playwright.sync_api import expect
from scipy import sparse

from tests.service.web import steps
from tests.support import RunningService, as_csv, blobs
from tests.support.tables import purchases

pytestmark = pytest.mark.browser
ROWS, TRUTH = blobs()
TABLE = as_csv(ROWS)


def test_a_dropped_file_is_previewed_adjusted_run_and_downloaded(service, open_page):
    lines = [f"{row:04},{x},{y},{row % 7 * 1000}" for row, (x, y) in enumerate(ROWS.tolist())]
    page = open_page(service)
    page.evaluate(
        """(text) => {
          const dataTransfer = new DataTransfer();
          dataTransfer.items.add(new File([text], "dropped.csv"));
          document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        "\n".join(["code,x,y,noise", *lines]),
    )
    expect(page.get_by_role("row", name="noise")).to_contain_text("number")
    page.get_by_label("Use noise as").select_option("Leave out")
    page.get_by_label("Use code as").select_option("Row id")
    expect(page.locator(".title")).to_contain_text("80 rows · 2 of 4 columns used")
    steps.run(page, 2)

    assert steps.listed_sizes(page) == [60, 20]
    labelled = [",".join(row.values()) for row in steps.downloaded_rows(page)]
    assert labelled == [f"{line},{blob}" for line, blob in zip(lines, TRUTH, strict=True)]
    steps.press(page, "Hand over")
    assert steps.download(page, "Table as Parquet").startswith(b"PAR1")
    assert steps.download(page, "Labels and confidence").startswith(b"id,label,rank,confidence")
    assert steps.download(page, "Plot as SVG").startswith(b"<svg")
    steps.press(page, "Change settings")
    expect(page.get_by_label("Use noise as")).to_have_value("exclude")


def test_the_title_counts_the_columns_of_a_matrix(service, open_page):
    file = io.BytesIO()
    sparse.save_npz(file, sparse.random_array((60, 150), density=0.2, format="csr", rng=0))
    page = open_page(service)
    steps.choose_file(page, file.getvalue(), "matrix.npz")
    expect(page.locator(".title")).to_contain_text("60 rows · a matrix of 150 columns")


def test_a_table_of_purchases_is_offered_to_be_grouped(service, open_page):
    page = open_page(service)
    steps.choose_file(page, purchases()[0].to_csv(index=False).encode())
    steps.press(page, "Cluster each customer_id")
    expect(page.locator(".title")).to_contain_text("60 rows")
    expect(page.get_by_label("Use customer_id as")).to_have_value("group_by")
    steps.run(page, 2)
    assert steps.listed_sizes(page) == [40, 20]


def test_every_example_is_what_its_card_says(service, open_page):
    page = open_page(service)
    expect(page.locator(".example")).to_have_count(4)
    for card in page.locator(".example").all():
        rows = re.search(r"[\d,]+ rows", card.inner_text())[0]
        card.click()
        expect(page.locator(".title .facts")).to_contain_text(f"· {rows} ·")
        page.go_back()


def test_a_warning_on_how_the_file_was_read_has_a_button_before_and_after_the_run(
    service, open_page
):
    lines = [f"{1000 * x:.0f};{y + 20:.3f}".replace(".", ",") for x, y in ROWS.tolist()]
    page = open_page(service)
    steps.choose_file(page, "\n".join(["Survey of 2020", "x;y", *lines]).encode())
    warnings = page.get_by_role("list", name="warnings")
    expect(warnings).to_contain_text("Skipped 1 line")
    steps.run(page, 2)
    assert "skip_rows" not in warnings.inner_text()
    steps.press(page, "Choose where the table starts")
    page.get_by_label("Other settings").fill("skip_rows=1")
    steps.run(page, 2)
    assert service.get(steps.shown_job(page))["settings"]["skip_rows"] == 1
    expect(warnings).not_to_contain_text("Skipped")


def test_errors_give_the_services_reason_and_can_be_mended(service, open_page):
    page = open_page(service, "#/jobs/nosuchjob")
    expect(page.get_by_role("alert")).to_contain_text("There is no such job")
    page.get_by_role("link", name="New job").click()
    steps.choose_file(page, TABLE)
    page.get_by_text("More settings").click()
    page.get_by_label("Other settings").fill("sed=3")
    page.get_by_label("Number of clusters").focus()
    expect(page.get_by_role("alert")).to_contain_text("Did you mean seed?")
    page.get_by_label("Other settings").fill("seed=3")
    page.get_by_label("Number of clusters").fill("500")
    steps.press(page, "Find clusters")
    expect(page.get_by_role("alert")).to_contain_text("500")
    steps.run(page, 2)
    assert service.get(steps.shown_job(page))["settings"]["seed"] == 3

    page.context.set_offline(True)
    steps.press(page, "Download table")
    expect(page.get_by_role("alert")).to_contain_text("The service did not answer")


def test_progress_moves_and_a_job_can_be_canceled_and_deleted(service, open_page, long_job):
    page = open_page(service, f"#/jobs/{long_job['id']}")
    status = page.locator(".progress .status")
    expect(status).to_have_text(re.compile(r"Cutting graphs: [\d,]+ of"))
    expect(status).not_to_have_text(status.inner_text())
    steps.press(page, "Cancel job")
    expect(page.get_by_role("alert")).to_contain_text("canceled")
    listed = page.locator(f"aside a[href$='{long_job['id']}']")
    expect(listed).to_contain_text("canceled")
    page.once("dialog", lambda dialog: dialog.accept())
    steps.press(page, "Delete")
    expect(listed).to_have_count(0)
    assert service.http.get(f"/jobs/{long_job['id']}").status_code == 404


def test_a_key_is_asked_for_and_sent_with_every_call(open_page, tmp_path):
    with RunningService(tmp_path, workers=1, api_keys="open-sesame") as guarded:
        assert guarded.http.post("/preview", content=TABLE).status_code == 401
        page = open_page(guarded)
        for key, reason in [("wrong", "needs a key"), ("open-sesame", "does not know that key")]:
            expect(page.get_by_role("dialog")).to_contain_text(reason)
            page.keyboard.type(f"{key}\n")
        expect(page.locator("aside")).to_contain_text("Jobs that you run")
        steps.choose_file(page, TABLE)
        steps.run(page, 2)
        page.reload()
        steps.wait_for_results(page)
        assert len(steps.downloaded_rows(page)) == 80
        expect(page.locator("code").first).to_contain_text("Bearer $PCUT_API_KEY")
        assert "open-sesame" not in page.content() + page.url
