import io
import subprocess
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pcut_client import Client, Refused
from tests.models.jobs import customers
from tests.support.processes import PCUT

MARKUP = "<script>alert(1)</script>"
FRAME = customers().assign(revenue=np.repeat([10, 90], [90, 30])).rename(columns={"age": MARKUP})


@pytest.fixture
def job(service):
    with Client(service.url) as client:
        yield client.cluster(FRAME, n_clusters=2, exclude=["revenue"])


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.texts, self.attributes = set(), [], set()
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.texts.append(data)


def test_a_name_reaches_the_downloads_and_changes_nothing_else(job):
    before = job.download("json", include=["confidence"])
    assert b"cluster_name" not in job.table()
    assert job.name({0: "=Young"}) == {"0": "=Young"}
    assert job.download("json", include=["confidence"]) == before
    first, second = job.clusters()
    assert (first["name"], second["name"]) == ("=Young", None)
    table = pd.read_csv(io.BytesIO(job.table()))
    assert table.cluster_name.tolist() == ["'=Young"] * 90 + [second["suggested_name"]] * 30
    book = openpyxl.load_workbook(io.BytesIO(job.table("xlsx")))
    assert "=Young" in list(book["Clusters"].values)[1]
    assert b"=Young" in job.plot()
    assert job.name({1: "Old", 0: None}) == job.names() == {"1": "Old"}


def test_spreading_names_does_not_make_their_rows_certain(service):
    rows = np.random.default_rng(0).normal(size=(200, 2))
    with Client(service.url) as client:
        first = client.cluster(rows, n_clusters=2)
        spread = first.refine(names={0: "a", 1: "b"}).wait()
        before, after = ([one["confidence"] for one in job.clusters()] for job in (first, spread))
    assert max(after) < 0.99 and after == pytest.approx(before, abs=0.15)


def test_a_model_keeps_the_names_and_hands_them_on(job, service):
    job.name({1: "Old"})
    model = job.keep("named")
    with Client(service.url) as client:
        later = client.cluster(FRAME, follows="named")
        assert later.names() == {"1": "Old"} and b",1,Old" in later.table()
    model.delete()


def test_the_command_line_writes_a_report_and_rules(tmp_path):
    FRAME.to_csv(tmp_path / "in.csv", index=False)
    flags = "-k 2 --exclude revenue --name 1=Old --report r.html --rules r.sql --table t.csv"
    flags += " --dialect mysql"
    done = subprocess.run(
        [PCUT, "run", "in.csv", *flags.split()], cwd=tmp_path, capture_output=True, text=True
    )
    assert "rules agree with 100% of the labels" in done.stderr
    assert {"Old", "2,700"} <= set(Page((tmp_path / "r.html").read_bytes()).texts)
    assert (tmp_path / "r.sql").read_text().count("`") > 1
    assert pd.read_csv(tmp_path / "t.csv").cluster_name.iloc[-1] == "Old"


def test_rules_come_as_json_and_as_sql(job):
    rules = job.rules()
    assert rules["agreement"] == 1 and job.sql() == rules["sql"]
    assert [(one["precision"], one["recall"]) for one in rules["clusters"]] == [(1, 1)] * 2
    assert (
        "`" not in job.sql()
        and "`" in job.sql(dialect="mysql") == job.rules(dialect="mysql")["sql"]
    )
    with pytest.raises(Refused, match="postgres"):
        job.sql(dialect="oracle")


def test_the_report_totals_an_unused_column_and_keeps_text_as_text(job):
    job.name({1: f"Old {MARKUP}"})
    page = Page(job.report())
    assert "svg" in page.tags and not page.tags & {"script", "link", "img"}
    assert not page.attributes & {"src", "href"}
    assert f"Old {MARKUP}" in page.texts and MARKUP in page.texts
    # 30 rows of 90 each, out of 3,600.
    assert page.texts[page.texts.index("2,700") - 1] == "75%"
    assert "2,700" not in Page(job.report(amounts=["spend"])).texts
    with pytest.raises(Refused, match="no numbers to add up"):
        job.report(amounts=["plan"])
