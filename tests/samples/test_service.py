"""Several samples and two conditions, by the routes, the client and the command line."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from typer.testing import CliRunner

from pcut_cli import app
from pcut_cli.startup import THREAD_VARIABLES
from pcut_client import Client
from tests.support import assert_problem
from tests.support.tables import shops

FILES, TRUTH = shops()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shops")
    for name, content in FILES.items():
        (folder / name).write_text(content)
    return folder


@pytest.fixture(scope="module")
def plain(service):
    parts = [("file", pair) for pair in FILES.items()]
    return service.wait(service.http.post("/jobs", files=parts).json())


@pytest.fixture(scope="module")
def job(service, folder):
    with Client(service.url) as client:
        yield client.cluster([folder / name for name in FILES], batch_column="run")


def test_several_parts_make_one_job_that_is_warned_of_but_not_corrected(service, plain):
    assert plain["file_name"] == "shop0.csv and 6 more"
    assert adjusted_rand_score(TRUTH, service.labels(plain)) < 0.7
    (warning,) = (one for one in plain["warnings"] if one["code"] == "possible_batch_column")
    body = {"settings": warning["remedy"]["settings"]}
    again = service.wait(service.http.post(f"/jobs/{plain['id']}/refine", json=body).json())
    assert adjusted_rand_score(TRUTH, service.labels(again)) == 1


def test_the_cluster_that_grew_is_found(job):
    assert adjusted_rand_score(TRUTH, job.labels()) == 1
    found = job.composition("offer", "sample")
    assert found["values"] == ["no", "yes"]
    assert [one["counts"] for one in found["clusters"]] == [[270, 150], [30, 150]]
    assert found["clusters"][1]["shares"] == [0.1, 0.5]
    assert found["clusters"][1]["q_value"] < 0.01
    assert len(job.composition("spend")["values"]) == 5


@pytest.mark.parametrize(
    ("by", "sample"), [("sample", "sample"), ("offer", "offer"), ("run", "spend")]
)
def test_a_test_without_replicates_is_refused(service, job, by, sample):
    answer = service.http.get(f"/jobs/{job.id}/composition", params={"by": by, "sample": sample})
    assert_problem(answer, 422, "no_replicates")


def test_clusters_are_compared_in_the_users_units(job):
    spend = np.array([row["values"]["spend"] for row in job.rows()], float)
    columns = {one["name"]: one for one in job.compare(1, 0)["columns"]}
    assert columns["spend"]["mean"] == pytest.approx(spend[TRUTH == 1].mean(), rel=1e-5)
    assert columns["spend"]["fold_change"] > 1 and columns["spend"]["effect"] > 0.4


def test_a_job_and_its_model_label_a_new_run(service, job):
    new, truth = shops(shift=-70)
    service.http.put("/models/shops", json={"job": job.id}).raise_for_status()
    for owner in (f"/jobs/{job.id}", "/models/shops"):
        answer = service.http.post(f"{owner}/predict", content=new["shop1.csv"]).json()
        assert answer["labels"] == truth[100:200].tolist()
        assert "batch_missing" in [one["code"] for one in answer["warnings"]]
        parts = [("file", pair) for pair in FILES.items()]
        assert service.http.post(f"{owner}/predict", files=parts).json()["labels"] == TRUTH.tolist()
    service.http.delete("/models/shops")


@pytest.mark.parametrize("is_remote", [False, True])
def test_the_command_takes_several_files(service, folder, is_remote):
    flags = ["--batch-column", "run", "--composition", "offer,sample", "--compare", "1,0"]
    arguments = ["run", *(str(folder / name) for name in FILES), *flags]
    variables = dict.fromkeys(THREAD_VARIABLES, "1") | {
        "PCUT_URL": service.url if is_remote else None
    }
    done = CliRunner().invoke(app, arguments, env=variables)
    assert done.stdout.split() == ["label", *map(str, TRUTH)]
    assert "150 (50.0%)" in done.stderr and "fold_change" in done.stderr
