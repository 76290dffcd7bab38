import re
from xml.etree import ElementTree

import numpy as np
import pytest

from pcut_service import schemas
from tests.support import as_csv, assert_problem, blobs
from tests.support.tables import shoppers

SVG = "{http://www.w3.org/2000/svg}"
MARKUP = "<script>alert(1)</script>&"


@pytest.fixture(scope="module")
def people(service):
    """Sixty young walkers, and then twelve old riders."""
    random = np.random.default_rng(0)
    lines = [
        f"p{row:03},{age + random.integers(6)},{random.integers(160, 170)},{travel}"
        for row, (age, travel) in enumerate([(20, "walks")] * 60 + [(70, "rides")] * 12)
    ]
    table = "\n".join(["person,age,height,travel", *lines])
    return service.run(table, n_clusters=2, id_column="person"), lines


def test_clusters_are_described_in_the_tables_own_terms(service, people):
    job, _ = people
    large, small = schemas.Clusters(**service.get(job, "clusters")).clusters
    assert [(large.label, large.size), (small.label, small.size)] == [(0, 60), (1, 12)]
    apart = {column.name: column for column in small.distinguishing_columns}
    assert set(apart) == {"age", "travel"}
    assert 70 <= apart["age"].median <= 75 and apart["travel"].category == "rides"
    assert [row.row >= 60 for row in small.typical_rows] == [True] * 3


def test_rows_come_back_as_they_were_typed(service, people):
    job, lines = people
    answer = service.get(job, "rows", start=58, limit=100)
    schemas.Rows(**answer)
    shown = [",".join(map(str, [row["id"], *row["values"].values()])) for row in answer["rows"]]
    assert shown == lines[58:]
    assert service.get(job, "rows", start=10**30) == {"rows": [], "total": 72}


def test_many_columns_are_projected_so_that_clusters_lie_apart(service, people):
    job, _ = people
    points = schemas.Points(**service.get(job, "points"))
    assert (points.kind, points.axes[0].name) == ("projection", "Direction 1 (mostly age)")
    assert points.cluster == service.labels(job)
    assert points.axes[0].low < max(points.x[:60]) < min(points.x[60:]) < points.axes[0].high


def test_the_map_is_the_same_at_every_level_and_keeps_the_clusters_apart(service, people):
    job, _ = people
    points = schemas.Points(**service.get(job, "points", view="map"))
    places = np.c_[points.x, points.y]
    gaps = np.linalg.norm(places[60:, None] - places, axis=2)
    assert points.kind == "map" and gaps[:, 60:].max() < gaps[:, :60].min()
    assert service.get(job, "points", view="map", n_clusters=3)["x"] == points.x
    plot = service.http.get(f"/jobs/{job['id']}/plot.svg?view=map&n_clusters=3").text
    assert plot.count("<circle") == 72 and "Direction" not in plot


def test_thinned_points_keep_the_small_cluster_and_their_places(service, people):
    job, _ = people
    points = service.get(job, "points", limit=8)
    assert len(points["rows"]) == 8 and points["cluster"].count(1) >= 1
    assert points["clusters"] == [{"label": 0, "size": 60}, {"label": 1, "size": 12}]
    other = next(
        candidate["id"]
        for candidate in service.get(job, "candidates")["candidates"]
        if not candidate["selected"] and not candidate["error"]
    )
    again = service.get(job, "points", limit=8, candidate=other)
    assert [again[name] for name in ("rows", "x", "y")] == [points[n] for n in ("rows", "x", "y")]


@pytest.mark.parametrize(
    ("n_features", "kind", "factor", "offset"),
    [(2, "columns", 1, 1e9), (2, "columns", 1e-20, 0), (1, "strip", 1e30, 0)],
)
def test_one_or_two_columns_are_shown_as_they_are(service, n_features, kind, factor, offset):
    rows = blobs(n_features=n_features)[0] * factor + offset
    job = service.run(as_csv(rows), n_clusters=2)
    points = service.get(job, "points")
    assert (points["kind"], points["axes"][0]["name"]) == (kind, "x0")
    np.testing.assert_allclose(points["x"], rows[:, 0], rtol=0, atol=1e-3 * factor)
    plot = service.http.get(f"/jobs/{job['id']}/plot.svg").text
    assert len(set(re.findall('cx="([0-9.]+)"', plot))) > 60


def test_rows_on_a_line_are_drawn_on_a_line(service):
    job = service.run(np.outer(blobs()[0][:, 0], [1, 2, 3]), n_clusters=2)
    points = service.get(job, "points")
    height = points["axes"][1]["high"] - points["axes"][1]["low"]
    assert np.ptp(points["y"]) < 0.01 * height


def test_the_plot_shows_markup_as_text_and_the_small_class_on_top(service):
    rows, truth = blobs()
    names = [MARKUP, "bell\x07"]
    data = {MARKUP: rows[:, 0].tolist(), "y\x01\ufffe": rows[:, 1].tolist()}
    envelope = {"data": data, "labels": [names[blob] for blob in truth[:20]] + [None] * 60}
    job = service.wait(service.http.post("/jobs", json=envelope).json())
    response = service.http.get(f"/jobs/{job['id']}/plot.svg")
    assert response.headers["content-type"] == "image/svg+xml"
    assert "default-src 'none'" in response.headers["content-security-policy"]
    plot = ElementTree.fromstring(response.content)
    assert MARKUP in [text.text for text in plot.iter(f"{SVG}text")]
    assert not list(plot.iter(f"{SVG}script"))
    groups = [group for group in plot.iter(f"{SVG}g") if group.find(f"{SVG}circle") is not None]
    assert [len(group) for group in groups] == [60, 20]
    assert groups[0].get("fill") != groups[1].get("fill")


def test_a_job_that_met_no_bound_can_still_be_drawn(service):
    rows, _ = blobs((61, 20))
    job = service.submit(rows, wait=120, n_clusters=2, min_cluster_fraction=0.5)
    refused = service.http.get(f"/jobs/{job['id']}/points")
    assert_problem(refused, 409, "no_feasible_partition")
    assert len(service.get(job, "points", min_cluster_fraction=0)["x"]) == 81


def test_a_preview_tells_what_the_job_would_and_stores_nothing(service):
    table = "id,x,note\n" + "".join(f"r{row},{row * row % 37},same\n" for row in range(30))
    job = service.run(table, n_clusters=2)
    preview = service.http.post("/preview?n_clusters=2", content=table).json()
    schemas.Preview(**preview)
    assert preview["dataset"] == job["dataset"]
    assert preview["warnings"] and all(notice in job["warnings"] for notice in preview["warnings"])
    assert service.http.get("/jobs?limit=1").json()["jobs"][0]["id"] == job["id"]
    assert_problem(service.http.post("/preview?exlude=x", content=table), 422, "invalid_settings")
    foreign = service.http.post("/preview", content=table, headers={"Origin": "http://other.test"})
    assert_problem(foreign, 403, "forbidden_origin")


def test_the_page_and_every_file_that_it_names_are_served(service):
    page = service.http.get("/")
    assert "default-src 'none'" in page.headers["content-security-policy"]
    waiting, seen = re.findall(r'"static/([^"]+)"', page.text), set()
    while waiting:
        seen.add(name := waiting.pop())
        response = service.http.get(f"/static/{name}")
        assert response.status_code == 200, name
        waiting += set(re.findall(r'from "\./([^"]+)"', response.text)) - seen
    assert {"main.js", "scatter.js", "base.css"} < seen
    for path in ("/static/%2e%2e%2fexamples.py", "/static/none.js", "/static/examples/none.csv"):
        assert_problem(service.http.get(path), 404, "not_found")


def test_a_rare_cluster_is_set_against_its_neighbour_here_and_in_the_report(service):
    job = service.run(shoppers(), n_clusters=3)
    young, old, rare = schemas.Clusters(**service.get(job, "clusters")).clusters
    assert (young.beside, old.beside, rare.beside.label) == (None, None, 1)
    summaries = [column.summary for column in rare.beside.columns]
    assert "pays is cash in 100% of rows, against 0% there" in summaries
    report = service.http.get(f"/jobs/{job['id']}/report").text
    assert re.search(f"It lies beside <b><span[^>]*></span>{old.suggested_name}</b>", report)
    assert all(summary[1:] in report for summary in summaries)


def test_a_group_has_more_evidence_than_its_slices(service, people):
    def clusters(count):
        return service.get(people[0], "clusters", n_clusters=count)["clusters"]

    assert [(one["evidence"], one["stability"]) for one in clusters(2)] == [("distinct", 1)] * 2
    slices = [one for one in clusters(6) if one["typical_rows"][0]["row"] < 60]
    assert len(slices) > 2 and {one["evidence"] for one in slices} <= {"segment", "doubtful"}
    assert 0 <= min(one["stability"] for one in slices) < 1
