import numpy as np
import pytest

from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.pipeline.schedule import next_stages
from pcut.pipeline.tasks import run_task
from pcut_store.encoding import encode
from tests.support import blobs

pytestmark = pytest.mark.slow
JOBS = {
    "no K": {},
    "K": {"n_clusters": 3},
    "sampled": {"sample_size": 200},
    "sampled with K": {"sample_size": 200, "n_clusters": 3},
    "paper": {"preset": "paper", "n_clusters": 2, "lambdas": [1], "neighbors": [10]},
    "labels": {"method": "auto"},
}


@pytest.mark.parametrize("kind", JOBS)
def test_the_room_kept_for_a_job_holds_its_results_and_not_far_more(kind):
    rows, truth = blobs((600, 200), n_features=5, distance=4)
    known = np.where(np.arange(len(rows)) < 30, truth, -1) if kind == "labels" else None
    plan, written = make_plan(rows, Options(**JOBS[kind]), known), {}
    for stage in next_stages(plan.values):
        for index in range(len(stage.units)):
            written |= run_task(plan.values | written, stage.name, index, lambda done: None)
    size = sum(len(part) for name, value in written.items() for _, part in encode(name, value))
    assert size <= plan.cost.stored_bytes < 3 * size
