import pytest
from playwright.sync_api import expect

from tests.support import RunningService
from tests.support.lake import write_parts, written_labels

pytestmark = pytest.mark.browser


def test_a_table_is_clustered_where_it_lies_and_its_labels_written(open_page, tmp_path):
    lake = tmp_path / "lake"
    write_parts(lake / "orders")
    with RunningService(tmp_path / "data", locations=lake.as_uri()) as service:
        page = open_page(service)
        page.get_by_text("Or cluster a table where it lies").click()
        page.get_by_label("Source").fill(tmp_path.as_uri())
        page.get_by_role("button", name="Cluster it there").click()
        expect(page.get_by_role("alert")).to_contain_text("PCUT_LOCATIONS")
        page.get_by_label("Source").fill((lake / "orders").as_uri())
        page.get_by_role("button", name="Cluster it there").click()
        expect(page.locator("p.facts")).to_contain_text("240,000 rows")
        expect(page.locator("p.facts")).to_contain_text("shown by a sample")

        page.get_by_role("button", name="Hand over").click()
        page.get_by_label("New folder for the labels").fill((lake / "labels").as_uri())
        page.get_by_role("button", name="Label every row").click()
        expect(page.locator("p.facts")).to_contain_text("refined from")
        page.get_by_role("button", name="Hand over").click()
        expect(page.locator("#export")).to_contain_text("Every row's label is in")
        assert len(written_labels(lake / "labels")) == 240_000
