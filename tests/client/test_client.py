"""The client against a real service."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from pcut_client import Client, JobFailed, Refused, WaitTimeout
from tests.support import as_csv, blobs

ROWS, TRUTH = blobs()


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


def test_every_kind_of_table_gives_the_same_labels(client, tmp_path):
    path = tmp_path / "rows é.csv"
    path.write_bytes(as_csv(ROWS))
    frame = pd.DataFrame(ROWS)
    tables = [ROWS, ROWS.tolist(), list(ROWS), frame, frame.astype(object), pa.table(frame)]
    tables += [{"a": ROWS[:, 0], "b": frame[1]}, path, str(path), io.BytesIO(as_csv(ROWS))]
    for table in tables:
        assert client.cluster(table, n_clusters=2).labels().tolist() == TRUTH.tolist()


def test_a_result_is_explored_named_and_taken_back(client):
    job = client.cluster(ROWS, n_clusters=2)
    assert [row["row"] for row in job.rows(job.labels().max())] == TRUTH.nonzero()[0].tolist()
    assert job.points(view="map")["kind"] == "map" and job.plot().startswith(b"<svg")
    classes = np.array(["big", "small"])[TRUTH]
    asked = np.array([row["row"] for row in job.suggestions(2)["rows"]])
    named = job.refine(labels={row: classes[row] for row in asked}).wait()
    assert pd.read_parquet(io.BytesIO(named.table("parquet")))["cluster"].tolist() == [*classes]


def test_the_tree_and_its_levels(client):
    job = client.cluster(ROWS)
    assert job.tree()["nodes"][0]["size"] == 80
    labels = job.labels(n_clusters=3)
    assert [one["size"] for one in job.clusters(n_clusters=3)] == np.bincount(labels).tolist()
    table = pd.read_csv(io.BytesIO(job.download(include=["outlier"], n_clusters=3)))
    assert (list(table), table["label"].tolist()) == (["label", "outlier"], labels.tolist())
    prediction = job.predict(np.r_[ROWS, [[-500, 0]]], n_clusters=3, include=["outlier"])
    assert prediction.labels[:-1].tolist() == labels.tolist()
    assert (prediction.outlier.argmax(), prediction.confidence) == (80, None)


def test_a_frame_with_mixed_types_and_named_rows(client):
    frame = pd.DataFrame(ROWS, [f"r{at}" for at in range(80)], ["a", "b"]).astype(object)
    frame.iloc[3, 0] = "oops"
    job = client.cluster(frame, n_clusters=2)
    assert "row 4 ('oops')" in str(job.warnings)
    assert job.download().startswith(b"id,label\nr0,")


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame, np.ndarray.tolist])
def test_partial_labels_and_new_rows(client, form):
    names = np.array(["common", "rare"])[TRUTH]
    job = client.cluster(form(ROWS), pd.Series(names).where(np.arange(80) < 12))
    assert job.labels().tolist() == names.tolist()
    prediction = job.predict(form(np.r_[ROWS[:5], [[500, 500]]]))
    assert prediction.labels[:5].tolist() == names[:5].tolist()
    assert [warning["code"] for warning in prediction.warnings] == ["far_rows"]


def test_results_and_progress(client):
    seen = []
    job = client.cluster(
        ROWS,
        n_clusters=np.int64(2),
        lambdas=np.array([0.5, 1]),
        progress=lambda *now: seen.append(now),
    )
    assert seen[-1][0] == "done"
    assert job.info["settings"]["lambdas"] == [0.5, 1]
    assert [cluster["size"] for cluster in job.clusters()] == [60, 20]
    (selected,) = [item["id"] for item in job.candidates() if item["selected"]]
    assert client.job(job.id).labels(candidate=selected).tolist() == TRUTH.tolist()
    assert job.curve()["points"]
    assert job.download(include=["confidence"]).startswith(b"label,confidence\n")
    job.delete()
    job.delete()
    with pytest.raises(Refused) as raised:
        client.job(job.id)
    assert (raised.value.status, raised.value.code) == (404, "job_not_found")


def test_bad_input_is_refused_in_the_service_s_words(client):
    with pytest.raises(Refused, match="Did you mean n_clusters"):
        client.cluster(ROWS, n_cluster=2)
    with pytest.raises(ValueError, match="2 labels for 80 rows"):
        client.cluster(ROWS, [0, 1])
    with pytest.raises(TypeError, match="Cannot send"):
        client.cluster(42)


def test_a_failed_job_still_has_its_candidates(client):
    rows = [[0, 0]] * 70 + [[9, 9]] * 10
    with pytest.raises(JobFailed) as raised:
        client.cluster(rows, n_clusters=2, min_cluster_fraction=0.4)
    assert raised.value.code == "no_feasible_partition"
    assert raised.value.job.labels(min_cluster_fraction=0.1).sum() == 10


def test_a_wait_can_time_out_and_a_job_be_canceled(client, long_job):
    job = client.job(long_job["id"])
    with pytest.raises(WaitTimeout):
        job.wait(timeout=0.1)
    job.cancel()
    with pytest.raises(JobFailed, match="canceled"):
        job.wait()
