"""How soon a warm model labels one row, and how many rows a second it labels in bulk.

python -m benchmarks.predicting
"""

import http.client
import json
import tempfile
import time

import numpy as np
import pandas as pd

from pcut_client import Client
from tests.support import RunningService
from tests.support.tables import blobs, topics

N_CALLS, N_BULK_ROWS, N_BULK_TEXTS = 300, 100_000, 500


def table(n_rows, n_numbers, n_categories, seed=0):
    rows, truth = blobs((n_rows * 9 // 10, n_rows // 10), n_numbers, seed)
    frame = pd.DataFrame(rows.round(4)).add_prefix("x")
    kinds = (
        truth + np.random.default_rng(seed).integers(0, 2, (n_categories, len(truth)))
    ).tolist()
    return frame.assign(**{f"c{at}": [f"kind {a}" for a in one] for at, one in enumerate(kinds)})


def texts(n_rows, seed=0):
    return pd.DataFrame({"text": topics((n_rows * 3 // 4, n_rows // 4), seed)[0]})


CASES = {
    "5,000 rows of 3 numbers": (table(5000, 3, 0), table(N_BULK_ROWS, 3, 0, 1)),
    "2,000 rows of 25 numbers and 3 categories": (table(2000, 25, 3), table(N_BULK_ROWS, 25, 3, 1)),
    "10,000 rows of 50 numbers": (table(10_000, 50, 0), table(N_BULK_ROWS, 50, 0, 1)),
    "200 texts": (texts(200), texts(N_BULK_TEXTS, 1)),
}


def median_milliseconds(port, records):
    """Of GET and of predict, in turn on one connection, with a client that adds next to nothing."""
    connection, times = http.client.HTTPConnection("127.0.0.1", port), []
    for record in records:
        body = json.dumps([record]).encode()
        for request in ("GET", "/models/timed"), ("POST", "/models/timed/predict", body):
            started = time.perf_counter()
            connection.request(*request)
            response = connection.getresponse()
            assert response.read() and response.status == 200
            times.append(1000 * (time.perf_counter() - started))
    return np.median(np.reshape(times, (-1, 2)), axis=0)


def main():
    print("| Model of | `GET`, ms | One row, ms | Ratio | Rows a second |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, RunningService(folder, workers=1) as service:
        for name, (old, new) in CASES.items():
            model = Client(service.url).cluster(old).keep("timed")
            get, predict = median_milliseconds(service.port, new[:N_CALLS].to_dict("records"))
            started = time.perf_counter()
            rate = len(model.predict(new).labels) / (time.perf_counter() - started)
            print(f"| {name} | {get:.2f} | {predict:.2f} | {predict / get:.1f} | {rate:,.0f} |")


if __name__ == "__main__":
    main()
