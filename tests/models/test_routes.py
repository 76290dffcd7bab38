"""Models on a service, through HTTP, the client and the command line."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from pcut_cli import app
from pcut_cli.startup import THREAD_VARIABLES
from pcut_client import Client, ModelFile, Refused
from pcut_service import schemas
from pcut_store.models import NoSuchModel
from pcut_store.store import Store
from tests.models.jobs import customers
from tests.support import RunningService, assert_problem

NEW = customers(1, (3, 2))
LABELS = [0, 0, 0, 1, 1]


def pcut(*arguments):
    return CliRunner().invoke(
        app, list(map(str, arguments)), env=dict.fromkeys(THREAD_VARIABLES, "1")
    )


@pytest.fixture(scope="module")
def client(service):
    with Client(service.url) as connected:
        yield connected


@pytest.fixture(scope="module")
def job(client):
    return client.cluster(customers(), n_clusters=2)


def test_a_model_outlives_its_job(service, client):
    job = client.cluster(customers(), n_clusters=2)
    model = job.keep("outlives", names={1: "Seniors"})
    job.delete()
    seniors = {"label": 1, "name": "Seniors", "size": 30, "share": 0.25}
    assert model.info["clusters"][1] == seniors | {"suggested": "High age, high spend"}
    assert model.info["columns"] == ["age", "spend", "plan"]
    # Plain rows, a file, and more rows than the predicting readers take.
    for rows in (NEW.to_dict("records"), NEW):
        found = client.model("outlives").predict(rows)
        assert found.labels.tolist() == LABELS
        assert found.names.tolist() == [None] * 3 + ["Seniors"] * 2
    many = service.http.post("/models/outlives/predict", json=NEW.to_dict("records") * 300).json()
    assert (many["labels"], many["ids"][1]) == (LABELS * 300, "cust-1-1")
    assert "outlives" in [one.name for one in client.models()]
    model.delete()
    for route in ("", "/file"):
        assert_problem(service.http.get(f"/models/outlives{route}"), 404, "model_not_found")
    gone = service.http.post("/models/outlives/predict", json=NEW.to_dict("records"))
    assert_problem(gone, 404, "model_not_found")


def test_any_level_is_kept_and_replaces_the_last(service, client, job):
    assert service.http.put("/models/level", json={"job": job.id}).status_code == 201
    rows = customers(2, (60, 30))
    assert set(client.model("level").predict(rows.to_dict("records")).labels) == {0, 1}
    put = service.http.put("/models/level?n_clusters=4", json={"job": job.id})
    assert (put.status_code, put.json()["n_clusters"]) == (200, 4)
    found = client.model("level").predict(rows.to_dict("records"))
    assert found.labels.tolist() == job.predict(rows, n_clusters=4).labels.tolist()


def test_its_file_serves_the_command_line_python_and_an_import(client, job, tmp_path):
    path, table = tmp_path / "customers.pcut", tmp_path / "new.csv"
    path.write_bytes(job.keep("first").download())
    NEW.to_csv(table, index=False)
    assert client.import_model("second", path).predict(table).labels.tolist() == LABELS
    assert ModelFile(path).predict(NEW).labels.tolist() == LABELS
    expected = ["id,label", *(f"cust-1-{at},{label}" for at, label in enumerate(LABELS))]
    assert pcut("predict", path, table).stdout.split() == expected
    swapped = pcut("predict", table, path)
    assert swapped.exit_code == 2 and "no zip archive" in swapped.stderr

    customers().to_csv(old := tmp_path / "old.csv", index=False)
    assert pcut("run", old, "-k", 2, "--keep", tmp_path / "here.pcut").exit_code == 0
    assert pcut("predict", tmp_path / "here.pcut", table).stdout.split() == expected


def test_a_job_gives_a_models_file_and_stores_nothing(service, client):
    job, before = client.cluster(customers(), n_clusters=2), len(client.models())
    assert ModelFile(job.model_file()).predict(NEW).names is None
    job.name({1: "Seniors"})
    assert ModelFile(job.model_file()).predict(NEW).names.tolist() == [None] * 3 + ["Seniors"] * 2
    finer = job.model_file(n_clusters=4)
    assert len(client.models()) == before
    assert finer == job.keep("finer", n_clusters=4).download()
    unknown = service.http.get(f"/jobs/{job.id}/model?candidate=none")
    assert_problem(unknown, 404, "unknown_candidate")


def test_bad_requests_name_their_cause(service, job):
    put = service.http.put
    assert_problem(put("/models/a b", json={"job": job.id}), 422, "invalid_parameter", "name")
    assert_problem(put("/models/bad", json={"job": "0" * 32}), 404, "job_not_found")
    assert_problem(put("/models/bad", json={"job": job.id, "k": 2}), 422, "invalid_request", "In k")
    assert_problem(
        put("/models/bad", json={"job": job.id, "names": {"7": "x"}}), 404, "unknown_cluster"
    )
    assert_problem(
        put("/models/bad", content=job.keep("good").download()[:-9]), 422, "invalid_model"
    )
    lacking = service.http.post("/models/good/predict", json=[{"age": 3}])
    assert_problem(lacking, 422, "missing_column", "spend")
    assert service.http.get("/models/bad").status_code == 404


def test_models_are_listed_in_pages_or_all_at_once(service, client, job):
    names = [f"page-{at:02}" for at in range(52)]
    models = Store(service.redis_url).models
    stored, file = models.read("open", job.keep(names[0]).name)
    for name in names[1:]:
        models.put("open", name, file, json.loads(stored.description), 100)
    whole = service.http.get("/models").json()
    assert whole["next"] is None
    listed = [one["name"] for one in whole["models"]]
    assert set(names) <= set(listed) and listed == sorted(listed)
    assert [one.name for one in client.models()] == listed

    page = service.http.get("/models?limit=2&cursor=page-07").json()
    assert ([one["name"] for one in page["models"]], page["next"]) == (names[8:10], names[9])
    for name in names:
        models.delete("open", name)
    rest = service.http.get(f"/models?cursor={page['next']}").json()["models"]
    assert [one["name"] for one in rest] == [name for name in listed if name > names[-1]]
    assert_problem(service.http.get("/models?cursor=a%20b"), 422, "invalid_parameter", "cursor")


def test_a_reader_never_sees_half_a_replacement(store):
    files = [bytes([fill]) * 2_500_000 for fill in (1, 2)]
    store.models.put("me", "m", files[0], {}, 1)
    with ThreadPoolExecutor(1) as pool:
        putting = pool.submit(
            lambda: [store.models.put("me", "m", one, {}, 1) for one in files * 6]
        )
        while not putting.done():
            assert store.models.read("me", "m")[1] in files
    assert {verdict for verdict, _ in putting.result()} == {"replaced"}


def test_models_leave_half_of_the_store_to_jobs(redis_server):
    redis_server.client.config_set("maxmemory", 20_000_000)
    models, file = Store(redis_server.url).models, bytes(5_000_000)
    assert [models.put("me", name, file, {}, 9)[0] for name in "aab"] == [
        "created",
        "replaced",
        "too_large",
    ]
    models.delete("me", "a")
    assert redis_server.keys_of("model") == []
    assert models.put("me", "b", file, {}, 9)[0] == "created"
    with pytest.raises(NoSuchModel):
        models.get("you", "b")


@pytest.mark.slow
def test_a_key_has_its_own_models_within_limits_and_across_a_restart(tmp_path, job):
    file = job.keep("exported").download()
    settings = {"api_keys": "ann,bob", "max_models": 1, "max_model_bytes": len(file)}
    with RunningService(tmp_path, workers=0, **settings) as service:
        ann, bob = (Client(service.url, api_key=key) for key in ("ann", "bob"))
        ann.import_model("mine", file)
        assert bob.models() == []
        for refused, words in [
            (lambda: bob.model("mine"), "no such model"),
            (lambda: ann.import_model("more", file), "PCUT_MAX_MODELS"),
            (lambda: bob.import_model("large", file + b" "), "PCUT_MAX_MODEL_BYTES"),
        ]:
            with pytest.raises(Refused, match=words):
                refused()
    with RunningService(tmp_path, workers=0, **settings) as service:
        found = Client(service.url, api_key="ann").model("mine").predict(NEW)
        assert found.labels.tolist() == LABELS


def test_a_job_follows_a_model_on_every_route(service, client, job):
    job.keep("followed", names={1: "Seniors"})
    rows = customers(1, (0, 60, 20))
    request = {
        "data": rows.to_dict("records"),
        "settings": {"follows": "followed", "n_clusters": 7},
    }
    assert service.http.post("/preview", json=request).json()["dataset"]["n_features"] == 5
    later = client.job(service.http.post("/jobs", json=request).json()["id"]).wait()
    client.model("followed").delete()
    assert "setting_ignored" in [warning["code"] for warning in later.warnings]
    assert later.labels().tolist() == later.predict(rows).labels.tolist() == [1] * 60 + [2] * 20
    assert (later.info["result"]["classes"], later.info["result"]["cluster_sizes"]) == (
        [1, 2],
        [60, 20],
    )
    found = [(one["label"], one["name"], one["status"]) for one in later.changes()]
    assert found == [(0, None, "gone"), (1, "Seniors", "continued"), (2, None, "new")]
    schemas.Changes(**service.get(later.info, "changes"))
    assert [one["label"] for one in later.clusters()] == [1, 2]
    assert {row["label"] for row in later.rows(2)} == {2}
    assert b"day,2," in later.table().splitlines()[-1]  # Its name comes last.
    assert later.points() and later.plot() and later.curve() and later.suggestions()
    assert_problem(service.http.get(f"/jobs/{later.id}/tree"), 409, "no_tree", "follows a model")
    assert later.refine(cluster=1).wait().info["settings"]["follows"] is None

    assert_problem(service.http.get(f"/jobs/{job.id}/changes"), 409, "follows_no_model")
    assert_problem(service.http.post("/jobs", json=request), 422, "model_not_found", "followed")


def test_the_command_follows_a_models_file(tmp_path):
    old, new, model, changes = (tmp_path / name for name in ("old", "new", "model", "changes"))
    customers().to_csv(old, index=False)
    customers(1, (20, 60, 20)).to_csv(new, index=False)
    assert pcut("run", old, "-k", 2, "--keep", model).exit_code == 0
    ran = pcut("run", new, "--follows", model, "--changes", changes, "--keep", model)
    assert [line[-1] for line in ran.stdout.split()[1:]] == [*"0" * 20, *"1" * 60, *"2" * 20]
    assert json.loads(changes.read_text())["clusters"][2]["status"] == "new"
    assert ModelFile(model).info["n_clusters"] == 3
    customers(2, (20, 60, 20)).assign(spend=lambda rows: rows["spend"] / 100).to_csv(
        new, index=False
    )
    ran = pcut("run", new, "--follows", model, "--changes", changes)
    assert "Column 'spend' (drift 1.00" in ran.stderr
    assert json.loads(changes.read_text())["columns"][0]["name"] == "spend"
