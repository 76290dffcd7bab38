"""Write what a release stored and answered, for the tests beside this file to hold later code to.

It uses the release's own modules. To remake `format1/`, export commit bee50d3, install it, and run
this in the export's folder:

    PYTHONPATH=. python PATH/TO/tests/released/freeze.py PATH/TO/tests/released/format1
"""

import gzip
import json
import pickle
import sys
import tarfile
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
import surface

from pcut import PCut, PCutClassifier
from pcut_store.store import Store
from tests.support import RedisServer, RunningService, as_csv, blobs, wait_until

COMMAND = [sys.executable, "-m", "pcut_service.cli"]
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
}
# Each with the stage whose first batch is the last to be run.
UNFINISHED = {
    "counted": (PLAIN, {}, "count"),
    "half_swept": (PLAIN, {"n_clusters": 3, "sample_size": 150, **TWO_BATCHES}, "sweep"),
    "half_swept_k_unknown": (PLAIN, TWO_BATCHES, "sweep"),
    "queued": (PLAIN, {"n_clusters": 3}, None),
    "queued_k_unknown": (PLAIN, {"sample_size": 150}, None),
    "queued_paper": (PLAIN, SMALL_PAPER, None),
    "queued_labelled": (LABELLED, {"label_column": "kind"}, None),
    "queued_categories": ((mixed(ROWS), None), {"n_clusters": 3, "id_column": "name"}, None),
}


def record(service, job, new_rows=None):
    """Requests about a job, and their replies."""
    other = "min_cluster_fraction=0.01"
    routes = ["", "/labels?include=rank,confidence", f"/labels?{other}", "/labels?candidate=g1"]
    routes += ["/labels?candidate=g0-1", "/candidates", "/curve", f"/clusters?{other}", "/rows"]
    requests = [("GET", route, None) for route in [*routes, "/points?limit=40"]]
    if new_rows:
        requests += [
            ("POST", f"/predict?{query}", new_rows) for query in ("include=confidence", other)
        ]
    replies = []
    for method, route, body in requests:
        path = f"/jobs/{job['id']}{route}"
        reply = service.http.request(method, path, content=body)
        request = {"method": method, "url": path, "content": body}
        replies.append({"request": request, "status": reply.status_code, "json": reply.json()})
    return replies


def run_until(store, job_id, stage):
    run_task = import_module("pcut.tasks").run_task
    while lease := store.batches.claim(job_id, "freezer", 600):
        values = run_task(store.jobs.values(job_id), lease.stage, lease.index, lambda done: None)
        store.batches.save(lease, values)
        backlog = store.batches.finish(lease)
        if lease.stage == stage:
            return store.batches.offer(backlog)
    raise AssertionError(f"The job has no {stage} stage.")


def freeze_jobs(folder):
    ended, unfinished = {}, {}
    with RunningService(folder, 1, command=COMMAND, job_ttl_seconds=FOR_EVER) as service:
        for name, ((table, new_rows), settings) in ENDED.items():
            job = service.submit(table, wait=120, **settings)
            ended[name] = record(service, job, new_rows)
        spec = service.http.get("/openapi.json").json()
    with RunningService(folder, 0, command=COMMAND, job_ttl_seconds=FOR_EVER) as service:
        job = service.submit(PLAIN[0])
        service.http.post(f"/jobs/{job['id']}/cancel")
        ended["canceled"] = record(service, job)
        for name, ((table, _), settings, stage) in UNFINISHED.items():
            unfinished[name] = service.submit(table, **settings)["id"]
            if stage:
                run_until(Store(service.redis_url), unfinished[name], stage)
    with RedisServer(folder) as server:  # Fold the log of writes into one small snapshot.
        for key in server.client.keys("rq:worker:*"):  # These name the host.
            server.client.delete(key)
        server.client.bgrewriteaof()
        wait_until(lambda: not server.client.info()["aof_rewrite_in_progress"])
    return {"ended": ended, "unfinished": unfinished, "truth": TRUTH.tolist()}, spec


def freeze_estimators():
    known = np.where(np.arange(len(ROWS)) < 30, TRUTH, -1)
    with warnings.catch_warnings(action="ignore"):
        models = {
            "k_given": PCut(3, sample_size=120).fit(ROWS),
            "k_unknown": PCut().fit(ROWS),
            "classifier": PCutClassifier().fit(ROWS, known),
        }
        answers = {
            name: {
                "attributes": [name for name in vars(model) if not name.startswith("_")],
                "labels": getattr(model, "labels_", getattr(model, "transduction_", None)).tolist(),
                "confidence": model.confidence_.tolist(),
                "predictions": model.predict(NEW_ROWS).tolist(),
            }
            for name, model in models.items()
        }
    return models, {"new_rows": NEW_ROWS.tolist(), "models": answers}


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main(output):
    output.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        jobs, spec = freeze_jobs(Path(folder))
        with tarfile.open(output / "data.tar.xz", "w:xz") as archive:
            archive.add(f"{folder}/redis/appendonlydir", "redis/appendonlydir", filter=anonymous)
    models, estimators = freeze_estimators()
    names = {
        "python": sorted(surface.public_names()),
        "settings": sorted(surface.settings()),
        "variables": sorted(surface.variables()),
        "flags": sorted(surface.flags(COMMAND)),
    }
    (output / "names.json").write_text(json.dumps(names, indent=1) + "\n")
    for name, content in {
        "estimators.pickle": pickle.dumps(models),
        "estimators.json": json.dumps(estimators).encode(),
        "jobs.json": json.dumps(jobs).encode(),
        "openapi.json": json.dumps(spec).encode(),
    }.items():
        (output / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
