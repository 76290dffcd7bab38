"""Run by test_generated_client.py, in the generator's environment, beside the package `api`."""

import importlib
import io
import pkgutil
import sys

from api import Client, models
from api.api import results
from api.api.jobs import create_job, get_job
from api.api.models import get_model_file, predict_with_model, put_model
from api.api.results import get_labels, get_labels_file, get_plot, get_table
from api.types import File

client = Client(sys.argv[1], raise_on_unexpected_status=True, httpx_args={"trust_env": False})
ROWS = [[0, 0], [0, 1], [1, 0], [1, 1], [2, 1], [1, 2], [9, 9], [9, 8], [8, 9]]
LABELS = [0] * 6 + [1] * 3
CSV = "x,y\n" + "".join(f"{x},{y}\n" for x, y in ROWS)


def create(body, **query):
    job = create_job.sync(client=client, body=body, prefer="wait=60", **query)
    assert job.status == "succeeded", job
    assert get_labels.sync(job.id, client=client).labels == LABELS
    return job


records = [models.Record.from_dict({"x": x, "y": y}) for x, y in ROWS]
settings = models.Settings(n_clusters=2, seed=7, scale=models.SettingsScale.NONE)
job = create(models.TableAsJson(records, settings=settings))
assert job.given_settings.to_dict() == {"n_clusters": 2, "seed": 7, "scale": "none"}
assert [column.name for column in job.dataset.columns] == ["x", "y"]
create(models.TableAsJson(ROWS), n_clusters=2)
create(models.TableAsJson([{"x": x, "y": y} for x, y in ROWS]), n_clusters=2)
create(models.TableAsJson.from_dict({"data": [{"x": x, "y": y} for x, y in ROWS]}), n_clusters=2)
create(File(io.BytesIO(CSV.encode())), n_clusters=2, columns=["x", "y"])
create(models.TableAsForm(File(io.BytesIO(CSV.encode()), "t.csv"), '{"n_clusters": 2}'))
assert get_job.sync(job.id, client=client).result.cluster_sizes == [6, 3]

as_csv = get_labels.sync(job.id, client=client, format_=models.GetLabelsFormatType0.CSV)
assert as_csv.payload.read().split() == [b"label", *(b"%d" % label for label in LABELS)]
assert get_labels_file.sync(job.id, client=client).payload.read().split()[-1] == b"1"
assert get_table.sync(job.id, client=client).payload.read().startswith(b"x,y,cluster")
workbook = get_table.sync(job.id, client=client, format_=models.GetTableFormat.XLSX)
assert workbook.payload.read().startswith(b"PK")
assert b"<svg" in get_plot.sync(job.id, client=client).payload.read()
# Every other answer is parsed too. Some routes need further arguments.
for found in pkgutil.iter_modules(results.__path__):
    route = importlib.import_module(f"{results.__name__}.{found.name}")
    if found.name.startswith(("get_", "list_")):
        needed = route.sync.__code__.co_kwonlyargcount - len(route.sync.__kwdefaults__ or {})
        assert needed > 1 or route.sync(job.id, client=client) is not None, found.name

assert put_model.sync("generated", client=client, body=models.ModelSource(job.id)).n_clusters == 2
file = get_model_file.sync("generated", client=client)
assert put_model.sync("imported", client=client, body=File(file.payload.read())).n_rows == 9
found = predict_with_model.sync("imported", client=client, body=models.TableAsJson(records))
assert found.labels == LABELS
