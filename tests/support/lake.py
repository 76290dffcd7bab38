"""Folders of Parquet parts, and a job on one that runs in this process."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.table_job import TableJob
from pcut_tables.lake import stages
from pcut_tables.lake.addresses import Address
from pcut_tables.lake.tasks import Request


def part_table(number, n_rows, width=8, n_rare=0, seed=0, distance=10):
    """Three groups of 60%, 30% and 10%, and perhaps some rows of a fourth. Also each row's group.

    `customer` counts the rows of all parts, though its name does not say so.
    """
    random = np.random.default_rng([seed, number])
    groups = random.choice(3, n_rows, p=[0.6, 0.3, 0.1])
    groups[random.choice(n_rows, n_rare, replace=False)] = 3
    rows = random.standard_normal((width, n_rows), np.float32)
    rows[groups, np.arange(n_rows)] += distance
    columns = {f"m{at}": column for at, column in enumerate(rows)}
    return pa.table({"customer": number * n_rows + np.arange(n_rows), **columns}), groups


def write_parts(folder, n_parts=4, n_rows=60_000, n_rare=40, name="day={}/part.parquet", **more):
    """The rare group lies in the last part. Returns each row's group."""
    every = []
    for number in range(n_parts):
        table, groups = part_table(number, n_rows, n_rare=n_rare * (number == n_parts - 1), **more)
        path = Path(folder, name.format(number))
        path.parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(table, path, row_group_size=25_000)
        every.append(groups)
    return np.concatenate(every)


def written_labels(folder, **options):
    return pq.read_table(folder, **options).sort_by("customer")["cluster"].to_numpy()


def files_under(folder):
    return sorted(str(one.relative_to(folder)) for one in Path(folder).rglob("*") if one.is_file())


def run_in_place(root, before=lambda stage, index: None, twice=False, job_id="job", **settings):
    """`source` and `destination` are paths or addresses, and `root` is the location, or several."""
    for name in ("source", "destination"):
        if isinstance(settings.get(name), Path):
            settings[name] = settings[name].as_uri()
    roots = root if isinstance(root, list) else [root]
    locations = [Address.parse(one.as_uri() if isinstance(one, Path) else one) for one in roots]
    request = Request(job_id, settings, locations, asdict(ReadLimits()), 1000, 0)
    values, ended, memo = stages.first_values(request, None), None, {}
    while listed := stages.next_stages(values, ended):
        for ended, units, _ in listed:
            for index in range(len(units)):
                before(ended, index)
                for _ in range(1 + (twice and ended in stages.STAGES)):
                    values |= stages.run_task(values, ended, index, lambda done: None, memo)
    return TableJob(values)


def post(service, headers=None, wait=120, **settings):
    """The answer to a request with no body. A path stands for its address."""
    given = {name: one.as_uri() if isinstance(one, Path) else one for name, one in settings.items()}
    headers = {"Prefer": f"wait={wait}", **(headers or {})}
    return service.http.post("/jobs", params=given, headers=headers)
