"""Sparse matrices and graphs, through the client, the workers and every route of a result."""

import io

import numpy as np
import pandas as pd
import pytest

from pcut import PCut
from pcut_client import Client
from tests.support.tables import cell_counts, planted_edges, purchases, topics

pytestmark = pytest.mark.filterwarnings("ignore")
ROUTES = ["clusters?profile=5", "rows", "tree", "curve", "points", "points?view=map", "plot.svg"]


def check_routes(service, job):
    for route in [*ROUTES, "suggestions", "table?format=xlsx", "labels?include=confidence,outlier"]:
        answer = service.http.get(f"/jobs/{job['id']}/{route}")
        assert answer.status_code == 200, (route, answer.text)


def refined(service, job, **asked):
    headers = {"Prefer": "wait=60"}
    answer = service.http.post(f"/jobs/{job['id']}/refine", json=asked, headers=headers).json()
    assert answer["status"] == "succeeded", answer
    return answer


def test_a_sparse_matrix(service):
    counts, truth = cell_counts((150, 60, 30))
    with Client(service.url) as client:
        job = client.cluster(counts, n_clusters=5)
        assert job.labels().tolist() == PCut(5).fit_predict(counts).tolist()
        given = np.where(np.arange(len(truth)) < 40, truth, -1)
        job = client.cluster(counts, labels=given)
        assert job.labels().tolist() == truth.tolist()
        assert job.predict(counts[:9]).labels.tolist() == truth[:9].tolist()
        job = client.cluster(counts).info
    assert "embed" in job["timings"]
    check_routes(service, job)
    assert refined(service, job, cluster=1)["dataset"]["n_rows"] == 60


@pytest.mark.slow
def test_a_graph(service):
    edges, truth = planted_edges()
    job = service.run(pd.DataFrame(edges, columns=["a", "b"]).to_parquet(), input="edges")
    table = pd.read_csv(io.BytesIO(service.http.get(f"/jobs/{job['id']}/table").content))
    assert table.sort_values("node")["cluster"].tolist() == truth.tolist()
    check_routes(service, job)
    assert refined(service, job, cluster=1)["dataset"]["n_rows"] == 40
    labels = {str(table["cluster"].tolist().index(at)): "abc"[at] for at in range(3)}
    assert refined(service, job, labels=labels)["result"]["cluster_sizes"] == [120, 40, 10]
    with Client(service.url) as client:
        named = client.cluster(pd.DataFrame(edges), labels={0: 5, 125: 6, 165: 7}, input="edges")
        assert named.labels().tolist() == (table["cluster"] + 5).tolist()
    answer = service.http.post(f"/jobs/{job['id']}/predict", content="a,b\n1,2\n")
    assert (answer.status_code, answer.json()["code"]) == (422, "cannot_predict")


@pytest.mark.slow
def test_texts_with_the_sentence_model(service):
    texts, truth = topics()
    job = service.run("\n".join(["review", *texts]), n_clusters=2)
    assert "text_embedded" in [warning["code"] for warning in job["warnings"]]
    assert service.labels(job) == truth.tolist()
    check_routes(service, job)
    assert refined(service, job, cluster=1)["dataset"]["n_rows"] == 20
    answer = service.http.post(f"/jobs/{job['id']}/predict", content="My commute by subway")
    assert answer.json()["labels"] == [1]


@pytest.mark.slow
def test_rows_that_are_not_what_is_grouped(service):
    bought, truth = purchases()
    rows = np.random.default_rng(0).normal(size=(len(truth), 5)) + 6 * truth[:, None]
    starts, ends = np.triu_indices(len(truth), 1)
    lengths = np.linalg.norm(rows[starts] - rows[ends], axis=1)
    pairs = pd.DataFrame({"source": starts, "target": ends, "distance": lengths})
    with Client(service.url) as client:
        for table, settings in [
            (bought, {"group_by": "customer_id"}),
            (pd.DataFrame(rows.T).add_prefix("s"), {"transpose": True}),
            (pairs, {"input": "edges", "edge_values": "distance"}),
        ]:
            job = client.cluster(table, n_clusters=2, **settings)
            assert job.labels().tolist() == truth.tolist()
            assert settings.items() <= job.info["settings"].items()
            check_routes(service, job.info)
            assert refined(service, job.info, cluster=1)["dataset"]["n_rows"] == 20
