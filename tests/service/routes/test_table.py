"""The user's table, handed back."""

import csv
import datetime
import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import assert_problem, blobs
from tests.tables.reading import parquet

ROWS, TRUTH = blobs()
REMARKS = ["=1+1", "http://example.com", 'said "no", twice\nover', "1.10", "-5", "é", "", "NA"]
CELLS = [
    [f"{row:05}", f"{x:.3f}", f"{y:.2f}", REMARKS[row % 8], "old"]
    for row, (x, y) in enumerate(ROWS.tolist())
]
HEADER = ["code", "x", "y", "remark", "cluster"]


@pytest.fixture(scope="module")
def job(service):
    text = io.StringIO()
    csv.writer(text).writerows([HEADER, *CELLS])
    return service.run(text.getvalue(), n_clusters=2, columns="x,y")


def fetch(service, job, **parameters):
    response = service.http.get(f"/jobs/{job['id']}/table", params=parameters)
    assert response.status_code == 200, response.text
    return io.BytesIO(response.content)


def test_a_csv_has_every_cell_as_typed_but_runs_no_formula(service, job):
    header, *rows = csv.reader(io.TextIOWrapper(fetch(service, job, n_clusters=3), "utf-8"))
    assert header == [*HEADER, "cluster_2"]
    assert [row[:-1] for row in rows] == [["'" * c.startswith("=") + c for c in r] for r in CELLS]
    assert [int(row[-1]) for row in rows] == service.labels(job, n_clusters=3)


def test_a_workbook_keeps_text_as_text_and_profiles_the_clusters(service, job):
    table, profile = openpyxl.load_workbook(fetch(service, job, format="xlsx")).worksheets
    assert list(table.values)[1:] == [
        (code, float(x), float(y), remark or None, old, label)
        for (code, x, y, remark, old), label in zip(CELLS, TRUTH, strict=True)
    ]
    assert table["D2"].data_type == "s" and table["D3"].hyperlink is None
    titles, *clusters = profile.values
    assert [row[:3] for row in clusters] == [(0, 60, 0.75), (1, 20, 0.25)]
    assert "x is higher" in clusters[1][3] and "x (median)" in titles


def test_parquet_keeps_its_types(service):
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(row) for row in range(80)]
    sent = pa.table(
        {
            "x": pa.array(ROWS[:, 0], pa.float32()),
            "y": ROWS[:, 1],
            "day": days,
            "tags": [["a", str(row)] for row in range(80)],
            "id": pa.array(range(2**62, 2**62 + 80)),
        }
    )
    job = service.run(parquet(sent), n_clusters=2)
    back = pq.read_table(fetch(service, job, format="parquet", include="confidence"))
    assert back.column_names[5:] == ["cluster", "confidence"]
    assert back.select(range(5)).equals(sent) and back["cluster"].to_pylist() == TRUTH.tolist()


def test_a_clusters_rows_are_paged_with_all_their_columns(service, job):
    pages = [service.get(job, "rows", cluster=1, start=start, limit=15) for start in (0, 15)]
    rows = [row for page in pages for row in page["rows"]]
    assert [row["row"] for row in rows] == TRUTH.nonzero()[0].tolist() and pages[0]["total"] == 20
    for row in rows:
        code, x, y, remark, old = CELLS[row["row"]]
        assert list(row["values"].values()) == [code, float(x), float(y), remark or None, old]
    typical = service.get(job, "rows", cluster=1, order="typical", limit=3)["rows"]
    described = service.get(job, "clusters")["clusters"][1]["typical_rows"]
    assert typical[0]["row"] == described[0]["row"]
    refused = service.http.get(f"/jobs/{job['id']}/rows?cluster=2")
    assert_problem(refused, 404, "unknown_cluster", "'0', '1'")
    assert service.get(job, "rows", cluster=2, n_clusters=3)["total"] > 0


def test_any_columns_place_and_colour_the_rows(service, job):
    points = service.get(job, "points", x="y", y="remark", color="x")
    rows = [row for row in range(80) if REMARKS[row % 8] not in ("", "NA")]
    assert points["rows"] == rows
    assert points["x"] == [float(CELLS[row][2]) for row in rows]
    assert points["color"]["values"] == [float(CELLS[row][1]) for row in rows]
    remarks = [points["axes"][1]["categories"][round(y)] for y in points["y"]]
    assert remarks == [CELLS[row][3] for row in rows]
    path = f"/jobs/{job['id']}/plot.svg"
    assert "=1+1" in service.http.get(path, params={"x": "remark", "y": "y"}).text
    assert_problem(service.http.get(f"{path}?x=z&y=y"), 422, "unknown_column", "'z'")
    assert_problem(service.http.get(f"{path}?x=y"), 422, "invalid_parameter", "both")


def test_a_node_of_the_tree_can_be_opened_alone(service, job):
    small = service.get(job, "clusters")["clusters"][1]["node"]
    nodes = service.get(job, "tree")["nodes"]
    points = service.get(job, "points", candidate=f"k2.{small}")
    parts = [node["size"] for node in nodes if node["parent"] == small]
    assert [one["size"] for one in points["clusters"]] == [60, *sorted(parts, reverse=True)]
    assert all(points["leaf"].count(leaf) == nodes[leaf]["size"] for leaf in set(points["leaf"]))
