"""The tree, and its levels on every route."""

import numpy as np
import pytest

from pcut import PCut
from pcut_service import schemas
from tests.support import as_csv, assert_problem, blobs

ROWS, TRUTH = blobs((300, 120, 40), n_features=3)
TABLE = as_csv(ROWS)


@pytest.fixture(scope="module", params=[{}, {"n_clusters": 3, "sample_size": 200}], ids=str)
def settings(request):
    return request.param


@pytest.fixture(scope="module")
def job(service, settings):
    return service.run(TABLE, **settings)


def test_the_tree_holds_every_row_and_the_jobs_own_level(service, job):
    tree = schemas.Tree(**service.get(job, "tree"))
    assert (tree.nodes[0].parent, tree.nodes[0].size) == (None, 460)
    assert [level.n_clusters for level in tree.levels if level.selected] == [3]
    assert service.labels(job, n_clusters=3) == service.labels(job) == TRUTH.tolist()
    assert list(job["timings"]) == ["read", "prepare", "sweep", "select"]
    # Two clusters are the root's children.
    sizes = sorted((node.size for node in tree.nodes if node.parent == 0), reverse=True)
    assert np.bincount(service.labels(job, n_clusters=2)).tolist() == sizes


@pytest.mark.parametrize("n_clusters", [1, 2, 7])
def test_every_route_answers_at_any_level(service, job, n_clusters):
    path, level = f"/jobs/{job['id']}", {"n_clusters": n_clusters}
    answer = service.get(job, "labels", include="confidence,outlier", **level)
    sizes = np.bincount(answer["labels"]).tolist()
    assert len(sizes) == n_clusters
    assert answer["outlier"] == service.get(job, "labels", include="outlier")["outlier"]
    assert [one["size"] for one in service.get(job, "clusters", **level)["clusters"]] == sizes
    points = service.get(job, "points", **level)
    assert (points["cluster"], points["confidence"]) == (answer["labels"], answer["confidence"])
    plot = service.http.get(f"{path}/plot.svg", params=level).text
    assert f"Cluster {n_clusters - 1}: " in plot and f"Cluster {n_clusters}: " not in plot
    predicted = service.http.post(f"{path}/predict", params=level, content=TABLE).json()
    assert predicted["labels"] == answer["labels"]


@pytest.mark.filterwarnings("ignore::pcut.PCutWarning")
def test_the_estimator_has_the_same_tree(service, job, settings):
    model = PCut(**settings).fit(ROWS)
    assert model.tree_ == service.get(job, "tree")
    assert model.outlier_.tolist() == service.get(job, "labels", include="outlier")["outlier"]
    finer = model.reselect(n_clusters=6)
    assert finer.labels_.tolist() == service.labels(job, n_clusters=6)
    assert finer.predict(ROWS).tolist() == finer.labels_.tolist()
    assert (finer.n_clusters_, model.n_clusters_) == (6, 3)


def test_new_rows_get_an_outlier_score(service, job):
    path = f"/jobs/{job['id']}/predict?include=outlier,confidence&format=csv"
    header, *lines = service.http.post(path, json=[[0, 0, 0], [-40, 0, 0]]).text.split()
    assert header == "label,confidence,outlier,far"
    inside, outside = (float(line.split(",")[2]) for line in lines)
    assert inside < 0.2 and outside > 0.9


def test_a_level_that_cannot_be_cut_is_refused(service, job):
    path = f"/jobs/{job['id']}/labels?n_clusters="
    n_leaves = (len(service.get(job, "tree")["nodes"]) + 1) // 2
    assert max(service.labels(job, n_clusters=n_leaves)) == n_leaves - 1
    too_many = service.http.get(f"{path}{n_leaves + 1}")
    assert_problem(too_many, 422, "too_many_clusters", f"1 to {n_leaves},")
    for value in ("0", "two", "2&min_cluster_fraction=0.1"):
        assert_problem(service.http.get(path + value), 422, "invalid_parameter", "n_clusters")


@pytest.mark.parametrize(
    ("sent", "reason"),
    [
        ({"settings": {"preset": "paper", "neighbors": [9], "lambdas": [1]}}, "preset=paper"),
        ({"labels": [*TRUTH[:40].tolist(), *[None] * 420]}, "labels"),
    ],
)
def test_a_job_without_a_tree_says_why(service, sent, reason):
    job = service.wait(service.http.post("/jobs", json={"data": ROWS.tolist(), **sent}).json())
    assert job["result"]["cluster_sizes"] == [300, 120, 40]
    for route in ("tree", "labels?n_clusters=3", "clusters?n_clusters=2"):
        assert_problem(service.http.get(f"/jobs/{job['id']}/{route}"), 409, "no_tree", reason)
