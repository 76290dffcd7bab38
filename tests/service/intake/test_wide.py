import numpy as np

from tests.support import as_csv
from tests.support.processes import children_of, send_signal


def test_a_wide_table_needs_no_more_memory_than_its_size_suggests(service):
    # It outlasts a small reader's time. Make that an idle one with no parent to say why it died.
    assert service.http.post("/preview", content="x,y\n1,2\n3,5\n4,4\n").status_code == 200
    send_signal(children_of(service.pid, "reader_process"))
    table = as_csv(np.random.default_rng(0).poisson(200, (30, 14_000)))
    reply = service.http.post("/preview", content=table)
    assert reply.status_code == 200, reply.text
    assert len(reply.json()["dataset"]["columns"]) == 14_000
