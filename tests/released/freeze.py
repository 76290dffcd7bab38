"""Write what a release stored and answered, for the tests beside this file to hold later code to.

It uses the release's own modules. To remake `format3/`, export commit b6816c8, install it, and run
this in the export's folder. That export's own copy of this script makes the earlier formats.

    PYTHONPATH=. python PATH/TO/tests/released/freeze.py
"""

import base64
import gzip
import json
import os
import pickle
import sys
import tarfile
import tempfile
import warnings
from pathlib import Path

import inputs
import numpy as np
import surface

from pcut import PCut, PCutClassifier
from pcut.pipeline.schedule import next_stages
from pcut.pipeline.tasks import run_task
from pcut_store.keys import FORMAT_VERSION
from pcut_store.store import Store
from pcut_tables import TablePreparer
from tests.support import RedisServer, RunningService, as_csv, blobs, wait_until

COMMAND = [sys.executable, "-m", "pcut_cli"]
# Ended jobs expire. This is the longest life that can be set: three centuries.
FOR_EVER = 1e10
SMALL_PAPER = {"preset": "paper", "lambdas": "0.4,1", "neighbors": "10", "sigma_scales": "1"}
TWO_BATCHES = {"lambdas": "0.2,0.4,0.6,0.8,1", "neighbors": "8,12,16,20,30"}

ROWS, TRUTH = blobs((130, 60, 30), n_features=3)
ROWS = ROWS.round(3)
NEW_ROWS = np.r_[blobs((8, 6, 6), n_features=3, seed=1)[0], [[900, 0, 0]]].round(3)


def with_columns(rows, **columns):
    lines = as_csv(rows).decode().splitlines()
    for name, cells in columns.items():
        lines = [f"{line},{cell}" for line, cell in zip(lines, [name, *cells], strict=True)]
    return "\n".join(lines) + "\n"


def mixed(rows):
    """With ids, a category, a column in other units, and a gap."""
    plans = np.array(["basic", "плюс", "pro"])[np.clip(rows[:, 0] / 7 + 0.5, 0, 2).astype(int)]
    costs = ["", *(1000 * rows[1:, 1]).round()]
    return with_columns(rows, name=[f"r{at}" for at in range(len(rows))], plan=plans, cost=costs)


PLAIN = as_csv(ROWS).decode(), as_csv(NEW_ROWS).decode()
KINDS = [["ant", "bee", "cat"][kind] if at < 30 else "" for at, kind in enumerate(TRUTH)]
LABELLED = with_columns(ROWS, kind=KINDS), PLAIN[1]
ONE_COLUMN = as_csv(ROWS[:, :1]).decode(), as_csv(NEW_ROWS[:, :1]).decode()
ENDED = {
    "k_given": (PLAIN, {"n_clusters": 3}),
    "k_unknown": (PLAIN, {}),
    "paper": (PLAIN, {"n_clusters": 3, **SMALL_PAPER}),
    "propagated": (LABELLED, {"label_column": "kind"}),
    "grf": (LABELLED, {"label_column": "kind", "method": "grf"}),
    "gtam": (LABELLED, {"label_column": "kind", "method": "gtam", "sample_size": 120}),
    "sampled": (PLAIN, {"n_clusters": 4, "sample_size": 120}),
    "cosine": (PLAIN, {"n_clusters": 2, "metric": "cosine", "scale": "standard"}),
    "binned": (ONE_COLUMN, {"n_clusters": 3}),
    "categories": ((mixed(ROWS), mixed(NEW_ROWS)), {"n_clusters": 3, "id_column": "name"}),
    "failed": (PLAIN, {"n_clusters": 3, "min_cluster_fraction": 0.333, **SMALL_PAPER}),
} | inputs.ENDED
# Each with the last task that is run, as (stage, its number), and with the true groups.
UNFINISHED = {
    "counted": (PLAIN, SMALL_PAPER, ("count", 0), TRUTH),
    "half_swept": (
        PLAIN,
        {"n_clusters": 3, "sample_size": 150, **TWO_BATCHES},
        ("sweep", 0),
        TRUTH,
    ),
    "half_swept_k_unknown": (PLAIN, TWO_BATCHES, ("sweep", 0), TRUTH),
    "queued": (PLAIN, {"n_clusters": 3}, None, TRUTH),
    "queued_k_unknown": (PLAIN, {"sample_size": 150}, None, TRUTH),
    "queued_paper": (PLAIN, SMALL_PAPER, None, TRUTH),
    "queued_labelled": (LABELLED, {"label_column": "kind"}, None, TRUTH),
    "queued_categories": ((mixed(ROWS), None), {"n_clusters": 3, "id_column": "name"}, None, TRUTH),
} | inputs.UNFINISHED


def record(service, job, new_rows=None):
    """Requests about a job, and their replies. A binary body is kept in base64."""
    other = "min_cluster_fraction=0.01"
    routes = ["", "/labels?include=rank,confidence", f"/labels?{other}", f"/clusters?{other}"]
    routes += ["/candidates", "/curve", "/tree", "/labels?n_clusters=4&include=outlier"]
    routes += ["/labels?candidate=g1", "/rows?limit=5", "/points?limit=10", "/suggestions"]
    routes += ["/names", "/changes"]
    queries = ["include=confidence,outlier", "n_clusters=4"]
    requests = [("GET", route, None) for route in routes]
    requests += [("POST", f"/predict?{query}", new_rows) for query in queries if new_rows]
    replies = []
    for method, route, body in requests:
        path = f"/jobs/{job['id']}{route}"
        reply = service.http.request(method, path, content=body)
        request = {"method": method, "url": path, "content": body}
        if isinstance(body, bytes):
            request |= {"content": None, "base64": base64.b64encode(body).decode()}
        replies.append({"request": request, "status": reply.status_code, "json": reply.json()})
    return replies


def run_until(store, job_id, last):
    while lease := store.batches.claim(job_id, "freezer", 600):
        values = run_task(store.jobs.values(job_id), lease.stage, lease.index, lambda done: None)
        store.batches.save(lease, values)
        is_last = store.batches.is_last(lease)
        further = next_stages(store.jobs.values(job_id), lease.stage) if is_last else []
        backlog = store.batches.finish(lease, further=further)
        if (lease.stage, lease.index) == last:
            return store.batches.offer(backlog)
    raise AssertionError(f"The job has no task {last}.")


def serving(folder, workers, **settings):
    return RunningService(folder, workers, command=COMMAND, job_ttl_seconds=FOR_EVER, **settings)


def run_all(service, cases):
    return {
        name: record(service, service.submit(table, wait=120, **settings), new_rows)
        for name, ((table, new_rows), settings) in cases.items()
    }


def keep_models(service, ended):
    """A model of each job that predicts, under the job's name. Returns their files."""
    files = {}
    for name, replies in ended.items():
        if any(one["request"]["method"] == "POST" and one["status"] == 200 for one in replies):
            body = {"job": replies[0]["json"]["id"]}
            service.http.put(f"/models/{name}", json=body).raise_for_status()
            files[name] = service.http.get(f"/models/{name}/file").raise_for_status().content
    return files


def freeze_jobs(folder):
    unfinished = {}
    with serving(folder, 1, text_model="none", max_models=100) as service:
        ended = run_all(service, ENDED)
        for name, (parent, body) in inputs.REFINED.items():
            reply = service.http.post(f"/jobs/{ended[parent][0]['json']['id']}/refine", json=body)
            ended[name] = record(service, service.wait(reply.raise_for_status().json()))
        job = service.run(PLAIN[0])
        named = service.http.put(f"/jobs/{job['id']}/names", json={"0": "Many", "2": "Мало"})
        named.raise_for_status()
        ended["named"] = record(service, job, PLAIN[1])
        files = keep_models(service, ended)
        cases = {name: (rows, {"follows": old}) for name, (old, rows) in inputs.FOLLOWING.items()}
        ended |= (following := run_all(service, cases))
        files |= keep_models(service, following)
        spec = service.http.get("/openapi.json").json()
    with serving(folder, 1, text_model="", max_models=100) as service:
        ended |= (by_model := run_all(service, inputs.ENDED_BY_MODEL))
        files |= keep_models(service, by_model)
    with serving(folder, 0) as service:
        job = service.submit(PLAIN[0])
        service.http.post(f"/jobs/{job['id']}/cancel")
        ended["canceled"] = record(service, job)
        for name, ((table, _), settings, last, truth) in UNFINISHED.items():
            unfinished[name] = {"id": service.submit(table, **settings)["id"]}
            unfinished[name]["truth"] = truth.tolist()
            if last:
                run_until(Store(service.redis_url), unfinished[name]["id"], last)
    with RedisServer(folder) as server:  # Fold the log of writes into one small snapshot.
        for key in server.client.keys("rq:worker:*"):  # These name the host.
            server.client.delete(key)
        server.client.config_set("rdbcompression", "no")  # The archive compresses better.
        server.client.bgrewriteaof()
        wait_until(lambda: not server.client.info()["aof_rewrite_in_progress"])
    return {"ended": ended, "unfinished": unfinished}, spec, files


def freeze_estimators():
    known = np.where(np.arange(len(ROWS)) < 30, TRUTH, -1)
    fitted = {
        "k_given": (PCut(3, sample_size=120).fit(ROWS), NEW_ROWS),
        "k_unknown": (PCut().fit(ROWS), NEW_ROWS),
        "classifier": (PCutClassifier().fit(ROWS, known), NEW_ROWS),
        "weighted": (PCut().fit(ROWS, sample_weight=1 + TRUTH), NEW_ROWS),
        "batches": (PCut().fit(ROWS, batches=np.arange(len(ROWS)) % 2), NEW_ROWS),
    }
    for name, (parameters, rows, new_rows) in inputs.FITS.items():
        fitted[name] = PCut(**parameters).fit(rows), new_rows
    answers = {
        name: {
            "attributes": [name for name in vars(model) if not name.startswith("_")],
            "labels": getattr(model, "labels_", getattr(model, "transduction_", None)).tolist(),
            "confidence": model.confidence_.tolist(),
            "new_rows": surface.as_json(new_rows),
            "predictions": None if new_rows is None else model.predict(new_rows).tolist(),
        }
        for name, (model, new_rows) in fitted.items()
    }
    return {name: model for name, (model, _) in fitted.items()}, {"models": answers}


def freeze_preparers():
    preparers, answers = {}, {}
    for name, (frame, settings) in inputs.TABLES.items():
        preparers[name] = preparer = TablePreparer(settings).fit(frame)
        steps = [type(step).__name__ for step in preparer._preparation.steps]
        assert name.islower() or name.partition("_")[0] in steps, (name, steps)
        answers[name] = {
            "new_rows": frame[:13].to_dict("list"),
            "points": preparer.transform(frame[:13]).tolist(),
            "names": preparer.get_feature_names_out().tolist(),
            "notices": [notice.code for notice in preparer.notices_],
        }
    return preparers, answers


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main(output):
    output.mkdir(exist_ok=True)
    os.environ["PCUT_TEXT_MODEL"] = "none"
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        jobs, spec, model_files = freeze_jobs(Path(folder))
        with tarfile.open(output / "data.tar.xz", "w:xz") as archive:
            archive.add(f"{folder}/redis/appendonlydir", "redis/appendonlydir", filter=anonymous)
        for name, content in model_files.items():
            Path(folder, f"{name}.pcut").write_bytes(content)
        with tarfile.open(output / "models.tar.xz", "w:xz") as archive:
            for name in model_files:
                archive.add(f"{folder}/{name}.pcut", f"{name}.pcut", filter=anonymous)
    models, estimators = freeze_estimators()
    preparers, points = freeze_preparers()
    names = {
        "python": sorted(surface.public_names()),
        "settings": sorted(surface.settings()),
        "variables": sorted(surface.variables()),
        "flags": sorted(surface.flags(COMMAND)),
    }
    (output / "names.json").write_text(json.dumps(names, indent=1) + "\n")
    files = {
        "estimators.pickle": pickle.dumps(models),
        "estimators.json": json.dumps(estimators).encode(),
        "jobs.json": json.dumps(jobs).encode(),
        "openapi.json": json.dumps(spec).encode(),
        "preparers.pickle": pickle.dumps(preparers),
        "preparers.json": json.dumps(points).encode(),
    }
    for name, content in files.items():
        (output / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main(Path(__file__).with_name(f"format{FORMAT_VERSION}"))
