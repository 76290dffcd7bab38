"""What a user does on the page, and what can be seen there."""

import csv
import io
import re

from playwright.sync_api import expect

# The canvas's pixels that are close to each of the first clusters' colours: how many, and where.
PAINTED = """() => {
  const canvas = document.querySelector("canvas");
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return [0, 1, 2].map((cluster) => {
    const color = getComputedStyle(canvas).getPropertyValue(`--cluster-${cluster}`)
      .match(/\\w\\w/g).map((pair) => parseInt(pair, 16));
    const found = { count: 0, x: 0, y: 0 };
    for (let at = 0; at < data.length / 4; at++) {
      if (color.some((part, channel) => Math.abs(data[4 * at + channel] - part) > 30)) continue;
      found.count++;
      found.x += (at % width - found.x) / found.count;
      found.y += (Math.floor(at / width) - found.y) / found.count;
    }
    return found;
  });
}"""


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def open_tab(page, title):
    page.get_by_role("tab", name=title).click()


def tick(page, count=1, within="#rows"):
    """The first rows that are listed. Returns their places."""
    boxes = page.locator(f"{within} [type=checkbox]")
    expect(boxes.first).to_be_visible()
    for box in boxes.all()[:count]:
        box.check()
    return [int(box.get_attribute("value")) for box in boxes.all()[:count]]


def choose_file(page, content, name="table.csv"):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)


def run(page, n_clusters=""):
    page.get_by_label("Number of clusters").fill(str(n_clusters))
    press(page, "Find clusters")
    wait_for_results(page)


def wait_for_results(page):
    expect(page.locator(".cluster").first).to_be_visible()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def leads_to_a_new_job(page, name=None, keys=""):
    before = shown_job(page)["id"]
    press(page, name) if name else page.keyboard.type(keys)
    page.wait_for_url(lambda url: before not in url)
    expect(page.locator(f".title a[href$='{before}']")).to_be_visible()
    wait_for_results(page)
    return shown_job(page)


def open_job(open_page, service, job, **options):
    page = open_page(service, f"#/jobs/{job['id']}", **options)
    wait_for_results(page)
    return page


def name_of(page, label):
    return page.locator(f".cluster[data-label='{label}'] strong").inner_text()


def pick_cluster(page, label):
    page.locator(f".cluster[data-label='{label}']").click()
    expect(page.locator("#cluster h2")).to_have_text(name_of(page, label))
    wait_for_results(page)


def shown_job(page):
    return {"id": re.search(r"#/jobs/(\w+)", page.url)[1]}


def listed_sizes(page):
    return [int(size.replace(",", "")) for size in page.locator(".cluster .size").all_inner_texts()]


def painted(page):
    page.evaluate("() => new Promise(requestAnimationFrame)")
    return page.evaluate(PAINTED)


def download(page, name):
    with page.expect_download() as started:
        press(page, name)
    return started.value.path().read_bytes()


def downloaded_rows(page):
    return list(csv.DictReader(io.StringIO(download(page, "Download table").decode())))


def scrolls_sideways(page):
    return page.evaluate("() => document.documentElement.scrollWidth > innerWidth")
