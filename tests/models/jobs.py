"""Jobs that run in this process."""

import numpy as np
import pandas as pd

from pcut.run import run_plan
from pcut_client.upload import as_file
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.table_job import TableJob
from pcut_tables.models.following import read_request


def customers(seed=0, sizes=(90, 30)):
    """The young, who spend little, and then the old."""
    random, truth = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    columns = {
        "id": [f"cust-{seed}-{at}" for at in range(len(truth))],
        "age": random.normal(30 + 35 * truth, 3).round(1),
        "spend": random.normal(100 + 200 * truth, 15).round(2),
        "plan": [random.choice([["basic", "plus"], ["plus", "max"]][one % 2]) for one in truth],
        "note": [f"Customer {at} wrote about their order on some day" for at in range(len(truth))],
    }
    return pd.DataFrame(columns)


def run_job(data, model=None, **settings):
    settings |= {"follows": "it"} if model else {}
    with as_file(data, None, settings) as (_, file):
        submission = read_request(file.read(), settings, ReadLimits(), lambda name: model)
    return TableJob(submission.values | dict(run_plan(submission.plan).values))
