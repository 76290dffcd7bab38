import numpy as np

from tests.support import as_csv


def test_a_wide_table_needs_no_more_memory_than_its_size_suggests(service):
    table = as_csv(np.random.default_rng(0).poisson(200, (30, 14_000)))
    reply = service.http.post("/preview", content=table)
    assert reply.status_code == 200, reply.text
    assert len(reply.json()["dataset"]["columns"]) == 14_000
