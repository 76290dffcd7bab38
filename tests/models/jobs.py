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


def with_income(seed=0, sizes=(300, 100), unit=1):
    """Customers whose income is given in this `unit`."""
    frame = customers(seed, sizes).drop(columns="note")
    income = np.random.default_rng(seed + 100).normal(20_000 + 800 * frame["age"], 4000).round()
    return frame.assign(income=income / unit)


def run_job(data, model=None, **settings):
    settings |= {"follows": "it"} if model else {}
    with as_file(data, None, settings) as (_, file):
        submission = read_request(file.read(), settings, ReadLimits(), lambda name: model)
    return TableJob(submission.values | dict(run_plan(submission.plan).values))
